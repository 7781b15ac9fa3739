//! Puts the two directions of a connection in order where each was captured with its own clock.
//!
//! A segment cannot have left before what it acknowledges. One that seems to has the capture
//! searched ahead for that, and the other direction's clock is then set back to fit.

use super::reassembly::{Reassembly, Segment, Way};
use etcs_protocol::Time;
use foldhash::HashMap;
use std::collections::VecDeque;

/// How far ahead the capture is searched: in memory, and in segments of one direction.
const MOST_HELD: usize = 4 << 20;
const MOST_SEARCHED: usize = 64;
/// What holding a segment costs besides its payload.
const BOOKKEEPING: usize = 256;
/// Past this many directions with a wrong clock, what is known of them is forgotten.
const MOST_CLOCKS: usize = 100_000;

struct Held {
    number: u64,
    header: Segment<'static>,
    payload: Vec<u8>,
}

impl Held {
    fn segment(&self) -> Segment<'_> {
        Segment {
            payload: &self.payload,
            ..self.header
        }
    }
}

#[derive(Default)]
pub(super) struct Taps {
    /// The held segments as they came. One that was taken early stays here until its turn.
    order: VecDeque<(Way, u64)>,
    held: HashMap<Way, VecDeque<Held>>,
    octets: usize,
    count: u64,
    /// By how much a direction's clock is ahead.
    leads: HashMap<Way, Time>,
    greatest_lead: Option<Time>,
}

impl Taps {
    pub(super) fn segment(&mut self, segment: &Segment<'_>, reassembly: &mut Reassembly) {
        if self.order.is_empty() && !reassembly.is_early(segment) {
            return self.pass(segment, reassembly);
        }
        let way = (segment.from, segment.to);
        self.count += 1;
        self.octets += segment.payload.len() + BOOKKEEPING;
        self.order.push_back((way, self.count));
        self.held.entry(way).or_default().push_back(Held {
            number: self.count,
            header: Segment {
                payload: &[],
                ..*segment
            },
            payload: segment.payload.to_vec(),
        });
        while self.release_one(reassembly, self.octets > MOST_HELD) {}
    }

    fn corrected(&self, segment: &Segment<'_>) -> Time {
        let lead = self.leads.get(&(segment.from, segment.to)).copied();
        segment.time.saturating_sub(lead.unwrap_or_default())
    }

    fn pass(&self, segment: &Segment<'_>, reassembly: &mut Reassembly) {
        reassembly.segment(&Segment {
            time: self.corrected(segment),
            ..*segment
        });
    }

    fn pass_next(&mut self, way: Way, reassembly: &mut Reassembly) {
        let Some(held) = self.held.get_mut(&way).and_then(VecDeque::pop_front) else {
            return;
        };
        if self.held.get(&way).is_some_and(VecDeque::is_empty) {
            self.held.remove(&way);
        }
        self.octets -= held.payload.len() + BOOKKEEPING;
        self.pass(&held.segment(), reassembly);
    }

    /// How many held segments of the other direction lead up to exactly what `early`
    /// acknowledges, and the time of the last.
    fn acknowledged_by(&self, early: &Segment<'_>) -> Option<(usize, Time)> {
        let others = self
            .held
            .get(&(early.to, early.from))?
            .iter()
            .take(MOST_SEARCHED);
        let mut others = others.map(Held::segment).enumerate();
        let (index, last) = others.find(|(_, other)| {
            other.end() != other.sequence && Some(other.end()) == early.acknowledged
        })?;
        Some((index + 1, last.time))
    }

    /// Passes the oldest segment on, unless it must wait. False if there is no more to do now.
    pub(super) fn release_one(&mut self, reassembly: &mut Reassembly, cannot_wait: bool) -> bool {
        let Some(&(way, number)) = self.order.front() else {
            return false;
        };
        let oldest = self.held.get(&way).and_then(VecDeque::front);
        if let Some(oldest) = oldest
            .filter(|held| held.number == number)
            .map(Held::segment)
        {
            if reassembly.is_early(&oldest) {
                match self.acknowledged_by(&oldest) {
                    Some((count, time)) => {
                        self.note_lead(
                            (way.1, way.0),
                            time.saturating_sub(self.corrected(&oldest)),
                        );
                        (0..count).for_each(|_| self.pass_next((way.1, way.0), reassembly));
                    }
                    None if cannot_wait => {}
                    None => return false,
                }
            }
            self.pass_next(way, reassembly);
        }
        self.order.pop_front();
        true
    }

    fn note_lead(&mut self, way: Way, lead: Time) {
        if self.leads.len() >= MOST_CLOCKS {
            self.leads.clear();
        }
        let known = self.leads.entry(way).or_default();
        *known = lead.max(*known);
        self.greatest_lead = self.greatest_lead.max(Some(lead));
    }

    /// None if no segment was out of order.
    pub(super) fn greatest_lead(&self) -> Option<Time> {
        self.greatest_lead
    }
}
