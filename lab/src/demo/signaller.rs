//! Works one signal of the endless demo, until the reader sets that signal.

use super::stage::Stage;
use etcs_link::line::Aspect;
use etcs_obu::Status;
use std::time::Duration;
use tokio::time::Instant;

/// How long a train stands at the signal.
const WAIT: Duration = Duration::from_secs(5);
/// A train that stands within this many metres is waiting for the signal.
const NEAR: i64 = 60;
/// A train within this many metres might not stop in time.
const APPROACH: i64 = 450;

pub(super) struct Signaller {
    id: &'static str,
    at: i64,
    /// What it has set. None once the reader has set something else.
    aspect: Option<Aspect>,
    waiting_since: Option<Instant>,
}

impl Signaller {
    /// For a signal that shows stop, `at` metres along the line.
    pub(super) fn new(id: &'static str, at: i64) -> Self {
        Self {
            id,
            at,
            aspect: Some(Aspect::Stop),
            waiting_since: None,
        }
    }

    fn is_shown(&self, aspect: Aspect, stage: &Stage<'_>) -> bool {
        stage.rbcs().all(|(_, rbc)| {
            let status = rbc.command("status").unwrap_or_default();
            let signals = status.get("signals").and_then(|list| list.as_array());
            signals.into_iter().flatten().any(|signal| {
                let text = |key| signal.get(key).and_then(|value| value.as_str());
                text("id") == Some(self.id) && text("aspect") == Some(aspect.word())
            })
        })
    }

    /// Clears the signal for a train that has waited, and puts it back behind the train.
    pub(super) fn work(&mut self, trains: &[Status], stage: &Stage<'_>) -> Result<(), String> {
        self.aspect = self.aspect.filter(|&aspect| self.is_shown(aspect, stage));
        let is_within = |train: &Status, metres| {
            (self.at - metres..self.at + NEAR).contains(&train.place.metres())
        };
        let is_awaited = trains
            .iter()
            .any(|train| train.speed == 0 && is_within(train, NEAR));
        let is_approached = trains.iter().any(|train| is_within(train, APPROACH));
        self.waiting_since = is_awaited.then(|| self.waiting_since.unwrap_or_else(Instant::now));
        let has_waited = self
            .waiting_since
            .is_some_and(|since| since.elapsed() > WAIT);
        let next = match self.aspect {
            Some(Aspect::Stop) if has_waited => Aspect::Proceed,
            Some(Aspect::Proceed) if !is_approached => Aspect::Stop,
            _ => return Ok(()),
        };
        self.aspect = Some(next);
        stage.tell_rbcs(usize::MAX, &format!("signal {} {next}", self.id))
    }
}
