//! The indication of one safe connection (Subset-026 3.5.7, tables 1 and 2).

use crate::io::Io;
use etcs_link::Indication;
use etcs_protocol::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Indicator {
    status: Indication,
    /// The "connection status" timer.
    due: Option<Time>,
    /// In start of mission the last attempt decides, not the timer.
    start_of_mission: bool,
}

impl Indicator {
    pub(crate) fn new(start_of_mission: bool) -> Self {
        Self {
            status: Indication::NoConnection,
            due: None,
            start_of_mission,
        }
    }

    pub(super) fn status(&self) -> Indication {
        self.status
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.due
    }

    /// 3.5.7.3
    pub(super) fn calling(&mut self, opening: bool, io: &Io) {
        self.start_of_mission &= opening;
        if !self.start_of_mission && self.status != Indication::Lost {
            self.due
                .get_or_insert(io.now() + io.timers().connection_status);
        }
    }

    /// Condition 4.
    pub(super) fn up(&mut self) {
        self.status = Indication::Up;
        self.due = None;
    }

    /// Condition 1.
    pub(super) fn failed(&mut self) {
        if self.start_of_mission {
            self.status = Indication::Lost;
        }
    }

    /// Conditions 3, 5, 6 and 7, and 3.5.7.4.
    pub(super) fn stopped(&mut self) {
        self.status = Indication::NoConnection;
        self.due = None;
    }

    /// Condition 2.
    pub(super) fn advance(&mut self, io: &Io) {
        if io.expired(&mut self.due) {
            self.status = Indication::Lost;
        }
    }
}
