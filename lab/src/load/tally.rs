//! The counts and times of a load run.

use etcs_protocol::Time;
use hdrhistogram::Histogram;
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// Kinds of problem that are told apart.
const MOST_PROBLEMS: usize = 20;

/// How often each kind of problem came up.
#[derive(Default)]
pub(super) struct Problems(pub(super) BTreeMap<String, u64>);

impl Problems {
    pub(super) fn add(&mut self, text: String) {
        let has_room = self.0.len() < MOST_PROBLEMS || self.0.contains_key(&text);
        *self
            .0
            .entry(if has_room { text } else { "others".into() })
            .or_default() += 1;
    }
}

/// Times, kept in microseconds.
struct Times(Histogram<u64>);

impl Default for Times {
    #[allow(
        clippy::expect_used,
        reason = "only more than five figures are refused"
    )]
    fn default() -> Self {
        Self(Histogram::new(3).expect("three figures"))
    }
}

impl Times {
    fn add(&mut self, time: Time) {
        let _ = self.0.record(time.as_micros() as u64);
    }

    fn to_json(&self) -> Value {
        let at =
            |share| (!self.0.is_empty()).then(|| self.0.value_at_quantile(share) as f64 / 1000.0);
        json!({"p50": at(0.5), "p90": at(0.9), "p99": at(0.99), "p99.9": at(0.999), "max": at(1.0)})
    }
}

#[derive(Default)]
pub(super) struct Tally {
    trains: u32,
    cycles: u64,
    pub(super) started: u64,
    /// Trains that have had a session.
    served: u64,
    established: u64,
    pub(super) terminated: u64,
    pub(super) lost: u64,
    pub(super) restarted: u64,
    /// How many, and when the last one was done.
    handshakes: (u64, Time),
    pub(super) sent: u64,
    pub(super) received: u64,
    pub(super) findings: u64,
    pub(super) reports: u64,
    /// Reports and starts that may still be answered.
    pub(super) open: u64,
    /// Reports that our own cut has cost.
    pub(super) excused: u64,
    latency: Times,
    /// From when a train was due to start until its first authority.
    starts: Times,
    /// How many, and when.
    cut: (u64, Time),
    resumed: (u64, Time),
    pub(super) stopped: Option<Time>,
    problems: Problems,
}

impl Tally {
    pub(super) fn new(trains: u32, cycles: u64) -> Self {
        Self {
            trains,
            cycles,
            ..Self::default()
        }
    }

    pub(super) fn establish(&mut self, is_first: bool) {
        self.established += 1;
        self.served += u64::from(is_first);
    }

    pub(super) fn handshake(&mut self, now: Time) {
        self.handshakes = (self.handshakes.0 + 1, now);
    }

    pub(super) fn answer(&mut self, latency: Time) {
        self.open = self.open.saturating_sub(1);
        self.latency.add(latency);
    }

    pub(super) fn first_authority(&mut self, time: Time) {
        self.open = self.open.saturating_sub(1);
        self.starts.add(time);
    }

    pub(super) fn cut(&mut self, now: Time, had_connection: bool) {
        self.cut = (self.cut.0 + u64::from(had_connection), now);
    }

    pub(super) fn resume(&mut self, now: Time) {
        self.resumed = (self.resumed.0 + 1, now);
    }

    pub(super) fn problem(&mut self, text: String) {
        self.problems.add(text);
    }

    /// The object of `etcs load --json`.
    pub(super) fn to_json(&self, now: Time) -> Value {
        let seconds = self.stopped.unwrap_or(now);
        let rate = |count: u64, time: Time| {
            (count as f64 / time.as_secs_f64().max(1e-3) * 10.0).round() / 10.0
        };
        let answers = self.latency.0.len();
        let resumed_after = self.resumed.1.saturating_sub(self.cut.1).as_millis() as f64 / 1000.0;
        let never_authorised = if self.cycles > 0 {
            0
        } else {
            self.started.saturating_sub(self.starts.0.len())
        };
        json!({
            "trains": self.trains,
            "seconds": seconds.as_millis() as f64 / 1000.0,
            "established": self.established,
            "never_established": self.started.saturating_sub(self.served),
            "never_authorised": never_authorised,
            "in_session": self.established.saturating_sub(self.terminated + self.lost),
            "cycles": self.cycles,
            "terminated": self.terminated,
            "lost": self.lost,
            "restarted": self.restarted,
            "handshakes": self.handshakes.0,
            "handshakes_per_second": rate(self.handshakes.0, self.handshakes.1),
            "messages": self.sent + self.received,
            "messages_per_second": rate(self.sent + self.received, seconds),
            "reports": self.reports,
            "answers": answers,
            "unanswered": self.reports.saturating_sub(answers + self.excused),
            "awaited": self.open,
            "latency_ms": self.latency.to_json(),
            "start_ms": self.starts.to_json(),
            "cut": self.cut.0,
            "resumed": self.resumed.0,
            "resumed_seconds": (self.resumed.0 > 0).then_some(resumed_after),
            "findings": self.findings,
            "problems": self.problems.0,
        })
    }
}
