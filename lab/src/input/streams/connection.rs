//! One TCP connection: its two ends, its safety layer and the entries for its packets.

use super::RBC_TO_RBC;
use crate::input::sessions::{Pair, Sessions};
use crate::input::{Entry, Frame, Onlooker};
use etcs_link::Peer;
use etcs_protocol::ale::{self, Carrier, Packet};
use etcs_protocol::language::variables::NID_ENGINE;
use etcs_protocol::language::{Message, Reading, TrackBody};
use etcs_protocol::safety::{MacState, Mti, Role, Wiretap};
use etcs_protocol::{Direction, EtcsId, Finding, Gravity, Time};
use std::mem::{Discriminant, discriminant};
use std::net::SocketAddr;

/// 7911 read as hex: a slip that one well-known EVC makes.
const MISREAD_PORT: u16 = 0x7911;

/// Whether it is the message 38 that starts a session, and not the one that acknowledges 159.
fn is_call_from_track(entry: &Entry) -> bool {
    let message = entry.reading.as_ref().map(|reading| &reading.message);
    matches!(message, Some(Ok(Message::Track(track))) if track.body == TrackBody::Initiation)
}

#[derive(Default)]
pub(super) struct Side {
    pub(super) partial: Vec<u8>,
    /// The start of the next packet has to be searched for.
    pub(super) lost: bool,
    pub(super) closed: bool,
    /// A fault has broken the framing, so what looks like a packet may be parts of two.
    pub(super) is_garbled: bool,
    /// The framing errors that were reported, each kind once.
    pub(super) reported: Vec<Discriminant<ale::Error>>,
}

pub(super) struct Connection {
    /// The initiator's socket, then the responder's; a guess until `oriented`.
    pub(super) sockets: [SocketAddr; 2],
    oriented: bool,
    /// Whether the stream has shown itself to be EuroRadio.
    pub(super) recognised: bool,
    /// By socket, lower first.
    pub(super) sides: [Side; 2],
    pub(super) tap: Wiretap,
    train_calls: bool,
    pub(super) pair: Pair,
    /// Whether the train in `pair` is settled.
    named: bool,
    pub(super) up: bool,
    /// How many ALE packets with a right checksum it has had.
    pub(super) packets: u64,
    /// The capture has this connection under other addresses too.
    pub(super) is_copy: bool,
    /// Octets were missing before it was known as EuroRadio.
    pub(super) had_gap: bool,
    pub(super) was_seen_to_open: bool,
    /// The capture has nothing of the other direction so far.
    pub(super) is_one_sided: bool,
    /// The last octets were no ALE packet.
    pub(super) is_damaged: bool,
    /// A fault was injected, so what an end has got may not be what is seen here.
    pub(super) is_tampered: bool,
    /// The MACs of coming packets that are known to be wrong.
    pub(super) spoiled: Vec<[u8; 8]>,
}

impl Connection {
    pub(super) fn new(
        from: SocketAddr,
        to: SocketAddr,
        oriented: bool,
        recognised: bool,
        onlooker: &Onlooker,
    ) -> Box<Self> {
        let tap = Wiretap::new(onlooker.report_zeros);
        let pair = (Peer::Address(from), Peer::Address(to));
        Box::new(Self {
            sockets: [from, to],
            oriented,
            recognised,
            sides: Default::default(),
            tap,
            train_calls: true,
            pair,
            named: false,
            up: false,
            packets: 0,
            is_copy: false,
            had_gap: false,
            was_seen_to_open: oriented,
            is_one_sided: false,
            is_damaged: false,
            is_tampered: false,
            spoiled: Vec::new(),
        })
    }

    pub(super) fn side(&mut self, from: SocketAddr) -> &mut Side {
        let [lower, higher] = &mut self.sides;
        if from == self.sockets[0].min(self.sockets[1]) {
            lower
        } else {
            higher
        }
    }

    fn role(&self, from: SocketAddr) -> Role {
        if from == self.sockets[0] {
            Role::Initiator
        } else {
            Role::Responder
        }
    }

    fn direction(&self, from: SocketAddr) -> Direction {
        if (self.role(from) == Role::Initiator) == self.train_calls {
            Direction::TrainToTrack
        } else {
            Direction::TrackToTrain
        }
    }

    pub(super) fn remark(&self, time: Time, from: SocketAddr, label: impl Into<String>) -> Entry {
        Entry::new(time, self.pair, self.direction(from), label)
    }

    /// Without the TCP handshake, the direction flag tells who called.
    fn orient(&mut self, from: SocketAddr, to: SocketAddr, packet: &Packet<'_>) {
        if !std::mem::replace(&mut self.oriented, true) {
            let responder = packet.sapdu.first().is_some_and(|header| header & 1 == 1);
            self.sockets = if responder { [to, from] } else { [from, to] };
            self.pair = (
                Peer::Address(self.sockets[0]),
                Peer::Address(self.sockets[1]),
            );
        }
    }

    pub(super) fn packet(
        &mut self,
        time: Time,
        from: SocketAddr,
        to: SocketAddr,
        bytes: &[u8],
        sessions: &mut Sessions,
    ) {
        let packet = match Packet::parse(bytes) {
            Ok(packet) => packet,
            Err(error) => {
                // It may have taken a sequence number.
                self.tap.missed();
                return sessions.entries.push(self.framing(time, from, error));
            }
        };
        self.orient(from, to, &packet);
        if self.is_one_sided {
            self.tap.missed();
        }
        let mut tapped =
            self.tap
                .observe(self.role(from), packet, &sessions.onlooker.keys.at(time));
        let is_spoiled = self.spoiled.iter().any(|mac| packet.sapdu.ends_with(mac));
        if is_spoiled || self.side(from).is_garbled {
            tapped.mac = MacState::Bad;
        }
        let mut findings = tapped.findings;
        if tapped.discarded {
            let label = format!("discarded: ALE sequence number {}", packet.sequence);
            return sessions.entries.push(Entry {
                findings,
                ..self.remark(time, from, label)
            });
        }
        if let (Some(Mti::Au1 | Mti::Au2), Some(ends), false) =
            (tapped.mti, self.tap.association(), self.up)
        {
            // Between two RBCs, the caller stands in the train's place.
            self.train_calls = ends.responder.sends() == Direction::TrackToTrain;
            let (train, trackside) = if self.train_calls {
                (ends.initiator, ends.responder)
            } else {
                (ends.responder, ends.initiator)
            };
            // Equipment that calls as train 0 is known by its NID_ENGINE, or its last one.
            self.named = train.number() != 0;
            let last = sessions
                .last_train(self.sockets[0].ip())
                .filter(|_| !self.named);
            self.pair = (Peer::Id(last.unwrap_or(train)), Peer::Id(trackside));
        }
        if matches!(packet.carrier, Carrier::Request { .. }) && to.port() == MISREAD_PORT {
            findings.push(Finding::new(
                Gravity::Remark,
                "Subset-037-1 6.4.2.4.1",
                "calls port 30993, which is 0x7911; the port is 7911 in decimal",
            ));
        }
        let direction = self.direction(from);
        let is_between_rbcs = packet.application == RBC_TO_RBC;
        if is_between_rbcs {
            let (one, other) = self.pair;
            if tapped.mti == Some(Mti::Dt) {
                sessions.note(|| format!("{one} and {other} have a link between RBCs; its safety layer is judged, but not its content"));
            }
        }
        let mut entry = match (tapped.message, tapped.reason) {
            (Some(data), _) if is_between_rbcs => self.remark(
                time,
                from,
                format!("RBC-to-RBC data, {} octets", data.len()),
            ),
            (Some(message), _)
                if tapped.mac != MacState::Bad
                    && findings
                        .iter()
                        .all(|finding| finding.gravity != Gravity::Fatal) =>
            {
                if !self.named && direction == Direction::TrainToTrack {
                    findings.extend(self.name(time, message, sessions));
                }
                let is_first = !std::mem::replace(&mut self.up, true);
                if is_first {
                    sessions.connected(time, self.pair);
                }
                let entry = sessions.message(time, self.pair, direction, message);
                // Without the call before it, a 38 may start a session or be a stray in one.
                if self.tap.association().is_none() && is_first && is_call_from_track(&entry) {
                    sessions.blind(self.pair);
                }
                entry
            }
            (Some(message), _) => sessions.damaged(time, self.pair, direction, message),
            (None, Some(reason)) => self.remark(time, from, format!("DI: {reason}")),
            (None, None) => self.remark(time, from, tapped.mti.map_or("unknown SaPDU", Mti::word)),
        };
        entry.findings.splice(..0, findings);
        entry.frame = Some(Frame {
            from,
            to,
            bytes: bytes.to_vec(),
            mti: tapped.mti,
            mac: tapped.mac,
        });
        if tapped.mti == Some(Mti::Di) {
            self.down(time, sessions);
        } else if tapped.mti == Some(Mti::Ar)
            && self.named
            && !is_between_rbcs
            && tapped.mac != MacState::Bad
            && !std::mem::replace(&mut self.up, true)
        {
            sessions.connected(time, self.pair);
        }
        sessions.entries.push(entry);
        if self.is_one_sided || self.is_tampered {
            sessions.blind(self.pair);
        }
    }

    /// Names the ends by a call whose checksum is wrong, so that the finding says whose it is.
    pub(super) fn name_by_damaged_call(&mut self, octets: &[u8]) {
        if let (&[.., 1, _, _], Some(&[a, b, c, d, e, f, g, h])) = (
            octets.get(..ale::HEADER).unwrap_or_default(),
            octets.get(ale::HEADER..).and_then(<[u8]>::first_chunk),
        ) {
            let [calling, called] = [[a, b, c, d], [e, f, g, h]].map(EtcsId::from_octets);
            if calling.sends() == Direction::TrainToTrack {
                self.pair = (Peer::Id(calling), Peer::Id(called));
            }
        }
    }

    fn name(&mut self, time: Time, message: &[u8], sessions: &mut Sessions) -> Option<Finding> {
        let reading = Reading::new(message, sessions.onlooker.version);
        let engine = EtcsId::engine(
            reading
                .fields
                .iter()
                .find(|field| field.variable == NID_ENGINE::VARIABLE)?
                .value as u32,
        );
        if self.up && self.pair.0 != Peer::Id(engine) {
            sessions.rename(time, self.pair, Peer::Id(engine));
        }
        self.pair.0 = Peer::Id(engine);
        self.named = true;
        let caller = self.tap.association()?.initiator;
        sessions.remember_train(self.sockets[0].ip(), engine);
        (caller != engine).then(|| {
            Finding::new(
                Gravity::Tolerable,
                "8.4.4.7",
                format!("NID_ENGINE is {engine}, but the calling identity is {caller}"),
            )
        })
    }

    pub(super) fn framing(&mut self, time: Time, from: SocketAddr, error: ale::Error) -> Entry {
        let reported = &mut self.side(from).reported;
        let mut findings = Vec::new();
        if !reported.contains(&discriminant(&error)) {
            reported.push(discriminant(&error));
            findings.push(error.finding());
        }
        Entry {
            findings,
            ..self.remark(time, from, "no ALE packet")
        }
    }

    /// A single packet may just have been the capture's last.
    pub(super) fn lacks_a_direction(&self) -> bool {
        self.is_one_sided && self.packets > 1 && !self.is_copy
    }

    pub(super) fn down(&mut self, time: Time, sessions: &mut Sessions) {
        if std::mem::take(&mut self.up) {
            sessions.disconnected(time, self.pair);
        }
    }
}
