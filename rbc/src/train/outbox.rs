//! Messages to one train that wait for a stamp, a connection or an answer.

use super::clock::Clock;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::{Time, Timers};
use std::collections::VecDeque;

/// More than this wait only if a train asks for answers faster than its clock ticks.
const MOST_WAITING: usize = 64;

/// What ends the repetition of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Until {
    /// It is sent once.
    Sent,
    /// Message 146 (3.16.3.5).
    Acknowledged,
    /// Message 159 or 154 (3.5.4.7.1).
    Reported,
    /// Message 156.
    Terminated,
}

/// Who has written a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Author {
    Rbc,
    /// A user's message is never withdrawn, and keeps a stamp that it was given.
    User {
        gave_stamp: bool,
    },
}

/// Why a message is given up.
#[derive(Debug, thiserror::Error)]
pub(super) enum Lost {
    #[error("a message is dropped: over the limit of {MOST_WAITING} that wait to be sent")]
    Full,
    #[error("message {number} has no answer after {sendings} sendings")]
    Unanswered { number: u8, sendings: usize },
}

#[derive(Debug)]
struct Letter {
    bytes: Vec<u8>,
    until: Until,
    author: Author,
    /// The stamps under which it has left.
    sendings: Vec<T_TRAIN>,
}

impl Letter {
    fn can_be_withdrawn(&self) -> bool {
        self.author == Author::Rbc && matches!(self.until, Until::Sent | Until::Acknowledged)
    }
}

#[derive(Debug, Default)]
pub(super) struct Outbox {
    clock: Clock,
    waiting: VecDeque<Letter>,
    /// Sent and not answered, in the order in which they are due again.
    unanswered: VecDeque<(Time, Letter)>,
    last_sent: Time,
}

impl Outbox {
    pub(super) fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    pub(super) fn last_sent(&self) -> Time {
        self.last_sent
    }

    /// Notes the stamp of a message from the train.
    pub(super) fn heard(&mut self, stamp: T_TRAIN, now: Time) {
        self.clock.heard(stamp, now);
    }

    pub(super) fn forget_clock(&mut self) {
        self.clock = Clock::default();
    }

    pub(super) fn clear(&mut self) {
        self.waiting.clear();
        self.unanswered.clear();
    }

    /// The RBC's own messages that are not sent yet, or not acknowledged.
    pub(super) fn open(&self) -> impl Iterator<Item = &[u8]> {
        let letters = self
            .unanswered
            .iter()
            .map(|(_, letter)| letter)
            .chain(&self.waiting);
        letters
            .filter(|letter| letter.can_be_withdrawn())
            .map(|letter| letter.bytes.as_slice())
    }

    /// Drops those of [`Self::open`] that `is_unwanted` picks.
    pub(super) fn withdraw(&mut self, mut is_unwanted: impl FnMut(&[u8]) -> bool) {
        let mut stays =
            |letter: &Letter| !(letter.can_be_withdrawn() && is_unwanted(&letter.bytes));
        self.unanswered.retain(|(_, letter)| stays(letter));
        self.waiting.retain(stays);
    }

    /// Queues an encoded message.
    pub(super) fn push(
        &mut self,
        bytes: Vec<u8>,
        author: Author,
        until: Until,
    ) -> Result<(), Lost> {
        if self.waiting.len() >= MOST_WAITING {
            return Err(Lost::Full);
        }
        self.waiting.push_back(Letter {
            bytes,
            until,
            author,
            sendings: Vec::new(),
        });
        Ok(())
    }

    /// Ends the repetition of what waits for `answer`, and for message 146 has left with `stamp`.
    pub(super) fn answered(&mut self, answer: Until, stamp: Option<T_TRAIN>) {
        let is_answered = |letter: &Letter| {
            letter.until == answer && stamp.is_none_or(|stamp| letter.sendings.contains(&stamp))
        };
        self.unanswered.retain(|(_, letter)| !is_answered(letter));
        self.waiting.retain(|letter| !is_answered(letter));
    }

    /// Makes an unanswered message 32 wait for `time`.
    pub(super) fn postpone_version(&mut self, time: Time) {
        for letter in std::mem::take(&mut self.waiting) {
            match letter.until {
                Until::Reported => self.unanswered.push_back((time, letter)),
                _ => self.waiting.push_back(letter),
            }
        }
    }

    /// What the old connection may have lost goes first on the new one.
    pub(super) fn resend(&mut self) {
        while let Some((_, letter)) = self.unanswered.pop_back() {
            self.waiting.push_front(letter);
        }
    }

    /// Queues the repetitions that are due. It stops at a message that has had all of its own.
    pub(super) fn repeat(&mut self, now: Time, timers: &Timers) -> Result<(), Lost> {
        while let Some((_, letter)) = self.unanswered.pop_front_if(|(due, _)| *due <= now) {
            let sendings = letter.sendings.len();
            if sendings > timers.repetitions.into() {
                let number = letter.bytes.first().copied().unwrap_or_default();
                return Err(Lost::Unanswered { number, sendings });
            }
            self.waiting.push_back(letter);
        }
        Ok(())
    }

    /// The next message to send, if a stamp is free.
    pub(super) fn take(&mut self, now: Time, timers: &Timers) -> Option<Vec<u8>> {
        if self.waiting.is_empty() {
            return None;
        }
        let stamp = self.clock.stamp(now)?;
        let mut letter = self.waiting.pop_front()?;
        if self.waiting.is_empty() {
            // Among thousands of trains, room that is kept is in no cache when it is next needed.
            self.waiting = VecDeque::new();
        }
        if letter.author != (Author::User { gave_stamp: true }) {
            stamp.write_into(&mut letter.bytes);
        }
        self.last_sent = now;
        if letter.until == Until::Sent {
            return Some(letter.bytes);
        }
        let bytes = letter.bytes.clone();
        letter.sendings.push(stamp);
        if self.unanswered.len() >= MOST_WAITING {
            self.unanswered.pop_front();
        }
        self.unanswered.push_back((now + timers.repetition, letter));
        Some(bytes)
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let stamp = (!self.waiting.is_empty()).then(|| self.clock.ready());
        let repetition = self.unanswered.front().map(|(due, _)| *due);
        [stamp, repetition].into_iter().flatten().min()
    }

    /// Reads what the next message will need, to bring it into the cache.
    pub(super) fn warm(&self) {
        std::hint::black_box((self.clock, self.last_sent));
    }
}
