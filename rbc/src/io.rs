//! What every session of the RBC shares: the time, the settings and the way out.

use crate::Config;
use etcs_link::{Event, Output};
use etcs_protocol::Time;
use std::collections::VecDeque;

#[derive(Debug)]
pub(crate) struct Io {
    pub(crate) now: Time,
    pub(crate) config: Config,
    pub(crate) line: etcs_link::line::Line,
    pub(crate) out: VecDeque<Output>,
}

impl Io {
    /// How long a connection may stand without a session.
    pub(crate) fn idle_limit(&self) -> Time {
        self.config
            .timers
            .session_hold
            .max(self.config.timers.establish)
    }

    pub(crate) fn emit(&mut self, event: Event) {
        self.out.push_back(Output::Event(event));
    }
}
