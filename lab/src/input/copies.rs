//! Tells what a capture holds twice, as before and after a NAT.

use etcs_protocol::{Direction, Time, ale};
use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::net::SocketAddr;

const MOST_KEPT: usize = 2048;
const LONGEST_DELAY: Time = Time::from_secs(2);
/// Between the same hosts a copy follows at once, in time and in packets. Anything later is a
/// unit that calls again with the same random number, or a replay.
const AT_ONCE: (Time, u64) = (Time::from_millis(100), 2);

/// Where a packet was first seen.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub(super) sockets: [SocketAddr; 2],
    /// How many packets that connection had had by then.
    pub(super) packets: u64,
}

/// The latest packets, by their hashes.
#[derive(Default)]
pub(super) struct Copies {
    hasher: RandomState,
    recent: HashMap<u64, (Time, u64, View)>,
    count: u64,
    order: VecDeque<u64>,
    /// Those that only a view which is left out has shown so far.
    unmatched: HashSet<u64>,
}

/// Whether no other connection can have the same ALE packet by chance. Without MACs, an RBC may
/// well send two trains the same message with the same stamp.
pub(super) fn is_unique(packet: &[u8]) -> bool {
    let from_train = |&number: &u8| Direction::of_message(number) == Direction::TrainToTrack;
    let has_room_for_mac = packet.len() > ale::HEADER + 8;
    has_room_for_mac
        && (!packet.ends_with(&[0; 8]) || packet.get(ale::HEADER + 1).is_some_and(from_train))
}

impl Copies {
    /// Notes a packet that is to be read. Gives the other view that has just had it, if any.
    pub(super) fn note(&mut self, time: Time, view: View, packet: &[u8]) -> Option<View> {
        let hash = self.hasher.hash_one(packet);
        if !self.unmatched.is_empty() {
            self.unmatched.remove(&hash);
        }
        self.count += 1;
        match self.recent.insert(hash, (time, self.count, view)) {
            Some((then, number, other)) => {
                let hosts = |view: View| view.sockets.map(|socket| socket.ip());
                let is_near = if hosts(other) == hosts(view) {
                    then.abs_diff(time) <= AT_ONCE.0 && self.count - number <= AT_ONCE.1
                } else {
                    then.abs_diff(time) <= LONGEST_DELAY
                };
                (other.sockets != view.sockets && is_near).then_some(other)
            }
            None => {
                self.order.push_back(hash);
                if self.order.len() > MOST_KEPT
                    && let Some(oldest) = self.order.pop_front()
                {
                    self.recent.remove(&oldest);
                }
                None
            }
        }
    }

    /// Notes a packet of a view that is left out.
    pub(super) fn note_copy(&mut self, packet: &[u8]) {
        let hash = self.hasher.hash_one(packet);
        if !self.recent.contains_key(&hash) && self.unmatched.len() < MOST_KEPT {
            self.unmatched.insert(hash);
        }
    }

    /// Whether a view that was left out had packets that the one which was read lacked.
    pub(super) fn has_unread(&self) -> bool {
        !self.unmatched.is_empty()
    }
}
