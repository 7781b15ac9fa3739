//! Bare radio messages over UDP, one to a datagram, as some simulators send them.

use super::account::Fate;
use super::sessions::{Pair, Sessions};
use etcs_link::Peer;
use etcs_protocol::language::{Message, Reading};
use etcs_protocol::{Direction, EtcsId, Time, Version};
use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, SocketAddr};

/// Past this many, what is known of the flows is forgotten.
const MOST_FLOWS: usize = 100_000;

#[derive(Default)]
pub(super) struct Datagrams {
    /// By the train's socket and the trackside's.
    flows: HashMap<(SocketAddr, SocketAddr), Pair>,
    /// Some simulators send from another port than they listen on.
    last_of_hosts: HashMap<(IpAddr, IpAddr), Pair>,
    heard: HashSet<(Pair, Direction)>,
}

/// Nothing marks such a datagram, so it must be a whole message of just its length.
fn message_in(payload: &[u8]) -> Option<Message> {
    let &[_, high, low] = payload.first_chunk()?;
    if usize::from(u16::from_be_bytes([high, low]) >> 6) != payload.len() {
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

    pub(super) fn take(
        &mut self,
        time: Time,
        from: SocketAddr,
        to: SocketAddr,
        payload: &[u8],
        sessions: &mut Sessions,
    ) -> Fate {
        let Some((pair, direction)) = self
            .place(time, from, to, payload, sessions)
            .filter(|_| !payload.is_empty())
        else {
            return Fate::Foreign;
        };
        self.heard.insert((pair, direction));
        let entry = sessions.message(time, pair, direction, payload);
        sessions.entries.push(entry);
        if !self.heard.contains(&(pair, direction.reverse())) {
            sessions.blind(pair);
        }
        Fate::Read
    }

    /// How many dialogues have shown only one direction.
    pub(super) fn one_sided(&self) -> usize {
        let is_alone = |&&(pair, direction): &&(Pair, Direction)| {
            !self.heard.contains(&(pair, direction.reverse()))
        };
        self.heard.iter().filter(is_alone).count()
    }
}
