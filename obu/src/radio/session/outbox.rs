//! Messages that wait for a new stamp, since no two may share one (Subset-026 3.16.3.3.2).

use super::repetitions::Repeated;
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::variables::T_TRAIN;
use std::collections::VecDeque;

/// More than this wait only if a peer asks for answers faster than the clock ticks.
const MOST_WAITING: usize = 256;
/// An answer may quote one of this many last questions.
const MOST_ASKED: usize = 8;

/// A message whose stamp the answer quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    TrainData,
    Shunting,
}

impl Question {
    /// Its `NID_MESSAGE`.
    pub(super) fn number(self) -> u8 {
        match self {
            Self::TrainData => TrainBody::TrainData.number(),
            Self::Shunting => TrainBody::ShuntingRequest.number(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Letter {
    pub(super) bytes: Vec<u8>,
    /// A user gave its stamp.
    pub(super) stamped: bool,
    /// The repetition whose wait starts when it leaves.
    pub(super) starts: Option<Repeated>,
}

#[derive(Debug, thiserror::Error)]
#[error("a message is dropped: over the limit of {MOST_WAITING} that wait for a stamp")]
pub(super) struct Full;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Outbox {
    waiting: VecDeque<Letter>,
    last: Option<T_TRAIN>,
    /// Newest first.
    asked: Vec<(Question, T_TRAIN)>,
}

impl Outbox {
    pub(super) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub(super) fn has_asked(&self, question: Question, stamp: T_TRAIN) -> bool {
        self.asked.contains(&(question, stamp))
    }

    /// Whether that question has left again since it left with `stamp`.
    pub(super) fn has_asked_again(&self, question: Question, stamp: T_TRAIN) -> bool {
        let last = self.asked.iter().find(|(asked, _)| *asked == question);
        self.has_asked(question, stamp) && last != Some(&(question, stamp))
    }

    pub(super) fn push(&mut self, letter: Letter) -> Result<(), Full> {
        if self.waiting.len() >= MOST_WAITING && letter.starts.is_none() {
            return Err(Full);
        }
        self.waiting.push_back(letter);
        Ok(())
    }

    pub(super) fn clear(&mut self) {
        self.waiting.clear();
    }

    /// The next message, with this stamp; none if the stamp is used already.
    pub(super) fn take(&mut self, stamp: T_TRAIN) -> Option<Letter> {
        if self.last == Some(stamp) {
            return None;
        }
        let mut letter = self.waiting.pop_front()?;
        if !letter.stamped {
            stamp.write_into(&mut letter.bytes);
        }
        self.last = Some(stamp);
        for question in [Question::TrainData, Question::Shunting] {
            if letter.bytes.first() == Some(&question.number()) {
                self.asked.insert(0, (question, stamp));
                self.asked.truncate(MOST_ASKED);
            }
        }
        Some(letter)
    }
}
