//! Balise telegrams and loop messages before shaping (Subset-026 8.4.2, 8.4.3).

use super::layout::{Layout, Source};
use super::read::{Mismatch, Reader};
use super::reading::{self, Recorder};
use super::variables::*;
use super::{
    Bits, Error, Field, MAX_MESSAGE, TrackContent, TrackPacket, list_limits, packet_name, validate,
};
use crate::Gravity::{Fatal, Tolerable};
use crate::{Direction, Finding, Version};

/// The user bits of a short balise telegram (Subset-036 4.3).
pub(super) const SHORT_BITS: usize = 210;
/// Those of a long one.
pub(super) const LONG_BITS: usize = 830;

/// What carries a telegram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Medium {
    /// A Eurobalise.
    Balise,
    /// A Euroloop.
    Loop,
}

impl Medium {
    /// The medium that the first two octets name, if they start an up-link telegram of an X that
    /// this crate knows.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let &[first, second] = bytes.first_chunk()?;
        let version = Version::from_bits(first);
        (first >> 7 == 1 && is_known(version) && version.is_valid()).then_some(match second >> 7 {
            0 => Self::Balise,
            _ => Self::Loop,
        })
    }

    /// "balise telegram" or "loop message".
    pub fn noun(self) -> &'static str {
        match self {
            Self::Balise => "balise telegram",
            Self::Loop => "loop message",
        }
    }

    pub(super) fn q_media(self) -> Q_MEDIA {
        Q_MEDIA((self == Self::Loop).into())
    }

    fn clause(self) -> &'static str {
        match self {
            Self::Balise => "8.4.2.1",
            Self::Loop => "8.4.3.1",
        }
    }

    /// "Transmitted by" of each packet in 7.4.2. What any edition allows passes.
    fn carries(self, packet: u8) -> bool {
        match packet {
            15 | 57 | 58 | 63 | 64 | 140 | 143 => false,
            13 => self == Self::Loop,
            0 | 2 | 3 | 6 | 16 | 31 | 32 | 42 | 45 | 46 | 67 | 72..=74 | 76 | 79 | 90 => {
                self == Self::Balise
            }
            131..=135 | 137 | 141 | 145 | 181 | 200 | 203 | 245 => self == Self::Balise,
            _ => true,
        }
    }
}

fn is_known(version: Version) -> bool {
    Version::ALL
        .iter()
        .any(|known| known.major() == version.major())
}

/// What the header says about how to read on. Its layout is the same for every X (8.4.2.4).
pub(super) struct Header {
    q_updown: Q_UPDOWN,
    pub(super) version: Version,
    q_media: Q_MEDIA,
}

impl Header {
    pub(super) fn read(medium: Medium, source: &mut impl Source) -> Result<Self, Error> {
        let header = Self {
            q_updown: Q_UPDOWN::read(source)?,
            version: Version::from_bits(M_VERSION::read(source)?.0),
            q_media: Q_MEDIA::read(source)?,
        };
        match medium {
            Medium::Balise => {
                N_PIG::read(source)?;
                N_TOTAL::read(source)?;
                M_DUP::read(source)?;
                M_MCOUNT::read(source)?;
                NID_C::read(source)?;
                NID_BG::read(source)?;
                Q_LINK::read(source)?;
            }
            Medium::Loop => {
                NID_C::read(source)?;
                NID_LOOP::read(source)?;
            }
        }
        Ok(header)
    }

    /// Refuses a header after which the packets could only be guessed.
    pub(super) fn check(&self, medium: Medium) -> Result<(), Error> {
        if self.q_updown.0 == 0 {
            let cause =
                "says down-link, but only the up-link has packets; is the telegram still shaped?";
            Err(Error::new("Q_UPDOWN", 0, cause))
        } else if !is_known(self.version) {
            let cause = format_args!(
                "the packets of system version {} are not known",
                self.version
            );
            Err(Error::new("M_VERSION", 1, cause))
        } else if self.q_media != medium.q_media() {
            let cause = format_args!("says that this is no {}", medium.noun());
            Err(Error::new("Q_MEDIA", 8, cause))
        } else {
            Ok(())
        }
    }
}

/// A balise telegram or loop message field by field, as far as it can be read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Telegram {
    /// What it was read as.
    pub medium: Medium,
    /// The octets.
    pub bytes: Vec<u8>,
    /// The system version in its header, by which it was read.
    pub version: Version,
    /// The fields, in wire order, up to packet 255 or to where reading had to stop.
    pub fields: Vec<Field>,
    /// The packets before packet 255, or why reading stopped.
    pub packets: Result<Vec<TrackPacket>, Error>,
    mismatches: Vec<Mismatch>,
}

impl Telegram {
    /// Reads `bytes`.
    pub fn new(bytes: &[u8], medium: Medium) -> Self {
        let version = Version::from_bits(bytes.first().copied().unwrap_or(0));
        // No telegram is nearly this long, and the limit bounds the work.
        let start = bytes.get(..MAX_MESSAGE).unwrap_or(bytes);
        let mut reader = Reader::new(start, version, Recorder::default());
        let packets = reader.telegram(medium);
        Self {
            medium,
            bytes: bytes.to_vec(),
            version,
            fields: reader.observer.fields,
            packets,
            mismatches: reader.observer.mismatches,
        }
    }

    fn end(&self) -> usize {
        reading::end(&self.fields)
    }

    /// The bits after the last field: the fill, or what could not be read.
    pub fn remainder(&self) -> Bits {
        reading::remainder(&self.bytes, &self.fields)
    }

    /// The bits of a field.
    pub fn bits_of(&self, field: &Field) -> Bits {
        Bits::slice(&self.bytes, field.offset, field.bits)
    }

    /// A field's value in words; none for a plain number. `L_TEXT` gives the whole text.
    pub fn meaning(&self, field: &Field) -> Option<String> {
        let mut text = String::new();
        let direction = Direction::TrackToTrain;
        reading::write_meaning(field, &self.fields, direction, self.version, &mut text)
            .then_some(text)
    }

    /// Every clause that the telegram breaks by itself. The rest of its group is not known.
    pub fn validate(&self) -> Vec<Finding> {
        let packets = match &self.packets {
            Ok(packets) => packets,
            Err(error) => {
                let text = format!("the {} cannot be read: {error}", self.medium.noun());
                return vec![Finding::new(Fatal, self.medium.clause(), text)];
            }
        };
        let mut findings: Vec<_> = self
            .mismatches
            .iter()
            .copied()
            .map(validate::length)
            .collect();
        let values = self.fields.iter();
        findings.extend(values.filter_map(|field| validate::value(field, self.version, true)));
        if self.medium == Medium::Balise {
            self.balise_rules(packets, &mut findings);
        }
        self.composition(packets, &mut findings);
        // What follows packet 136 is about another place, so it repeats nothing (8.4.1.3.1).
        let is_infill =
            |packet: &TrackPacket| matches!(packet.content, TrackContent::InfillReference(_));
        let mut among = Vec::new();
        for part in packets.chunk_by(|_, next| !is_infill(next)) {
            validate::packet_rules(
                part,
                self.version,
                |content| self.may_repeat(content),
                &mut among,
            );
        }
        // These ask for a second packet, which another balise of the group may hold.
        among.retain(|finding| !matches!(&*finding.clause, "6.5.1.7.5" | "6.5.2.4.4"));
        findings.append(&mut among);
        list_limits::check(packets, &mut findings);
        findings
    }

    /// 8.4.1.4.6 to 8.4.1.4.9.
    fn may_repeat(&self, content: &TrackContent) -> bool {
        self.medium == Medium::Balise && matches!(content.number(), 0 | 6 | 145 | 200 | 254)
    }

    fn composition(&self, packets: &[TrackPacket], findings: &mut Vec<Finding>) {
        let version = self.version;
        for number in packets.iter().map(|packet| packet.content.number()) {
            if packet_name(number, Direction::TrackToTrain, version).is_none() {
                // A higher Y may have new packets (3.17.3.11), and 76 is ignored at X = 1
                // (6.6.3.1.1.1).
                if Version::ALL.contains(&version) && !(number == 76 && version < Version::V2_0) {
                    let text =
                        format!("system version {version} has no track-to-train packet {number}");
                    findings.push(Finding::new(Tolerable, "7.3.3.4", text));
                }
            } else if !self.medium.carries(number) {
                let text = format!("a {} may not carry packet {number}", self.medium.noun());
                findings.push(Finding::new(Tolerable, "7.3.3.10", text));
            }
        }
    }

    fn balise_rules(&self, packets: &[TrackPacket], findings: &mut Vec<Finding>) {
        let mut broken =
            |clause, text: String| findings.push(Finding::new(Tolerable, clause, text));
        let value = |variable| {
            let field = self.fields.iter().find(|field| field.variable == variable);
            field.map_or(0, |field| field.value)
        };
        let (place, last) = (value(N_PIG::VARIABLE), value(N_TOTAL::VARIABLE));
        if place > last {
            broken(
                "7.5.1.81",
                format!(
                    "N_PIG names balise {} in a group of {}",
                    place + 1,
                    last + 1
                ),
            );
        }
        if self.end() > LONG_BITS {
            let text = format!(
                "the telegram takes {} bits, but a balise holds {LONG_BITS}",
                self.end()
            );
            broken("Subset-036 4.3", text);
        }
        let mut covers = Vec::new();
        for (place, packet) in packets.iter().enumerate() {
            match &packet.content {
                TrackContent::CoverMarker(_) | TrackContent::OldCoverMarker(_) if place > 0 => {
                    let number = packet.content.number();
                    broken(
                        "8.4.2.3",
                        format!("packet {number} must be the first packet"),
                    );
                }
                TrackContent::CoverOrder(order) => {
                    let (marker, country) = (order.nid_vbcmk.0, order.nid_c.0);
                    if covers.contains(&(marker, country)) {
                        let text = format!(
                            "two packets 6 have NID_VBCMK = {marker} and NID_C = {country}"
                        );
                        broken("8.4.1.4.9", text);
                    }
                    covers.push((marker, country));
                }
                _ => {}
            }
        }
    }
}
