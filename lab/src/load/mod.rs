//! Many trains against one RBC.

mod fleet;
mod tally;

use crate::Hub;
use etcs_link::{ConnectionState, Driver, Event, Record, Stack, Transport, printable};
use fleet::Fleet;
use serde_json::Value;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tally::Problems;
use tokio::time::{Instant, sleep_until};

const MOST_TRAINS: u32 = 1_000_000;
/// How often the run looks at its counts.
const PULSE: Duration = Duration::from_millis(50);

etcs_protocol::settings! {
    /// The shape of a load run.
    pub struct Config {
        /// How many trains.
        trains: u32 = 100,
        /// The time over which they start.
        ramp: Duration = Duration::from_secs(5),
        /// The time from one report of a train to its next; 0 for as soon as it is answered.
        interval: Duration = Duration::from_secs(5),
        /// How long the run lasts after the ramp.
        duration: Duration = Duration::from_secs(30),
        /// Cuts every connection this long after the ramp.
        cut: Option<Duration> = None,
        /// If not 0, each session is ended at once and started again, until there were this many.
        cycles: u64 = 0,
    }
}

/// What a run has measured, as the object of `etcs load --json`.
#[derive(Clone, Debug)]
pub struct Results(pub Value);

impl Results {
    fn count(&self, key: &str) -> u64 {
        self.0.get(key).and_then(Value::as_u64).unwrap_or(0)
    }

    /// Whether every train got a session and an authority and kept the session, every report had its answer, and every cycle ran.
    pub fn is_good(&self) -> bool {
        [
            "never_established",
            "never_authorised",
            "lost",
            "restarted",
            "unanswered",
        ]
        .iter()
        .all(|key| self.count(key) == 0)
            && self.count("resumed") == self.count("cut")
            && self.count("terminated") >= self.count("cycles")
    }

    /// One line about a run that is going on.
    pub fn progress(&self) -> String {
        let [in_session, trains, lost, answers] =
            ["in_session", "trains", "lost", "answers"].map(|key| self.count(key));
        let seconds = self.0.get("seconds").and_then(Value::as_f64).unwrap_or(0.0);
        format!(
            "{seconds:.0} s: {in_session} of {trains} trains in session, {lost} lost, {answers} answers"
        )
    }
}

impl std::fmt::Display for Results {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let get = |path: &str| {
            self.0
                .pointer(&format!("/{path}"))
                .filter(|value| !value.is_null())
                .map_or("-".into(), Value::to_string)
        };
        writeln!(
            f,
            "trains      {} for {} s; {} never had a session, {} never an authority",
            get("trains"),
            get("seconds"),
            get("never_established"),
            get("never_authorised")
        )?;
        writeln!(
            f,
            "sessions    {} established, {} lost, {} restarted",
            get("established"),
            get("lost"),
            get("restarted")
        )?;
        writeln!(
            f,
            "handshakes  {}, {} a second",
            get("handshakes"),
            get("handshakes_per_second")
        )?;
        writeln!(
            f,
            "messages    {}, {} a second",
            get("messages"),
            get("messages_per_second")
        )?;
        writeln!(
            f,
            "reports     {} due, {} answered, {} unanswered",
            get("reports"),
            get("answers"),
            get("unanswered")
        )?;
        for what in ["latency", "start"] {
            let shares = ["p50", "p90", "p99", "p99.9", "max"]
                .map(|share| format!("{share} {}", get(&format!("{what}_ms/{share}"))));
            writeln!(f, "{what:<12}{} (ms)", shares.join(", "))?;
        }
        if self.count("cycles") > 0 {
            writeln!(f, "cycles      {} of {}", get("terminated"), get("cycles"))?;
        }
        if self.count("cut") > 0 {
            writeln!(
                f,
                "cut         {}, of which {} resumed within {} s",
                get("cut"),
                get("resumed"),
                get("resumed_seconds")
            )?;
        }
        let mut problems = self
            .0
            .get("problems")
            .and_then(Value::as_object)
            .into_iter()
            .flatten();
        problems.try_for_each(|(text, count)| {
            writeln!(f, "problem     {count} times {}", printable(text))
        })
    }
}

/// Trains that are running.
pub struct Load {
    config: Config,
    driver: Driver,
    start: Instant,
    repetition: Duration,
    problems: Arc<Mutex<Problems>>,
}

impl Load {
    /// Starts the trains, numbered from `obu`'s engine. With a `hub`, their raw traffic goes there.
    pub fn start(
        config: Config,
        obu: &etcs_obu::Config,
        link: &etcs_link::Config,
        hub: Option<Hub>,
    ) -> Result<Self, String> {
        if !(1..=MOST_TRAINS).contains(&config.trains)
            || (1..config.trains.into()).contains(&config.cycles)
        {
            return Err(format!(
                "trains: give 1 to {MOST_TRAINS}, and no more than there are cycles"
            ));
        }
        if obu.rbc.is_empty() || config.cut.is_some_and(|cut| cut >= config.duration) {
            return Err("give an RBC, and a time for the cut that lies within the duration".into());
        }
        link.check_contacts(&obu.rbc)?;
        let fleet = Fleet::new(config.clone(), obu, link.dns.server.is_some())?;
        let stack = Stack::new(
            fleet,
            link.load_keys()?,
            link.limits.clone(),
            obu.timers.establish,
        );
        let (problems, tap) = (Arc::<Mutex<Problems>>::default(), hub.is_some());
        let seen = problems.clone();
        // The commands are the run's own.
        let mut link = link.clone();
        link.limits.line_bytes = usize::MAX;
        let driver = Driver::new(
            Box::new(stack),
            Transport::new(&link)?,
            move |record: Record| {
                let text = match &record.event {
                    Event::Connection {
                        state: state @ (ConnectionState::Failed | ConnectionState::Lost),
                        reason,
                        ..
                    } => {
                        format!("connection {state}: {reason}")
                    }
                    Event::Finding { finding, .. } => format!("finding under {}", finding.clause),
                    _ => {
                        return hub
                            .iter()
                            .zip([record])
                            .for_each(|(hub, record)| hub.publish(record));
                    }
                };
                seen.lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .add(text);
            },
        )?;
        if tap {
            driver.tap();
        }
        driver.start();
        Ok(Self {
            config,
            driver,
            start: Instant::now(),
            repetition: obu.timers.repetition,
            problems,
        })
    }

    fn command(&self, line: &str) -> Results {
        Results(self.driver.command(line).unwrap_or_default())
    }

    /// Waits until `done` holds, but no longer than until `end`.
    async fn wait(&self, end: Instant, mut done: impl FnMut(&Results) -> bool) {
        while Instant::now() < end && !done(&self.command("")) {
            sleep_until(end.min(Instant::now() + PULSE)).await;
        }
    }

    /// Runs for the ramp and the duration, and tells `progress` of each second.
    pub async fn run(&self, mut progress: impl FnMut(&Results)) {
        let mut told = 0;
        let mut done = |results: &Results| {
            if std::mem::replace(&mut told, self.start.elapsed().as_secs()) < told {
                progress(results);
            }
            self.config.cycles > 0 && results.count("terminated") >= self.config.cycles
        };
        if let Some(cut) = self.config.cut {
            self.wait(self.start + self.config.ramp + cut, &mut done)
                .await;
            self.command("cut");
        }
        self.wait(self.start + self.config.ramp + self.config.duration, done)
            .await;
    }

    /// Waits for the last answers and terminates the sessions, for at most one repetition time each.
    pub async fn finish(&self) -> Results {
        self.command("stop");
        self.wait(Instant::now() + self.repetition, |results| {
            results.count("awaited") == 0
        })
        .await;
        let mut results = self.command("");
        if let Some(Value::Object(all)) = results.0.get_mut("problems") {
            let problems = self.problems.lock().unwrap_or_else(PoisonError::into_inner);
            all.extend(
                problems
                    .0
                    .iter()
                    .map(|(text, &count)| (text.clone(), count.into())),
            );
        }
        self.command("terminate");
        self.wait(Instant::now() + self.repetition, |results| {
            results.count("in_session") == 0
        })
        .await;
        self.driver.flush(Duration::from_secs(1)).await;
        results
    }
}
