//! Which clauses a message breaks, taken by itself.

use super::bodies::from_track;
use super::read::Mismatch;
use super::variables::*;
use super::{
    Field, Message, Reading, TrackBody, TrackContent, TrackMessage, TrackPacket, composition,
    list_limits, message_name, packet_name,
};
use crate::Gravity::{Fatal, Remark, Tolerable};
use crate::{Direction, Finding, Kind, Version};

/// What validation needs to know of the session.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Context {
    /// The trackside runs a higher Y than the on-board, which then ignores unknown messages
    /// and packets (3.17.3.11).
    pub higher_minor: bool,
    /// Whether the trackside is an RBC or an RIU, where that is known.
    pub trackside: Option<Kind>,
}

impl Reading {
    /// Every clause that the message breaks.
    pub fn validate(&self, context: Context) -> Vec<Finding> {
        let message = match &self.message {
            Ok(message) => message,
            Err(error) => {
                return vec![Finding::new(
                    Fatal,
                    "8.4.4.2.1",
                    format!("the message cannot be read: {error}"),
                )];
            }
        };
        let number = message.number();
        let version = self.version;
        let mut findings: Vec<_> = self
            .mismatches
            .iter()
            .map(|&mismatch| length(mismatch))
            .collect();
        let track = message.direction() == Direction::TrackToTrain;
        if (number != 38 || context.higher_minor) && message_name(number, version).is_none() {
            if !(context.higher_minor && track) {
                findings.push(Finding::new(
                    Fatal,
                    if track { "8.4.4.1.1" } else { "8.5.2" },
                    format!("system version {version} has no message {number}"),
                ));
            }
            return findings;
        }
        if let Some(kind) = context.trackside
            && !composition::suits(number, kind)
        {
            let clause = if number < 128 { "8.5.3" } else { "8.5.2" };
            let name = if kind == Kind::RIU {
                "an RIU"
            } else {
                "an RBC"
            };
            findings.push(Finding::new(
                Fatal,
                clause,
                format!("message {number} is not exchanged with {name}"),
            ));
        }
        findings.extend(
            self.fields
                .iter()
                .filter(|field| field.value >= field.variable.first_doubtful)
                .filter_map(|field| value(field, version, track)),
        );
        let packets: Vec<u8> = match message {
            Message::Track(message) => {
                track_rules(message, version, &mut findings);
                packet_rules(&message.packets, version, |_| false, &mut findings);
                list_limits::check(&message.packets, &mut findings);
                message
                    .packets
                    .iter()
                    .map(|packet| packet.content.number())
                    .collect()
            }
            Message::Train(message) => message
                .packets
                .iter()
                .map(|packet| packet.number())
                .collect(),
        };
        composition(number, &packets, version, context, &mut findings);
        findings
    }
}

pub(super) fn length(mismatch: Mismatch) -> Finding {
    let (gravity, clause) = match mismatch {
        Mismatch::Message { .. } => (Fatal, "8.4.4.2.1"),
        Mismatch::Packet { .. } => (Tolerable, "7.5.1.49"),
        Mismatch::Padding { .. } => (Tolerable, "8.4.4.5"),
    };
    Finding::new(gravity, clause, mismatch.error().to_string())
}

pub(super) fn value(field: &Field, version: Version, track: bool) -> Option<Finding> {
    let place = || format!("{} at bit {}", field.variable.name(version), field.offset);
    if field.variable.is_spare(field.value, version) {
        // An invalid Y still tells whether X is compatible (3.5.3.7 d).
        let gravity = if field.variable == M_VERSION::VARIABLE {
            Remark
        } else {
            Tolerable
        };
        return Some(Finding::new(
            gravity,
            // 3.16.1.1.1 is only about what the trackside sends.
            if track { "3.16.1.1.1" } else { "7.5.1" },
            format!("{}: {} is a spare value", place(), field.value),
        ));
    }
    let running_number = field.variable == NID_OPERATIONAL::VARIABLE && version >= Version::V2_0;
    let clause = match field.variable {
        _ if running_number => "7.5.1.92",
        variable if variable == NID_RADIO::VARIABLE => "7.5.1.95",
        variable if variable == NID_MN::VARIABLE => "7.5.1.91.1",
        _ => return None,
    };
    let digits = format!("{:01$X}", field.value, field.bits / 4);
    let gap = digits.trim_end_matches('F').contains('F');
    let zero_filled = running_number && digits.starts_with("00") && !digits.ends_with('F');
    (gap || zero_filled).then(|| {
        Finding::new(
            Remark,
            clause,
            format!(
                "{}: {digits} looks right-aligned; digits go left and F fills the rest",
                place()
            ),
        )
    })
}

fn composition(
    message: u8,
    packets: &[u8],
    version: Version,
    context: Context,
    findings: &mut Vec<Finding>,
) {
    let direction = Direction::of_message(message);
    let track = direction == Direction::TrackToTrain;
    let mandatory = composition::mandatory(message, version);
    let mut in_order = true;
    for (place, choice) in mandatory.iter().enumerate() {
        let present = choice
            .iter()
            .filter(|packet| packets.contains(packet))
            .count();
        if present != 1 {
            let names: Vec<_> = choice.iter().map(u8::to_string).collect();
            let (gravity, problem) = if present == 0 {
                (Fatal, "lacks")
            } else {
                (Tolerable, "has more than one of")
            };
            let clause = if track { "8.7" } else { "8.6" };
            findings.push(Finding::new(
                gravity,
                clause,
                format!("message {message} {problem} packet {}", names.join(" or ")),
            ));
            in_order = false;
        } else if in_order
            && !packets
                .get(place)
                .is_some_and(|packet| choice.contains(packet))
        {
            findings.push(Finding::new(
                Remark,
                "8.4.1.2",
                format!("the mandatory packets of message {message} are not first and in order"),
            ));
            in_order = false;
        }
    }
    // Where the sender is known, the packet that it may not send is named below.
    if message == from_track::General
        && context.trackside.is_none()
        && let Some((rbc, riu)) = composition::mixed_senders(message, packets, version)
    {
        findings.push(Finding::new(
            Tolerable,
            "8.4.4.4.1",
            format!("message {message} has packet {rbc}, which only an RBC sends, and packet {riu}, which only an RIU sends"),
        ));
    }
    for (place, &packet) in packets.iter().enumerate() {
        let allowed = || {
            mandatory.iter().any(|choice| choice.contains(&packet))
                || composition::is_optional(message, packet, version, context.trackside)
        };
        if packet == 255 {
            findings.push(Finding::new(
                Tolerable,
                "7.4.2.39",
                "packet 255 ends balise and loop telegrams, not radio messages",
            ));
        } else if packet_name(packet, direction, version).is_none() {
            // An on-board ignores packet 76 from an X = 1 trackside (6.6.3.1.1.1).
            let excused = (context.higher_minor && composition::is_extensible(message))
                || (packet == 76 && version < Version::V2_0);
            if !(track && excused) {
                findings.push(Finding::new(
                    Tolerable,
                    if track { "7.3.3.4" } else { "7.4.1.2" },
                    format!("system version {version} has no {direction} packet {packet}"),
                ));
            }
        } else if !allowed() {
            findings.push(Finding::new(
                Tolerable,
                "8.4.4.4",
                format!("message {message} may not carry packet {packet}"),
            ));
        } else if !track
            && packet != 44
            && packets.iter().take(place).any(|&earlier| earlier == packet)
        {
            findings.push(Finding::new(
                Tolerable,
                "8.4.1.5",
                format!("packet {packet} stands more than once"),
            ));
        }
    }
}

fn track_rules(message: &TrackMessage, version: Version, findings: &mut Vec<Finding>) {
    let mut broken =
        |gravity, clause, text: &str| findings.push(Finding::new(gravity, clause, text));
    match message.body {
        TrackBody::TerminationAck if message.m_ack == M_ACK::REQUIRED => {
            broken(Remark, "8.4.4.6.3", "message 39 must have M_ACK = 0")
        }
        TrackBody::Initiation if version >= Version::V2_3 => broken(
            Tolerable,
            "8.7.16",
            "from system version 2.3, message 38 has no NID_LRBG",
        ),
        TrackBody::Initiation if version > Version::V2_0 => broken(
            Fatal,
            "8.4.4.1.1",
            &format!("system version {version} has no message 38"),
        ),
        TrackBody::EstablishmentAck if version < Version::V2_3 => broken(
            Fatal,
            "8.4.4.1.1",
            "message 38 acknowledges a session only from system version 2.3",
        ),
        _ => {}
    }
}

/// The rules among track-to-train packets, whatever carries them. `repeatable` gives the
/// medium's own exceptions to 8.4.1.4.
pub(super) fn packet_rules(
    packets: &[TrackPacket],
    version: Version,
    repeatable: impl Fn(&TrackContent) -> bool,
    findings: &mut Vec<Finding>,
) {
    let mut broken =
        |gravity, clause, text: &str| findings.push(Finding::new(gravity, clause, text));
    let has = |number| {
        packets
            .iter()
            .any(|packet| packet.content.number() == number)
    };
    for (place, packet) in packets.iter().enumerate() {
        let number = packet.content.number();
        let same_direction = |other: Q_DIR| {
            other == packet.q_dir || other == Q_DIR::BOTH || packet.q_dir == Q_DIR::BOTH
        };
        let mut earlier = packets
            .iter()
            .take(place)
            .filter(|other| other.content.number() == number);
        match (&packet.content, identity(&packet.content)) {
            (TrackContent::OutsideData(_) | TrackContent::Unknown(..), _) => {}
            _ if repeatable(&packet.content) => {}
            (TrackContent::Restriction(restriction), _)
                if restriction.nid_tsr == NID_TSR::NON_REVOCABLE => {}
            (_, Some((clause, id)))
                if earlier
                    .clone()
                    .any(|other| identity(&other.content) == Some((clause, id))) =>
            {
                broken(
                    Tolerable,
                    clause,
                    &format!("two packets {number} have the identity {id}"),
                );
            }
            (_, None) if earlier.any(|other| same_direction(other.q_dir)) => broken(
                Tolerable,
                "8.4.1.4",
                &format!("packet {number} stands more than once for one direction"),
            ),
            _ => {}
        }
        match &packet.content {
            TrackContent::Level1Authority(packet)
                if packet.v_main.0 == 0 && !packet.authority.sections.is_empty() =>
            {
                // The trip order is clear all the same.
                broken(
                    Remark,
                    "7.4.2.3",
                    "packet 12 with V_MAIN = 0 must have N_ITER = 0",
                );
            }
            TrackContent::BrakingValues(_) if !has(3) => broken(
                Tolerable,
                "6.5.1.7.5",
                "packet 203 needs packet 3 beside it",
            ),
            TrackContent::NetworkType(kind) if *kind == Q_NETWORKTYPE::FRMCS && has(45) => broken(
                Tolerable,
                "6.5.2.4.5",
                "packet 245 for FRMCS excludes packet 45",
            ),
            TrackContent::NetworkType(kind) if *kind != Q_NETWORKTYPE::FRMCS && !has(45) => broken(
                Tolerable,
                "6.5.2.4.4",
                "packet 245 with GSM-R needs packet 45",
            ),
            TrackContent::RouteSuitability(route)
                if version < Version::V2_0
                    && route
                        .first
                        .iter()
                        .chain(route.more.iter().flatten())
                        .any(|item| item.q_suitability == Q_SUITABILITY::LOADING_GAUGE) =>
            {
                broken(
                    Tolerable,
                    "6.5.1.7.6",
                    "packet 70 may not use Q_SUITABILITY = 0 at X = 1",
                );
            }
            _ => {}
        }
    }
}

/// What must differ between the packets of a type that may be repeated, and which clause says so.
fn identity(content: &TrackContent) -> Option<(&'static str, u8)> {
    match content {
        TrackContent::Restriction(restriction) => Some(("8.4.1.4.2", restriction.nid_tsr.0)),
        TrackContent::Revocation(nid_tsr) => Some(("8.4.1.4.3", nid_tsr.0)),
        TrackContent::LevelCrossing(crossing) => Some(("8.4.1.4.5", crossing.nid_lx.0)),
        _ => None,
    }
}
