//! From the octets of connections to ALE packets, SaPDUs and messages.

mod connection;
mod live;

pub(crate) use live::Standing;

use super::account::{Fate, Unreadable};
use super::copies::{self, Copies, View};
use super::sessions::Sessions;
use super::{Entry, Onlooker};
use connection::{Connection, Side};
use etcs_protocol::Time;
use etcs_protocol::ale;
use foldhash::HashMap;
use std::net::SocketAddr;

/// The application type of a link between two RBCs (Subset-098).
const RBC_TO_RBC: u8 = 0x1b;

/// Whether all of an ALE header but its checksum is as EuroRadio has it.
pub(super) fn looks_like_ale(octets: &[u8]) -> bool {
    let &[high, low, _, application, _, _, 0..=1, 1..=4, _, _, ..] = octets else {
        return false;
    };
    let size = usize::from(u16::from_be_bytes([high, low])) + 2;
    matches!(application, 0x10 | 0x11 | RBC_TO_RBC)
        && (ale::HEADER..=ale::MAX_PACKET).contains(&size)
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
