//! Messages that the train must discard, unless its next reports show another state.

use super::train_state::State;
use crate::language::variables::T_TRAIN;
use crate::modes::{Facts, Information, Rejection};
use crate::{Finding, Gravity, Time};

/// A peer cannot make more than this many be kept.
const MOST_KEPT: usize = 32;

/// Something that every state so far must discard.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Suspect {
    pub(super) message: u8,
    pub(super) packet: Option<u8>,
    pub(super) stamp: T_TRAIN,
    pub(super) information: Information,
    pub(super) facts: Facts,
    pub(super) rejection: Rejection,
    /// The train has acknowledged the message, so its next report settles the matter.
    pub(super) has_arrived: bool,
    pub(super) due: Time,
}

impl Suspect {
    fn finding(&self) -> Finding {
        let part = self
            .packet
            .map(|number| format!("packet {number} of "))
            .unwrap_or_default();
        let text = format!(
            "the train must discard {part}message {} with T_TRAIN {}, because {}",
            self.message, self.stamp.0, self.rejection
        );
        Finding::new(Gravity::Remark, self.rejection.clause(), text)
    }
}

/// The suspects of one dialogue. A message that changes nothing for them does not walk the list.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Suspects {
    list: Vec<Suspect>,
    /// The earliest `due` in the list.
    next_due: Option<Time>,
    /// A report of this state would change nothing.
    confirmed_by: Option<State>,
}

impl Suspects {
    pub(super) fn is_full(&self) -> bool {
        self.list.len() >= MOST_KEPT
    }

    /// Those of the trackside's latest message, if it has this stamp.
    fn of_latest(&self, stamp: T_TRAIN) -> impl Iterator<Item = &Suspect> {
        let newest_first = self.list.iter().rev();
        newest_first.take_while(move |suspect| suspect.stamp == stamp)
    }

    pub(super) fn has_latest(&self, stamp: T_TRAIN) -> bool {
        self.of_latest(stamp).next().is_some()
    }

    /// Adds what the train must discard in `state`.
    pub(super) fn add(&mut self, suspect: Suspect, state: State) {
        // One finding is enough for a message that is discarded whole.
        let is_told = self
            .of_latest(suspect.stamp)
            .any(|earlier| earlier.rejection == suspect.rejection);
        if self.is_full() || is_told {
            return;
        }
        self.confirmed_by = self.confirmed_by.filter(|&confirmed| confirmed == state);
        self.next_due = Some(self.next_due.unwrap_or(Time::MAX).min(suspect.due));
        self.list.push(suspect);
    }

    pub(super) fn retain(&mut self, stays: impl FnMut(&mut Suspect) -> bool) {
        self.list.retain_mut(stays);
        self.next_due = self.list.iter().map(|suspect| suspect.due).min();
    }

    /// The train has acknowledged the message with this stamp.
    pub(super) fn arrived(&mut self, stamp: T_TRAIN) {
        for suspect in &mut self.list {
            if suspect.stamp == stamp {
                suspect.has_arrived = true;
                self.confirmed_by = None;
            }
        }
    }

    /// The train reports `state`, which clears what it would accept.
    pub(super) fn reported(&mut self, now: Time, state: State) {
        if self.confirmed_by.replace(state) == Some(state) {
            return;
        }
        self.retain(|suspect| {
            let stands =
                suspect.due <= now || state.rejects(suspect.information, suspect.facts).is_some();
            if suspect.has_arrived {
                suspect.due = suspect.due.min(now);
            }
            stands
        });
    }

    /// The number of the oldest message.
    pub(super) fn first(&self) -> Option<u8> {
        self.list.first().map(|suspect| suspect.message)
    }

    pub(super) fn next_due(&self) -> Option<Time> {
        self.next_due
    }

    /// Gives the findings that are certain by now, each once.
    pub(super) fn take_certain(&mut self, now: Time) -> Vec<Finding> {
        let mut findings = Vec::new();
        if self.next_due.is_some_and(|due| due <= now) {
            self.retain(|suspect| {
                if suspect.due <= now {
                    findings.push(suspect.finding());
                }
                suspect.due > now
            });
        }
        findings
    }
}
