//! From the octets of connections to ALE packets, SaPDUs and messages.

use super::account::{Fate, Unreadable};
use super::copies::{self, Copies, View};
use super::sessions::{Pair, Sessions};
use super::{Entry, Frame, Onlooker};
use etcs_link::Peer;
use etcs_protocol::ale::{self, Carrier, Packet};
use etcs_protocol::language::variables::NID_ENGINE;
use etcs_protocol::language::{Message, Reading, TrackBody};
use etcs_protocol::safety::{Association, MacState, Mti, Role, Wiretap};
use etcs_protocol::{Direction, EtcsId, Finding, Gravity, Time, Version};
use foldhash::HashMap;
use std::mem::{Discriminant, discriminant};
use std::net::SocketAddr;

/// 7911 read as hex: a slip that one well-known EVC makes.
const MISREAD_PORT: u16 = 0x7911;

/// The application type of a link between two RBCs (Subset-098).
const RBC_TO_RBC: u8 = 0x1b;

/// More packets with a spoiled MAC than this do not wait behind a delay in real use.
const MOST_SPOILED: usize = 256;

/// Whether all of an ALE header but its checksum is as EuroRadio has it.
pub(super) fn looks_like_ale(octets: &[u8]) -> bool {
    let &[high, low, _, application, _, _, 0..=1, 1..=4, _, _, ..] = octets else {
        return false;
    };
    let size = usize::from(u16::from_be_bytes([high, low])) + 2;
    matches!(application, 0x10 | 0x11 | RBC_TO_RBC)
        && (ale::HEADER..=ale::MAX_PACKET).contains(&size)
}

/// Whether it is the message 38 that starts a session, and not the one that acknowledges 159.
fn is_call_from_track(entry: &Entry) -> bool {
    let message = entry.reading.as_ref().map(|reading| &reading.message);
    matches!(message, Some(Ok(Message::Track(track))) if track.body == TrackBody::Initiation)
}

#[derive(Default)]
struct Side {
    partial: Vec<u8>,
    /// The start of the next packet has to be searched for.
    lost: bool,
    closed: bool,
    /// A fault has broken the framing, so what looks like a packet may be parts of two.
    is_garbled: bool,
    /// The framing errors that were reported, each kind once.
    reported: Vec<Discriminant<ale::Error>>,
}

struct Connection {
    /// The initiator's socket, then the responder's; a guess until `oriented`.
    sockets: [SocketAddr; 2],
    oriented: bool,
    /// Whether the stream has shown itself to be EuroRadio.
    recognised: bool,
    /// By socket, lower first.
    sides: [Side; 2],
    tap: Wiretap,
    train_calls: bool,
    pair: Pair,
    /// Whether the train in `pair` is settled.
    named: bool,
    up: bool,
    /// How many ALE packets with a right checksum it has had.
    packets: u64,
    /// The capture has this connection under other addresses too.
    is_copy: bool,
    /// Octets were missing before it was known as EuroRadio.
    had_gap: bool,
    was_seen_to_open: bool,
    /// The capture has nothing of the other direction so far.
    is_one_sided: bool,
    /// The last octets were no ALE packet.
    is_damaged: bool,
    /// A fault was injected, so what an end has got may not be what is seen here.
    is_tampered: bool,
    /// The MACs of coming packets that are known to be wrong.
    spoiled: Vec<[u8; 8]>,
}

/// What the two ends of a connection have agreed so far.
#[derive(Default)]
pub(crate) struct Standing {
    pub(crate) association: Option<Association>,
    pub(crate) version: Version,
}

/// Follows any number of connections.
pub(crate) struct Streams {
    connections: HashMap<[SocketAddr; 2], Box<Connection>>,
    sessions: Sessions,
    /// Whether every connection is taken to be EuroRadio.
    trusting: bool,
    incomplete: usize,
    copies: Copies,
    /// Connections that have ended with one direction unseen.
    one_sided: usize,
    tampered: usize,
}

fn key(one: SocketAddr, other: SocketAddr) -> [SocketAddr; 2] {
    [one.min(other), one.max(other)]
}

impl Connection {
    fn new(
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

    fn side(&mut self, from: SocketAddr) -> &mut Side {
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

    fn remark(&self, time: Time, from: SocketAddr, label: impl Into<String>) -> Entry {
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

    fn packet(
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
    fn name_by_damaged_call(&mut self, octets: &[u8]) {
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

    fn framing(&mut self, time: Time, from: SocketAddr, error: ale::Error) -> Entry {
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
    fn lacks_a_direction(&self) -> bool {
        self.is_one_sided && self.packets > 1 && !self.is_copy
    }

    fn down(&mut self, time: Time, sessions: &mut Sessions) {
        if std::mem::take(&mut self.up) {
            sessions.disconnected(time, self.pair);
        }
    }
}

impl Streams {
    /// Unless it is `trusting`, it leaves alone a stream that does not start with an ALE header.
    pub(crate) fn new(mut onlooker: Onlooker, trusting: bool) -> Self {
        // Those who make the connections know their version.
        onlooker.infers_version &= !trusting;
        Self {
            connections: HashMap::default(),
            sessions: Sessions::new(onlooker),
            trusting,
            incomplete: 0,
            copies: Copies::default(),
            one_sided: 0,
            tampered: 0,
        }
    }

    /// What has been seen since this was last asked.
    pub(crate) fn entries(&mut self) -> impl Iterator<Item = Entry> {
        self.sessions.entries.drain(..)
    }

    pub(crate) fn opened(&mut self, time: Time, from: SocketAddr, to: SocketAddr) {
        self.forget(time, from, to);
        let mut connection =
            Connection::new(from, to, true, self.trusting, &self.sessions.onlooker);
        connection.tap.opened();
        self.connections.insert(key(from, to), connection);
    }

    pub(super) fn sessions(&mut self) -> &mut Sessions {
        &mut self.sessions
    }

    /// What has become of the last packet of a connection; none if it is not known as EuroRadio.
    pub(super) fn fate(&self, from: SocketAddr, to: SocketAddr) -> Option<Fate> {
        match self.connections.get(&key(from, to))? {
            connection if !connection.recognised => None,
            connection if connection.is_copy => Some(Fate::Copy),
            connection if connection.is_damaged => Some(Fate::Unreadable(Unreadable::Checksum)),
            _ => Some(Fate::Read),
        }
    }

    pub(super) fn has_unread_copies(&self) -> bool {
        self.copies.has_unread()
    }

    /// How many connections have shown only one direction.
    pub(super) fn one_sided(&self) -> usize {
        self.one_sided
            + self
                .connections
                .values()
                .filter(|connection| connection.lacks_a_direction())
                .count()
    }

    /// A fault was injected into this connection. From here on each message is judged alone.
    pub(crate) fn tamper(&mut self, from: SocketAddr, to: SocketAddr) {
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            let is_first = !std::mem::replace(&mut connection.is_tampered, true);
            self.tampered += usize::from(is_first);
            self.sessions.blind(connection.pair);
        }
    }

    /// How many connections have had a fault injected.
    pub(super) fn tampered(&self) -> usize {
        self.tampered
    }

    pub(crate) fn standing(&self, from: SocketAddr, to: SocketAddr) -> Option<Standing> {
        let connection = self.connections.get(&key(from, to))?;
        Some(Standing {
            association: connection.tap.association().cloned(),
            version: self.sessions.version(connection.pair),
        })
    }

    /// A packet with this MAC will come, and its receiver will refuse it.
    pub(crate) fn spoil(&mut self, from: SocketAddr, to: SocketAddr, mac: [u8; 8]) {
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            connection.spoiled.truncate(MOST_SPOILED - 1);
            connection.spoiled.insert(0, mac);
        }
    }

    /// No more packets of `from` can be trusted.
    pub(crate) fn garble(&mut self, from: SocketAddr, to: SocketAddr) {
        self.tamper(from, to);
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            connection.side(from).is_garbled = true;
        }
    }

    pub(crate) fn forget_key(&mut self, from: SocketAddr, to: SocketAddr) {
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            connection.tap.forget_key();
        }
    }

    /// How many octets `from` has sent of a packet that is not whole.
    pub(crate) fn unfinished(&mut self, from: SocketAddr, to: SocketAddr) -> usize {
        let connection = self.connections.get_mut(&key(from, to));
        let side = connection.map(|connection| connection.side(from));
        side.filter(|side| !side.lost)
            .map_or(0, |side| side.partial.len())
    }

    /// Adds an entry for each answer that is overdue.
    pub(crate) fn report_overdue(&mut self, time: Time) {
        self.sessions.finish(time);
    }

    /// Takes the next octets in one direction; false if they show that it is not EuroRadio.
    pub(crate) fn octets(
        &mut self,
        time: Time,
        from: SocketAddr,
        to: SocketAddr,
        octets: &[u8],
    ) -> bool {
        self.captured(time, from, to, octets, true)
    }

    /// The same from a capture, which may not have the other direction.
    pub(super) fn captured(
        &mut self,
        time: Time,
        from: SocketAddr,
        to: SocketAddr,
        octets: &[u8],
        has_both: bool,
    ) -> bool {
        let connection = self.connections.entry(key(from, to)).or_insert_with(|| {
            Connection::new(from, to, false, self.trusting, &self.sessions.onlooker)
        });
        if has_both && connection.was_seen_to_open && connection.lacks_a_direction() {
            // The other direction has joined late.
            self.incomplete += 1;
        }
        connection.is_one_sided = !has_both;
        let mut stream = std::mem::take(&mut connection.side(from).partial);
        stream.extend_from_slice(octets);
        let mut rest = stream.as_slice();
        let mut younger = None;
        loop {
            match ale::packet_size(rest).map(|size| rest.split_at_checked(size?)) {
                Ok(Some((packet, after))) => {
                    connection.recognised = true;
                    connection.side(from).lost = false;
                    rest = after;
                    connection.is_damaged = false;
                    connection.packets += 1;
                    let view = View {
                        sockets: key(from, to),
                        packets: connection.packets,
                    };
                    let is_compared = !self.trusting && copies::is_unique(packet);
                    if connection.is_copy {
                        if is_compared {
                            self.copies.note_copy(packet);
                        }
                        continue;
                    }
                    match is_compared
                        .then(|| self.copies.note(time, view, packet))
                        .flatten()
                    {
                        None => connection.packet(time, from, to, packet, &mut self.sessions),
                        // The view that began later is the one to leave out.
                        Some(other) if other.packets >= view.packets => connection.is_copy = true,
                        Some(other) => {
                            younger = Some(other.sockets);
                            connection.tap.missed();
                            self.sessions.blind(connection.pair);
                        }
                    }
                }
                Ok(None) => break,
                Err(_) if !connection.recognised && !looks_like_ale(rest) => return false,
                Err(error) => {
                    if !std::mem::replace(&mut connection.recognised, true) {
                        connection.name_by_damaged_call(rest);
                    }
                    if !std::mem::replace(&mut connection.side(from).lost, true)
                        && !connection.is_copy
                    {
                        connection.is_damaged = true;
                        if !self.trusting {
                            // The damage may be the capture's own.
                            self.sessions.blind(connection.pair);
                        }
                        self.sessions
                            .entries
                            .push(connection.framing(time, from, error));
                        connection.tap.missed();
                    }
                    rest = rest.get(1..).unwrap_or_default();
                }
            }
        }
        connection.side(from).partial = rest.to_vec();
        if connection.recognised && std::mem::take(&mut connection.had_gap) {
            self.incomplete += 1;
        }
        if let Some(copy) = younger.and_then(|sockets| self.connections.get_mut(&sockets)) {
            copy.is_copy = true;
        }
        true
    }

    /// Octets that the capture lacks. They are no fault of either end.
    pub(super) fn gap(&mut self, time: Time, from: SocketAddr, to: SocketAddr, octets: u64) {
        let Some(connection) = self.connections.get_mut(&key(from, to)) else {
            return;
        };
        let side = connection.side(from);
        (side.lost, side.closed, side.partial) = (true, false, Vec::new());
        connection.tap.missed();
        connection.had_gap = !connection.recognised;
        if connection.recognised && !connection.is_copy {
            self.incomplete += 1;
            self.sessions.blind(connection.pair);
            self.sessions.entries.push(connection.remark(
                time,
                from,
                format!("{octets} octets are missing from the capture"),
            ));
        }
    }

    /// Packets of any connection may be missing here, so nothing that is known of them holds.
    pub(crate) fn missed(&mut self) {
        for connection in self.connections.values_mut() {
            for side in &mut connection.sides {
                side.lost = true;
                side.partial = Vec::new();
            }
            connection.tap.missed();
        }
        self.sessions.blind_all();
        self.incomplete += 1;
    }

    /// `from` has closed its direction.
    pub(crate) fn closed(&mut self, time: Time, from: SocketAddr, to: SocketAddr) {
        let Some(connection) = self.connections.get_mut(&key(from, to)) else {
            return;
        };
        let side = std::mem::replace(
            connection.side(from),
            Side {
                closed: true,
                ..Side::default()
            },
        );
        if connection.recognised && !side.lost && !side.partial.is_empty() {
            self.sessions.entries.push(connection.remark(
                time,
                from,
                format!("closed {} octets into an ALE packet", side.partial.len()),
            ));
        } else if connection.up {
            self.sessions
                .entries
                .push(connection.remark(time, from, "connection lost"));
        }
        connection.down(time, &mut self.sessions);
        if connection.side(to).closed {
            self.connections.remove(&key(from, to));
        }
    }

    pub(crate) fn forget(&mut self, time: Time, from: SocketAddr, to: SocketAddr) {
        if let Some(mut connection) = self.connections.remove(&key(from, to)) {
            self.one_sided += usize::from(connection.lacks_a_direction());
            connection.down(time, &mut self.sessions);
        }
    }

    /// Reports what is still owed, and says at how many places octets are missing.
    pub(crate) fn finish(&mut self, time: Time) -> usize {
        self.sessions.finish(time);
        let open = self
            .connections
            .values()
            .filter(|connection| connection.recognised && !connection.is_copy)
            .flat_map(|connection| &connection.sides);
        self.incomplete
            + open
                .filter(|side| !side.lost && !side.partial.is_empty())
                .count()
    }
}
