//! Bare radio messages over UDP, one to a datagram, as some simulators send them.

use super::account::{Fate, Unreadable};
use super::copies::{Copies, View};
use super::sessions::{Pair, Sessions};
use etcs_link::Peer;
use etcs_protocol::language::{Message, Reading};
use etcs_protocol::{Direction, EtcsId, Finding, Time, Version};
use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, SocketAddr};

/// Past this many, what is known of the flows is forgotten.
const MOST_FLOWS: usize = 100_000;

const ORDER_IN_DOUBT: &str = "UDP does not show what had arrived when a message left. If the two \
    directions were captured with different clocks, the findings on order and time are the \
    capture's fault: correct one clock with editcap -t before you blame anyone";

/// Sessions, stamps, acknowledgements, reported balise groups, modes and procedures.
fn depends_on_order(finding: &Finding) -> bool {
    ["3.5.", "3.6.", "3.16.3.", "4.8.", "5."]
        .iter()
        .any(|chapter| finding.clause.starts_with(chapter))
}

pub(super) struct Datagram<'a> {
    pub(super) time: Time,
    pub(super) from: SocketAddr,
    pub(super) to: SocketAddr,
    /// As its header says; the capture may hold less.
    pub(super) length: usize,
    pub(super) payload: &'a [u8],
}

#[derive(Default)]
pub(super) struct Datagrams {
    copies: Copies,
    /// The sockets of second views of a dialogue, as after a NAT.
    left_out: HashSet<[SocketAddr; 2]>,
    /// By the train's socket and the trackside's.
    flows: HashMap<(SocketAddr, SocketAddr), Pair>,
    /// Some simulators send from another port than they listen on.
    last_of_hosts: HashMap<(IpAddr, IpAddr), Pair>,
    heard: HashSet<(Pair, Direction)>,
}

/// `L_MESSAGE`, if it is a message.
fn declared_length(payload: &[u8]) -> Option<usize> {
    let &[_, high, low] = payload.first_chunk()?;
    Some((u16::from_be_bytes([high, low]) >> 6).into())
}

/// Nothing marks such a datagram, so it must be a whole message of just its length.
fn message_in(payload: &[u8]) -> Option<Message> {
    if declared_length(payload)? != payload.len() {
        return None;
    }
    Version::ALL
        .iter()
        .find_map(|&version| Reading::new(payload, version).message.ok())
}

impl Datagrams {
    fn place(
        &mut self,
        time: Time,
        from: SocketAddr,
        to: SocketAddr,
        payload: &[u8],
        sessions: &mut Sessions,
    ) -> Option<(Pair, Direction)> {
        if let Some(&pair) = self.flows.get(&(from, to)) {
            return Some((pair, Direction::TrainToTrack));
        }
        if let Some(&pair) = self.flows.get(&(to, from)) {
            return Some((pair, Direction::TrackToTrain));
        }
        let message = message_in(payload)?;
        let (train, trackside) = if message.direction() == Direction::TrainToTrack {
            (from, to)
        } else {
            (to, from)
        };
        let hosts = (train.ip(), trackside.ip());
        let pair = match (&message, self.last_of_hosts.get(&hosts)) {
            (Message::Train(message), _) => (
                Peer::Id(EtcsId::engine(message.nid_engine.0)),
                Peer::Address(trackside),
            ),
            (_, Some(&pair)) => pair,
            _ => (Peer::Address(train), Peer::Address(trackside)),
        };
        if self.flows.len() >= MOST_FLOWS {
            *self = Self::default();
        }
        self.flows.insert((train, trackside), pair);
        if self.last_of_hosts.insert(hosts, pair) != Some(pair) {
            sessions.connected(time, pair);
        }
        Some((pair, message.direction()))
    }

    /// Only a train's message is sure to be unique, since it names the train.
    fn is_copy(&mut self, datagram: &Datagram<'_>) -> bool {
        let &Datagram {
            time,
            from,
            to,
            payload,
            ..
        } = datagram;
        let sockets = [from.min(to), from.max(to)];
        if self.left_out.len() < MOST_FLOWS
            && !self.left_out.contains(&sockets)
            && matches!(message_in(payload), Some(Message::Train(_)))
            && self
                .copies
                .note(
                    time,
                    View {
                        sockets,
                        packets: 0,
                    },
                    payload,
                )
                .is_some()
        {
            self.left_out.insert(sockets);
        }
        self.left_out.contains(&sockets)
    }

    pub(super) fn take(&mut self, datagram: &Datagram<'_>, sessions: &mut Sessions) -> Fate {
        let &Datagram {
            time,
            from,
            to,
            length,
            payload,
        } = datagram;
        if payload.len() < length {
            if declared_length(payload).is_some_and(|declared| declared != length) {
                return Fate::Foreign;
            }
            sessions.blind_all();
            return Fate::Unreadable(Unreadable::SnapLength);
        }
        if self.is_copy(datagram) {
            if matches!(message_in(payload), Some(Message::Train(_))) {
                self.copies.note_copy(payload);
            }
            return Fate::Copy;
        }
        let Some((pair, direction)) = self
            .place(time, from, to, payload, sessions)
            .filter(|_| !payload.is_empty())
        else {
            return Fate::Foreign;
        };
        self.heard.insert((pair, direction));
        let earlier = sessions.entries.len();
        let entry = sessions.message(time, pair, direction, payload);
        sessions.entries.push(entry);
        let mut findings = sessions
            .entries
            .iter()
            .skip(earlier)
            .flat_map(|entry| &entry.findings);
        if findings.any(depends_on_order) {
            sessions.note(|| ORDER_IN_DOUBT.into());
        }
        if !self.heard.contains(&(pair, direction.reverse())) {
            sessions.blind(pair);
        }
        Fate::Read
    }

    pub(super) fn has_unread_copies(&self) -> bool {
        self.copies.has_unread()
    }

    /// How many dialogues have shown only one direction.
    pub(super) fn one_sided(&self) -> usize {
        let is_alone = |&&(pair, direction): &&(Pair, Direction)| {
            !self.heard.contains(&(pair, direction.reverse()))
        };
        self.heard.iter().filter(is_alone).count()
    }
}
