//! Tells a connection that a capture holds twice, as before and after a NAT.

use etcs_protocol::{Direction, Time, ale};
use std::collections::VecDeque;
use std::net::IpAddr;

/// Of each connection; the two views need not start with the same packet.
pub(super) const PACKETS_KEPT: u64 = 4;
const MOST_KEPT: usize = 512;
const LONGEST_DELAY: Time = Time::from_secs(2);

type Hosts = (IpAddr, IpAddr);

/// The first packets of the latest connections.
#[derive(Default)]
pub(super) struct Copies(VecDeque<(Time, Hosts, Vec<u8>)>);

/// Whether no other connection can have the same ALE packet by chance. Without MACs, an RBC may
/// well send two trains the same message with the same stamp.
pub(super) fn is_unique(packet: &[u8]) -> bool {
    let from_train = |&number: &u8| Direction::of_message(number) == Direction::TrainToTrack;
    let has_room_for_mac = packet.len() > ale::HEADER + 8;
    has_room_for_mac
        && (!packet.ends_with(&[0; 8]) || packet.get(ale::HEADER + 1).is_some_and(from_train))
}

impl Copies {
    pub(super) fn note(&mut self, time: Time, hosts: Hosts, packet: &[u8]) {
        while self
            .0
            .pop_front_if(|(then, ..)| *then + LONGEST_DELAY < time)
            .is_some()
        {}
        if self.0.len() >= MOST_KEPT {
            self.0.pop_front();
        }
        self.0.push_back((time, hosts, packet.to_vec()));
    }

    /// Between the same hosts it would be a replay, which must be judged.
    pub(super) fn has(&self, time: Time, hosts: Hosts, packet: &[u8]) -> bool {
        self.0.iter().any(|(then, others, known)| {
            *others != hosts && then.abs_diff(time) <= LONGEST_DELAY && known == packet
        })
    }
}
