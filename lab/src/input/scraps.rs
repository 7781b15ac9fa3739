//! Finds the first ALE header of a stream whose start was missed and whose segments are too short
//! to hold one, as a converter from a serial line sends them.

use super::reassembly::Way;
use super::streams::looks_like_ale;
use etcs_protocol::ale;
use foldhash::HashMap;

/// All are forgotten when this many directions have short segments of other traffic.
const MOST_WAYS: usize = 4096;

/// For each direction, its last octets and the sequence number that follows them.
#[derive(Default)]
pub(super) struct Scraps(HashMap<Way, (Vec<u8>, u32)>);

impl Scraps {
    /// Adds a short payload. Once there is a header, gives its sequence number and all from there on.
    pub(super) fn add(
        &mut self,
        way: Way,
        sequence: u32,
        payload: &[u8],
    ) -> Option<(u32, Vec<u8>)> {
        let before = self.0.remove(&way).filter(|(_, next)| *next == sequence);
        let mut octets = before.map(|(octets, _)| octets).unwrap_or_default();
        octets.extend_from_slice(payload);
        let next = sequence.wrapping_add(payload.len() as u32);

        let is_header = |it: &[u8]| looks_like_ale(it) && ale::packet_size(it).is_ok();
        if let Some(start) = octets.windows(ale::HEADER).position(is_header) {
            let packet = octets.split_off(start);
            return Some((next.wrapping_sub(packet.len() as u32), packet));
        }
        if self.0.len() >= MOST_WAYS {
            self.0.clear();
        }
        octets.drain(..octets.len().saturating_sub(ale::HEADER - 1));
        self.0.insert(way, (octets, next));
        None
    }
}
