//! A running `rbc` or `obu`. `_ends.py` makes the classes that users see from it.

mod thread;

use crate::errors::{CommandError, Error, OverflowedError, wrong};
use crate::journal::{Journal, Progress, Search};
use crate::message::Message;
use crate::programs::{Settings, parse};
use crate::waiting;
use etcs_lab::check::Recording;
use etcs_lab::input::Onlooker;
use etcs_lab::output::{collect_warnings, page};
use etcs_lab::scenario::MessagePattern;
use etcs_link::{Driver, Record, printable};
use etcs_protocol::{Direction, EtcsId};
use etcs_radio::daemon::embedded::{Embedded, Sink};
use etcs_radio::exit::Exit;
use etcs_radio::programs::{obu, rbc};
use pyo3::exceptions::PyTimeoutError;
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use thread::{Facts, Thread};

#[pyclass(frozen, module = "etcs_radio._native")]
pub(crate) struct End {
    facts: Facts,
    journal: Arc<Journal>,
    /// None once it is closed.
    thread: Mutex<Option<Thread>>,
}

fn json_lines(records: &[Record]) -> Vec<String> {
    records
        .iter()
        .map(|record| record.to_json().to_string())
        .collect()
}

impl End {
    fn start(
        py: Python<'_>,
        embed: impl FnOnce(Sink) -> Result<Embedded, Exit> + Send + 'static,
    ) -> PyResult<Self> {
        let journal = Arc::new(Journal::default());
        let (thread, facts) = Thread::start(py, embed, journal.clone())?;
        Ok(Self {
            facts,
            journal,
            thread: Mutex::new(Some(thread)),
        })
    }

    fn thread(&self) -> MutexGuard<'_, Option<Thread>> {
        self.thread.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// None once it is closed.
    fn driver(&self) -> Option<Driver> {
        self.thread().as_ref().map(|thread| thread.driver.clone())
    }

    fn search(&self, pattern: &str, peer: Option<&str>) -> PyResult<Search> {
        let incoming = self.facts.identity.sends().reverse();
        let identity = |text| match incoming {
            Direction::TrainToTrack => EtcsId::parse_engine(text),
            _ => EtcsId::parse_rbc(text),
        };
        Ok(Search {
            pattern: MessagePattern::parse(pattern, incoming)
                .map_err(|cause| wrong(format!("pattern {pattern:?}: {cause}")))?,
            peer: peer
                .map(identity)
                .transpose()
                .map_err(|cause| wrong(format!("peer: {cause}")))?,
            next: 0,
        })
    }

    /// It is a timeout only if the message surely did not come.
    fn not_found(&self, search: &Search, headline: String, is_closed: bool) -> PyErr {
        let lines = std::iter::once(headline).chain(self.journal.explain(search));
        let text = Vec::from_iter(lines.map(|line| printable(&line))).join("\n  ");
        match self.journal.lost_messages() {
            0 if is_closed => Error::new_err(text),
            0 => PyTimeoutError::new_err(text),
            lost => OverflowedError::new_err(format!(
                "{text}\n  but {lost} older messages were dropped unseen (limits.events); \
                 forget() starts afresh"
            )),
        }
    }
}

#[pymethods]
impl End {
    #[staticmethod]
    fn rbc(py: Python<'_>, settings: Settings) -> PyResult<Self> {
        let arguments = parse(&settings, None)?;
        Self::start(py, |sink| rbc::embed(arguments, sink))
    }

    #[staticmethod]
    fn obu(py: Python<'_>, settings: Settings) -> PyResult<Self> {
        let arguments = parse(&settings, None)?;
        Self::start(py, |sink| obu::embed(arguments, sink))
    }

    #[getter]
    fn identity(&self) -> String {
        self.facts.identity.to_string()
    }

    #[getter]
    fn addresses(&self) -> Vec<String> {
        self.facts
            .addresses
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    #[getter]
    fn closed(&self) -> bool {
        self.thread().is_none()
    }

    /// The answer as JSON.
    fn command(&self, py: Python<'_>, line: &str) -> PyResult<String> {
        let closed = || Error::new_err(format!("{} is closed", self.identity()));
        let driver = self.driver().ok_or_else(closed)?;
        let reply = py.detach(|| driver.command(line));
        let reply = reply.map_err(|cause| CommandError::new_err(printable(&cause)))?;
        Ok(reply.to_string())
    }

    fn expect(
        &self,
        py: Python<'_>,
        pattern: &str,
        timeout: f64,
        peer: Option<&str>,
    ) -> PyResult<Message> {
        let mut search = self.search(pattern, peer)?;
        let (start, limit) = (Instant::now(), waiting::timeout(timeout)?);
        // All that has come by the deadline is looked at, but a flood cannot put the end off.
        let mut in_time = None;
        let is_closed = loop {
            let left = limit.saturating_sub(start.elapsed());
            if left.is_zero() && search.next >= *in_time.get_or_insert(self.journal.arrived()) {
                break self.closed();
            }
            match py.detach(|| self.journal.advance(&mut search, left.min(waiting::SLICE))) {
                Progress::Found(arrival) => {
                    // Its findings follow it, and a test may ask for them in its next line.
                    py.detach(|| self.driver().as_ref().map(Driver::catch_up));
                    return Ok(Message::new(
                        arrival.reading(),
                        Some((arrival.peer, arrival.time)),
                    ));
                }
                Progress::Closed => break true,
                Progress::Looked | Progress::Idle => py.check_signals()?,
            }
        };
        let from = peer.map(|peer| format!(" from {peer}")).unwrap_or_default();
        let when = if is_closed {
            "before it was closed".into()
        } else {
            format!("within {timeout} s")
        };
        let headline = format!("{} received no {pattern:?}{from} {when}", self.identity());
        Err(self.not_found(&search, headline, is_closed))
    }

    fn forget(&self) {
        self.journal.empty_inbox();
    }

    /// The lines of the JSON log.
    fn events(&self, py: Python<'_>) -> Vec<String> {
        py.detach(|| json_lines(&self.journal.events(self.facts.identity)))
    }

    /// The findings as JSON, and how many older ones are gone.
    fn findings(&self, py: Python<'_>) -> (Vec<String>, u64) {
        py.detach(|| {
            let (findings, lost) = self.journal.findings();
            (json_lines(&findings), lost)
        })
    }

    /// The page that `etcs report` would draw from its log.
    fn chart(&self, py: Python<'_>, title: String) -> PyResult<Vec<u8>> {
        let log = self.events(py).join("\n");
        let mut onlooker = Onlooker::default();
        onlooker.timers = self.facts.timers.clone();
        let recording = Recording {
            name: title,
            input: log.as_bytes(),
            is_capture: false,
            onlooker,
            line_bytes: self.facts.limits.line_bytes,
        };
        let mut html = Vec::new();
        // The page itself says if it is not whole.
        py.detach(|| collect_warnings(|| page::report(recording, &mut html)).0)?;
        Ok(html)
    }

    fn close(&self, py: Python<'_>, timeout: f64) -> PyResult<()> {
        let patience = waiting::timeout(timeout)?;
        let thread = self.thread().take();
        thread.map_or(Ok(()), |thread| thread.stop(py, patience))
    }
}
