//! From TCP segments to ordered octets, for the connections that carry EuroRadio.

use super::{Onlooker, Streams};
use etcs_protocol::{Time, ale};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::net::SocketAddr;

/// A missing segment is given up when this many octets or this much time has passed it.
const MOST_AHEAD: usize = 256 << 10;
const LONGEST_WAIT: Time = Time::from_secs(20);
/// Closed and foreign directions are remembered, so that a retransmission starts nothing new.
const MOST_FINISHED: usize = 2048;
/// Past this many directions, the half that has been quiet longest is forgotten.
const MOST_OPEN: usize = 200_000;

pub(super) struct Segment<'a> {
    pub(super) time: Time,
    pub(super) from: SocketAddr,
    pub(super) to: SocketAddr,
    pub(super) sequence: u32,
    pub(super) acknowledged: Option<u32>,
    pub(super) syn: bool,
    pub(super) opens: bool,
    pub(super) closes: bool,
    pub(super) payload: &'a [u8],
}

type Way = (SocketAddr, SocketAddr);

/// One direction of a connection. Offsets count from its first octet.
#[derive(Default)]
struct Half {
    origin: u32,
    next: u64,
    /// How far the other end had received when it last spoke.
    received: u64,
    /// An acknowledgement has been right, which in a made-up capture none is.
    acknowledged: bool,
    ahead: BTreeMap<u64, (Time, Vec<u8>)>,
    ahead_octets: usize,
    end: Option<u64>,
    finished: bool,
    last: Time,
}

impl Half {
    fn offset(&self, sequence: u32) -> Option<u64> {
        self.next.checked_add_signed(
            (sequence
                .wrapping_sub(self.origin)
                .wrapping_sub(self.next as u32) as i32)
                .into(),
        )
    }
}

pub(super) struct Reassembly {
    pub(super) streams: Streams,
    halves: HashMap<Way, Half>,
    finished: VecDeque<Way>,
    now: Time,
}

impl Reassembly {
    pub(super) fn new(onlooker: Onlooker) -> Self {
        Self {
            streams: Streams::new(onlooker, false),
            // A table that is over half full grows when entries come and go.
            halves: HashMap::with_capacity(2 * MOST_FINISHED),
            finished: VecDeque::new(),
            now: Time::ZERO,
        }
    }

    pub(super) fn segment(&mut self, segment: &Segment<'_>) {
        let way = (segment.from, segment.to);
        let sequence = segment.sequence.wrapping_add(segment.syn.into());
        self.now = segment.time;
        let known = self.halves.get(&way);
        // A connection whose start was missed is found by its first good ALE header.
        let starts = match known {
            Some(half) => segment.syn && (half.origin != sequence || half.finished),
            None => segment.syn || matches!(ale::packet_size(segment.payload), Ok(Some(_))),
        };
        if starts {
            if segment.opens {
                self.halves.remove(&(way.1, way.0));
                self.streams.opened(self.now, way.0, way.1);
            }
            self.make_room();
            self.halves.insert(
                way,
                Half {
                    origin: sequence,
                    ..Half::default()
                },
            );
        }
        // What this segment answers must be judged first, or be known to be missing. One octet may
        // be a FIN.
        if let Some(other) = self
            .halves
            .get_mut(&(way.1, way.0))
            .filter(|half| !half.finished)
            && let Some(received) = segment.acknowledged.and_then(|number| other.offset(number))
        {
            other.acknowledged |= received == other.next;
            if other.acknowledged && received > other.next + 1 && !segment.payload.is_empty() {
                other.received = received;
                self.deliver((way.1, way.0), false);
            }
        }
        let Some(half) = self.halves.get_mut(&way).filter(|half| !half.finished) else {
            return;
        };
        half.last = self.now;
        let Some(offset) = half.offset(sequence) else {
            return;
        };
        let end = offset + segment.payload.len() as u64;
        half.end = segment.closes.then_some(end).or(half.end);
        if end > half.next
            && half
                .ahead
                .get(&offset)
                .is_none_or(|(_, held)| held.len() < segment.payload.len())
            && end > offset
        {
            // The bookkeeping counts too, or single octets could pile up.
            half.ahead_octets += segment.payload.len() + 64;
            half.ahead
                .insert(offset, (self.now, segment.payload.to_vec()));
        }
        self.deliver(way, false);
    }

    fn deliver(&mut self, way: Way, at_end: bool) {
        let Some(half) = self.halves.get_mut(&way) else {
            return;
        };
        loop {
            let (resume, time) = match half.ahead.first_key_value() {
                None => (half.received, self.now),
                Some((&offset, &(since, _))) => {
                    let waits = !at_end
                        && half.ahead_octets <= MOST_AHEAD
                        && self.now < since + LONGEST_WAIT;
                    (
                        if waits {
                            offset.min(half.received)
                        } else {
                            offset
                        },
                        since,
                    )
                }
            };
            if resume > half.next {
                self.streams.gap(time, way.0, way.1, resume - half.next);
                half.next = resume;
            }
            let Some(first) = half
                .ahead
                .first_entry()
                .filter(|first| *first.key() <= half.next)
            else {
                break;
            };
            let (offset, (since, octets)) = first.remove_entry();
            half.ahead_octets = half.ahead_octets.saturating_sub(octets.len() + 64);
            let new = octets
                .get((half.next - offset) as usize..)
                .unwrap_or_default();
            half.next += new.len() as u64;
            if !self.streams.octets(since, way.0, way.1, new) {
                *half = Half {
                    end: Some(0),
                    ..Half::default()
                };
            }
        }
        if !half.finished && half.end.is_some_and(|end| end <= half.next) {
            *half = Half {
                finished: true,
                last: self.now,
                ..Half::default()
            };
            self.streams.closed(self.now, way.0, way.1);
            self.finished.push_back(way);
        }
        if self.finished.len() > MOST_FINISHED
            && let Some((from, to)) = self.finished.pop_front()
            && self
                .halves
                .get(&(from, to))
                .is_some_and(|half| half.finished)
        {
            self.halves.remove(&(from, to));
            self.halves.remove(&(to, from));
            self.streams.forget(self.now, from, to);
        }
    }

    fn make_room(&mut self) {
        if self.halves.len() >= MOST_OPEN {
            let mut ways: Vec<(Time, Way)> = self
                .halves
                .iter()
                .map(|(&way, half)| (half.last, way))
                .collect();
            ways.sort_unstable();
            for (_, way) in ways.into_iter().take(MOST_OPEN / 2) {
                self.halves.remove(&way);
                self.streams.forget(self.now, way.0, way.1);
            }
        }
    }

    /// Gives up waiting, and says at how many places EuroRadio octets are missing.
    pub(super) fn finish(&mut self) -> usize {
        let mut waiting: Vec<Way> = self
            .halves
            .iter()
            .filter(|(_, half)| !half.ahead.is_empty())
            .map(|(&way, _)| way)
            .collect();
        waiting.sort_unstable();
        for way in waiting {
            self.deliver(way, true);
        }
        self.streams.finish(self.now)
    }
}
