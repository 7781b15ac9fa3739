//! What every part of the on-board is lent: the time, the settings and the way out.

use crate::config::Config;
use crate::recorder::Recorder;
use etcs_link::{ConnId, Event, Output};
use etcs_protocol::juridical::Content;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::{Direction, EtcsId, Finding, Gravity, TICK, Time, Timers};
use std::{collections::VecDeque, sync::Arc};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Io {
    now: Time,
    config: Arc<Config>,
    out: VecDeque<Output>,
    /// Whether a trackside without an address can be looked up.
    dns: bool,
    dialled: u32,
    /// Boxed, because most trains have none.
    pub(crate) recorder: Option<Box<Recorder>>,
}

impl Io {
    pub(crate) fn new(config: Config) -> Self {
        Self {
            now: Time::ZERO,
            config: Arc::new(config),
            out: VecDeque::new(),
            dns: false,
            dialled: 0,
            recorder: None,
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

    pub(crate) fn id(&self) -> EtcsId {
        EtcsId::engine(self.config.engine)
    }

    pub(crate) fn has_dns(&self) -> bool {
        self.dns
    }

    pub(crate) fn set_dns(&mut self, dns: bool) {
        self.dns = dns;
    }

    /// The engine number is part of it, so that many trains can share one stack.
    pub(crate) fn next_conn(&mut self) -> ConnId {
        self.dialled = self.dialled.wrapping_add(1);
        ConnId(u64::from(self.id().number()) << 32 | u64::from(self.dialled))
    }

    pub(crate) fn clock(&self) -> T_TRAIN {
        T_TRAIN(self.config.clock).after(self.now)
    }

    pub(crate) fn next_tick(&self) -> Time {
        let ticks = self.now.as_millis() / TICK.as_millis() + 1;
        Time::from_millis((ticks * TICK.as_millis()) as u64)
    }

    /// Clears a deadline that has come, and says so.
    pub(crate) fn expired(&self, deadline: &mut Option<Time>) -> bool {
        deadline.take_if(|due| *due <= self.now).is_some()
    }

    pub(crate) fn output(&mut self, output: Output) {
        self.out.push_back(output);
    }

    /// Tells the juridical recorder, if there is one.
    pub(crate) fn record(&mut self, event: impl FnOnce() -> Content) {
        if let Some(recorder) = &mut self.recorder {
            recorder.note(event());
        }
    }

    pub(crate) fn emit(&mut self, event: Event) {
        if let Event::Message {
            peer, sent, bytes, ..
        } = &event
        {
            let direction = if *sent {
                Direction::TrainToTrack
            } else {
                Direction::TrackToTrain
            };
            self.record(|| Content::Radio(*peer, direction, bytes.clone()));
        }
        self.output(Output::Event(event));
    }

    pub(crate) fn note(&mut self, peer: impl Into<Option<EtcsId>>, text: impl Into<String>) {
        self.emit(Event::note(peer, text));
    }

    /// Publishes a finding about something that the train does not act on.
    pub(crate) fn blame(&mut self, peer: EtcsId, clause: &'static str, text: impl Into<String>) {
        self.emit(Event::finding(
            peer,
            Finding::new(Gravity::Fatal, clause, text),
        ));
    }

    pub(crate) fn outputs_waiting(&self) -> usize {
        self.out.len()
    }

    pub(crate) fn take_output(&mut self) -> Option<Output> {
        self.out.pop_front()
    }
}
