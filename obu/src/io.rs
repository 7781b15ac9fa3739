//! What every part of the on-board shares: the time, the settings and the way out.

use crate::Config;
use etcs_link::{ConnId, Event, Output};
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::{EtcsId, TICK, Time};
use std::{collections::VecDeque, sync::Arc};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Io {
    pub(crate) now: Time,
    pub(crate) config: Arc<Config>,
    pub(crate) id: EtcsId,
    pub(crate) out: VecDeque<Output>,
    /// Whether a trackside without an address can be looked up.
    pub(crate) dns: bool,
    dialled: u32,
}

impl Io {
    pub(crate) fn new(id: EtcsId, config: Arc<Config>) -> Self {
        Self {
            now: Time::ZERO,
            config,
            id,
            out: VecDeque::new(),
            dns: false,
            dialled: 0,
        }
    }

    /// The engine number is part of it, so that many trains can share one stack.
    pub(crate) fn next_conn(&mut self) -> ConnId {
        self.dialled = self.dialled.wrapping_add(1);
        ConnId(u64::from(self.id.number()) << 32 | u64::from(self.dialled))
    }

    pub(crate) fn clock(&self) -> T_TRAIN {
        T_TRAIN(self.config.clock).after(self.now)
    }

    pub(crate) fn next_tick(&self) -> Time {
        Time::from_millis(((self.now.as_millis() / TICK.as_millis() + 1) * TICK.as_millis()) as u64)
    }

    pub(crate) fn emit(&mut self, event: Event) {
        self.out.push_back(Output::Event(event));
    }

    pub(crate) fn note(&mut self, peer: impl Into<Option<EtcsId>>, text: impl Into<String>) {
        self.emit(Event::note(peer, text));
    }

    /// Clears a deadline that has come, and says so.
    pub(crate) fn expired(&self, deadline: &mut Option<Time>) -> bool {
        deadline.take_if(|due| *due <= self.now).is_some()
    }
}
