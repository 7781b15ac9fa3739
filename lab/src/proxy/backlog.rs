//! Octets that have been passed on but not judged yet. Judging them first would make each
//! message wait for the work on it, and for the printing of its events.

use super::watch::Side;
use etcs_protocol::Time;

/// The longest that octets wait to be judged. An answer on a local network has passed by then.
pub const JUDGED_WITHIN: Time = Time::from_millis(5);
/// A flood is judged in batches of this many octets.
const MOST_OCTETS: usize = 16 << 10;

pub(super) struct Passage {
    pub(super) time: Time,
    pub(super) relay: u64,
    pub(super) sender: Side,
    pub(super) octets: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Backlog {
    passages: Vec<Passage>,
    octets: usize,
}

impl Backlog {
    pub(super) fn push(&mut self, passage: Passage) {
        self.octets += passage.octets.len();
        self.passages.push(passage);
    }

    pub(super) fn is_full(&self) -> bool {
        self.octets >= MOST_OCTETS
    }

    pub(super) fn due(&self) -> Option<Time> {
        let first = self.passages.first()?;
        Some(first.time + JUDGED_WITHIN)
    }

    pub(super) fn take(&mut self) -> Vec<Passage> {
        std::mem::take(self).passages
    }
}
