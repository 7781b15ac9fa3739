//! The balise groups that the train has passed.

use crate::command::Passage;
use etcs_protocol::Distance;
use etcs_protocol::language::variables::{NID_LRBG, Q_DIR, Q_ORIENTATION};

/// The on-board accepts information that refers to this many last groups (3.6.2.2.2).
const GROUPS: usize = 8;

/// A balise group that the train has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Group {
    pub(crate) id: NID_LRBG,
    pub(crate) at: Distance,
    pub(crate) passage: Passage,
}

impl Group {
    /// Whether information for `q_dir` holds for this train (3.6.3.1.3, 3.6.3.1.4).
    pub(crate) fn admits(self, q_dir: Q_DIR) -> bool {
        match self.passage {
            _ if q_dir == Q_DIR::BOTH => true,
            Passage::Nominal => q_dir == Q_DIR::NOMINAL,
            Passage::Reverse => q_dir == Q_DIR::REVERSE,
            Passage::Single => false,
        }
    }

    /// The place at `shift` from it, which counts in its nominal direction (7.5.1.22).
    pub(crate) fn shifted(self, shift: Distance) -> Distance {
        match self.passage {
            Passage::Reverse => self.at - shift,
            Passage::Nominal | Passage::Single => self.at + shift,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Groups {
    /// The last ones, newest first.
    passed: Vec<Group>,
    /// The last ones that the train has reported, newest first.
    reported: Vec<NID_LRBG>,
}

impl Groups {
    pub(crate) fn last(&self) -> Option<Group> {
        self.passed.first().copied()
    }

    pub(crate) fn previous(&self) -> Option<Group> {
        self.passed.get(1).copied()
    }

    pub(crate) fn find(&self, id: NID_LRBG) -> Option<Group> {
        self.passed.iter().copied().find(|group| group.id == id)
    }

    pub(crate) fn identities(&self) -> Vec<NID_LRBG> {
        self.passed.iter().map(|group| group.id).collect()
    }

    pub(crate) fn pass(&mut self, group: Group) {
        self.passed.retain(|old| old.id != group.id);
        self.passed.insert(0, group);
        // 3.6.2.2.2 c: a trackside may refer to a group that was reported long ago.
        let mut older = self.passed.split_off(self.passed.len().min(GROUPS));
        older.retain(|group| self.reported.contains(&group.id));
        self.passed.append(&mut older);
    }

    pub(crate) fn note_report(&mut self) {
        if let Some(last) = self.last() {
            self.reported.retain(|&id| id != last.id);
            self.reported.insert(0, last.id);
            self.reported.truncate(GROUPS);
        }
    }

    /// The train has changed cab, so the odometer counts the other way.
    pub(super) fn turn(&mut self) {
        for group in &mut self.passed {
            group.at = -group.at;
            group.passage = match group.passage {
                Passage::Nominal => Passage::Reverse,
                Passage::Reverse => Passage::Nominal,
                Passage::Single => Passage::Single,
            };
        }
    }

    /// Whether the train faces the way from the previous group to the last.
    pub(super) fn faces_onwards(&self) -> Option<bool> {
        Some(self.last()?.at >= self.previous()?.at)
    }

    /// Gives a single balise the direction of message 45 (3.4.2.3.3.6).
    pub(crate) fn assign(&mut self, id: NID_LRBG, orientation: Q_ORIENTATION) {
        // The orientation is that of the way from the previous group to this one.
        let onwards =
            self.last().is_none_or(|last| last.id != id) || self.faces_onwards() != Some(false);
        for group in &mut self.passed {
            if group.id == id && group.passage == Passage::Single {
                let nominal = (orientation == Q_ORIENTATION::NOMINAL) == onwards;
                group.passage = if nominal {
                    Passage::Nominal
                } else {
                    Passage::Reverse
                };
            }
        }
    }
}
