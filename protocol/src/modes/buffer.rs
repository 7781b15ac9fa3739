//! What waits for a level transition or an RBC handover (Subset-026 4.8.2.1 c, 4.8.5).

use super::information::Information;
use std::collections::VecDeque;

/// 4.8.5.1 and 4.8.5.2
const SETS: usize = 3;

/// What becomes of information from the accepting RBC, before that supervises the train.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FromAccepting {
    /// It is used at once.
    Accepted,
    /// It waits for the border.
    Buffered,
    /// It is discarded.
    Rejected,
}

impl Information {
    /// The second filter (4.8.2.1 c).
    pub fn from_accepting_rbc(self) -> FromAccepting {
        use Information::*;
        match self {
            TrainDataAck | SessionOrder => FromAccepting::Accepted,
            RbcTransition | ShortenRequest | StopRevocation | LssmaOn | LssmaOff => {
                FromAccepting::Rejected
            }
            _ => FromAccepting::Buffered,
        }
    }
}

/// The last three sets of information, each the waiting part of one message.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TransitionBuffer<T>(VecDeque<T>);

impl<T> Default for TransitionBuffer<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> TransitionBuffer<T> {
    /// Stores a set, and gives the oldest if that has to make room (4.8.5.3).
    pub fn push(&mut self, set: T) -> Option<T> {
        self.0.push_back(set);
        if self.0.len() > SETS {
            self.0.pop_front()
        } else {
            None
        }
    }

    /// The sets, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }

    /// Deletes the sets that `keep` refuses (4.8.5.4).
    pub fn retain(&mut self, keep: impl FnMut(&T) -> bool) {
        self.0.retain(keep);
    }

    /// Empties it, and gives the sets in the order in which they came (4.8.5.5).
    pub fn release(&mut self) -> Vec<T> {
        std::mem::take(&mut self.0).into()
    }
}
