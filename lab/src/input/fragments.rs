//! Joins the fragments of IP packets (RFC 791, RFC 8200).

use etcs_protocol::Time;
use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;

/// Past either limit the oldest packet is given up.
const MOST_OPEN: usize = 256;
const LONGEST_WAIT: Time = Time::from_secs(30);
/// What one packet may hold, with overlaps.
const MOST_OCTETS: usize = 1 << 17;

/// The two addresses, the packet's identity and its protocol.
type Key = ((IpAddr, IpAddr), u32, u8);

pub(super) struct Fragment<'a> {
    pub(super) key: Key,
    pub(super) offset: usize,
    pub(super) is_last: bool,
    pub(super) payload: &'a [u8],
}

struct Open {
    key: Key,
    since: Time,
    pieces: BTreeMap<usize, Vec<u8>>,
    octets: usize,
    length: Option<usize>,
    packets: u64,
}

impl Open {
    fn whole(&self) -> Option<Vec<u8>> {
        let length = self.length.filter(|&length| length <= self.octets)?;
        let mut whole = Vec::new();
        for (offset, piece) in &self.pieces {
            let known = whole.len().checked_sub(*offset)?;
            whole.extend(piece.get(known..).unwrap_or_default());
        }
        (whole.len() >= length).then_some(whole)
    }
}

#[derive(Default)]
pub(super) struct Fragments {
    open: VecDeque<Open>,
    given_up: u64,
}

impl Fragments {
    /// Gives the whole payload once it is there, and how many captured packets it came in.
    pub(super) fn add(
        &mut self,
        time: Time,
        fragment: &Fragment<'_>,
        packets: u64,
    ) -> Option<(Vec<u8>, u64)> {
        let is_full = self.open.len() >= MOST_OPEN;
        let mut must_go = is_full;
        while let Some(old) = self
            .open
            .pop_front_if(|old| std::mem::take(&mut must_go) || old.since + LONGEST_WAIT < time)
        {
            self.given_up += old.packets;
        }
        let index = self
            .open
            .iter()
            .position(|open| open.key == fragment.key)
            .unwrap_or_else(|| {
                self.open.push_back(Open {
                    key: fragment.key,
                    since: time,
                    pieces: BTreeMap::new(),
                    octets: 0,
                    length: None,
                    packets: 0,
                });
                self.open.len() - 1
            });
        let open = self.open.get_mut(index)?;
        open.packets += packets;
        if open.octets > MOST_OCTETS {
            return None;
        }
        open.octets += fragment.payload.len();
        open.pieces
            .insert(fragment.offset, fragment.payload.to_vec());
        if fragment.is_last {
            open.length = Some(fragment.offset + fragment.payload.len());
        }
        let whole = open.whole()?;
        Some((whole, self.open.remove(index)?.packets))
    }

    /// How many captured packets never became a whole one.
    pub(super) fn finish(self) -> u64 {
        self.given_up + self.open.iter().map(|open| open.packets).sum::<u64>()
    }
}
