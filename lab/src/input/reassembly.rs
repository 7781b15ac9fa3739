//! From TCP segments to ordered octets, for the connections that carry EuroRadio.

use super::account::{Account, Fate, Unreadable};
use super::scraps::Scraps;
use super::streams::looks_like_ale;
use super::{Onlooker, Streams};
use etcs_protocol::{Time, ale};
use foldhash::HashMap;
use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;

/// A missing segment is given up when this many octets or this much time has passed it.
const MOST_AHEAD: usize = 256 << 10;
const LONGEST_WAIT: Time = Time::from_secs(20);
/// Closed and foreign directions are remembered, so that a retransmission starts nothing new.
const MOST_FINISHED: usize = 2048;
/// Past this many directions, the half that has been quiet longest is forgotten.
const MOST_OPEN: usize = 200_000;
/// The ports of EuroRadio without and with TLS, and the first misread as hexadecimal.
const PORTS: [u16; 3] = [7911, 7913, 0x7911];
/// No end acknowledges more than this past what the capture has shown.
const LARGEST_WINDOW: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Segment<'a> {
    pub(super) time: Time,
    pub(super) from: SocketAddr,
    pub(super) to: SocketAddr,
    pub(super) sequence: u32,
    pub(super) acknowledged: Option<u32>,
    pub(super) syn: bool,
    pub(super) opens: bool,
    pub(super) closes: bool,
    /// The capture lacks the end of its payload.
    pub(super) is_cut: bool,
    /// How many captured packets it came in.
    pub(super) packets: u64,
    pub(super) payload: &'a [u8],
}

impl Segment<'_> {
    /// The sequence number that acknowledges all of it.
    pub(super) fn end(&self) -> u32 {
        let flags = u32::from(self.syn) + u32::from(self.closes);
        self.sequence
            .wrapping_add(self.payload.len() as u32)
            .wrapping_add(flags)
    }

    /// What it is if its stream is not EuroRadio, as far as can be told.
    fn foreign_fate(&self) -> Fate {
        // A record of TLS: its type, and version 3.
        let is_tls = matches!(self.payload, [0x14..=0x17, 3, 0..=4, ..]);
        let has_our_port = [self.from, self.to]
            .iter()
            .any(|socket| PORTS.contains(&socket.port()));
        match (is_tls, has_our_port) {
            (true, true) => Fate::Unreadable(Unreadable::EncryptedEuroRadio),
            (true, false) => Fate::Unreadable(Unreadable::Encrypted),
            _ if self.is_cut
                && (self.payload.len() < ale::HEADER || looks_like_ale(self.payload)) =>
            {
                Fate::Unreadable(Unreadable::SnapLength)
            }
            _ => Fate::Foreign,
        }
    }
}

pub(super) type Way = (SocketAddr, SocketAddr);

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
    /// The capture has a segment of the other direction.
    is_answered: bool,
    /// Where the other direction starts, if this one has answered its SYN.
    other_origin: Option<u32>,
    /// It has finished, and was EuroRadio.
    was_read: bool,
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
    pub(super) account: Account,
    /// The packets of connections that have not shown yet what they are.
    undecided: HashMap<Way, u64>,
    halves: HashMap<Way, Half>,
    scraps: Scraps,
    finished: VecDeque<Way>,
    now: Time,
}

impl Reassembly {
    pub(super) fn new(onlooker: Onlooker) -> Self {
        Self {
            streams: Streams::new(onlooker, false),
            account: Account::default(),
            undecided: HashMap::default(),
            // A table that is over half full grows when entries come and go.
            halves: HashMap::with_capacity_and_hasher(2 * MOST_FINISHED, Default::default()),
            scraps: Scraps::default(),
            finished: VecDeque::new(),
            now: Time::ZERO,
        }
    }

    /// Whether a segment of what may be EuroRadio acknowledges something that has not come yet.
    pub(super) fn is_early(&self, segment: &Segment<'_>) -> bool {
        // A made-up capture acknowledges 0 throughout.
        let has_content = segment.syn || segment.closes || !segment.payload.is_empty();
        let Some(acknowledged) = segment
            .acknowledged
            .filter(|&number| has_content && number != 0)
        else {
            return false;
        };
        match self.halves.get(&(segment.to, segment.from)) {
            Some(other) => {
                let ahead = other
                    .offset(acknowledged)
                    .and_then(|offset| offset.checked_sub(other.next));
                !other.finished && ahead.is_some_and(|ahead| (2..LARGEST_WINDOW).contains(&ahead))
            }
            None => match self.halves.get(&(segment.from, segment.to)) {
                Some(own) => !own.finished && !own.is_answered,
                None => segment.syn || looks_like_ale(segment.payload),
            },
        }
    }

    pub(super) fn segment(&mut self, segment: &Segment<'_>) {
        let (from, to) = (segment.from, segment.to);
        let before = self.streams.fate(from, to);
        self.follow(segment);
        let pair = (from.min(to), from.max(to));
        let is_open = || {
            self.halves
                .get(&(from, to))
                .is_some_and(|half| !half.finished)
        };
        let foreign = segment.foreign_fate();
        let fate = match self.streams.fate(from, to).or(before) {
            Some(Fate::Read) if segment.is_cut => Fate::Unreadable(Unreadable::SnapLength),
            Some(fate) => fate,
            None if foreign == Fate::Foreign && is_open() => {
                *self.undecided.entry(pair).or_default() += segment.packets;
                return;
            }
            // The last acknowledgements of a connection that has ended.
            None if self
                .halves
                .get(&(from, to))
                .is_some_and(|half| half.was_read) =>
            {
                Fate::Read
            }
            None => foreign,
        };
        let earlier = if self.undecided.is_empty() {
            None
        } else {
            self.undecided.remove(&pair)
        };
        self.account
            .count(fate, segment.packets + earlier.unwrap_or(0));
    }

    fn follow(&mut self, segment: &Segment<'_>) {
        let way = (segment.from, segment.to);
        let sequence = segment.sequence.wrapping_add(segment.syn.into());
        self.now = segment.time;
        let known = self.halves.get(&way);
        let is_short = (1..ale::HEADER).contains(&segment.payload.len()) && !segment.is_cut;
        if known.is_none()
            && is_short
            && !segment.syn
            && let Some((sequence, octets)) = self.scraps.add(way, sequence, segment.payload)
        {
            return self.follow(&Segment {
                sequence,
                payload: &octets,
                ..*segment
            });
        }
        // A connection whose start was missed is found by its first good ALE header.
        let starts = match known {
            Some(half) => segment.syn && (half.origin != sequence || half.finished),
            None => {
                segment.syn
                    || matches!(ale::packet_size(segment.payload), Ok(Some(_)))
                    || looks_like_ale(segment.payload)
            }
        };
        if starts {
            if segment.opens {
                self.halves.remove(&(way.1, way.0));
                self.streams.opened(self.now, way.0, way.1);
            }
            self.make_room();
            // Counted from the true start, what the capture lacks of it shows as a gap.
            let other = self.halves.get(&(way.1, way.0)).filter(|_| !segment.syn);
            self.halves.insert(
                way,
                Half {
                    origin: other
                        .and_then(|other| other.other_origin)
                        .unwrap_or(sequence),
                    other_origin: segment
                        .acknowledged
                        .filter(|&number| segment.syn && number != 0),
                    ..Half::default()
                },
            );
        }
        let other = self.halves.get_mut(&(way.1, way.0));
        let has_other = other.map(|other| other.is_answered = true).is_some();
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
        half.is_answered |= has_other;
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
            if !self
                .streams
                .captured(since, way.0, way.1, new, half.is_answered)
            {
                *half = Half {
                    end: Some(0),
                    ..Half::default()
                };
            }
        }
        if !half.finished && half.end.is_some_and(|end| end <= half.next) {
            *half = Half {
                finished: true,
                was_read: self.streams.fate(way.0, way.1).is_some(),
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
            self.give_up_undecided();
        }
    }

    fn give_up_undecided(&mut self) {
        let packets = self.undecided.drain().map(|(_, packets)| packets).sum();
        self.account.count(Fate::Foreign, packets);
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
        self.give_up_undecided();
        self.streams.finish(self.now)
    }
}
