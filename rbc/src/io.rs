//! What every part of the RBC is lent: the time, the settings and the way out.

use crate::config::{Config, Missions};
use etcs_link::{Event, Output};
use etcs_protocol::{EtcsId, Time, Timers};
use std::collections::VecDeque;

#[derive(Debug)]
pub(crate) struct Io {
    now: Time,
    config: Config,
    out: VecDeque<Output>,
}

impl Io {
    pub(crate) fn new(config: Config) -> Self {
        Self {
            now: Time::ZERO,
            config,
            out: VecDeque::new(),
        }
    }

    pub(crate) fn now(&self) -> Time {
        self.now
    }

    pub(crate) fn set_time(&mut self, now: Time) {
        self.now = now;
    }

    pub(crate) fn config(&self) -> &Config {
        &self.config
    }

    pub(crate) fn timers(&self) -> &Timers {
        &self.config.timers
    }

    pub(crate) fn missions(&self) -> &Missions {
        &self.config.mission
    }

    /// How long a connection may stand without a session.
    pub(crate) fn idle_limit(&self) -> Time {
        self.timers().session_hold.max(self.timers().establish)
    }

    pub(crate) fn output(&mut self, output: Output) {
        self.out.push_back(output);
    }

    pub(crate) fn emit(&mut self, event: Event) {
        self.output(Output::Event(event));
    }

    pub(crate) fn note(&mut self, train: EtcsId, text: impl Into<String>) {
        self.emit(Event::note(train, text));
    }

    pub(crate) fn take_output(&mut self) -> Option<Output> {
        self.out.pop_front()
    }
}
