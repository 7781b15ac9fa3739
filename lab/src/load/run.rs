//! Starts the trains, waits, and ends their sessions.

use super::fleet::Fleet;
use super::tally::Problems;
use super::{Config, Results};
use crate::output::Hub;
use etcs_link::{ConnectionState, Driver, Event, Record, Stack, Transport};
use serde_json::Value;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tokio::time::{Instant, sleep_until};

const MOST_TRAINS: u32 = 1_000_000;
/// How often the run looks at its counts.
const PULSE: Duration = Duration::from_millis(50);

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
        let problems = Arc::<Mutex<Problems>>::default();
        let tap = hub.is_some();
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
                        if let Some(hub) = &hub {
                            hub.publish(record);
                        }
                        return;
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
            let second = self.start.elapsed().as_secs();
            if second > told {
                told = second;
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

    /// Waits for the last answers and terminates the sessions, for at most one repetition time
    /// each.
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
