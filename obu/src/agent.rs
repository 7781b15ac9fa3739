//! An on-board unit on tokio.

use crate::{Config, Obu};
use etcs_link::{Driver, Record, Reply, Stack, Transport};
use serde_json::Value;
use std::time::Duration;

/// A running on-board unit. It stops when the last clone is dropped.
///
/// ```no_run
/// # async fn example() -> Result<(), String> {
/// let agent = etcs_obu::Agent::new(Default::default(), &Default::default(), |record| println!("{}", record.event))?;
/// agent.driver().start();
/// println!("{}", agent.command("status")?);
/// agent.shut_down().await;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Agent {
    driver: Driver,
    repetition: Duration,
}

impl Agent {
    /// Prepares an on-board unit inside a tokio runtime; [`Driver::start`] switches it on.
    /// `events` gets every event and must not block.
    pub fn new(
        config: Config,
        link: &etcs_link::Config,
        events: impl FnMut(Record) + Send + 'static,
    ) -> Result<Self, String> {
        config
            .rbc
            .iter()
            .filter_map(|contact| contact.address.as_ref())
            .try_for_each(|address| link.permit(address))?;
        let timers = config.timers.clone();
        let stack = Stack::new(Obu::new(config)?, link.load_keys()?, link.limits.clone(), timers.establish);
        Ok(Self { driver: Driver::new(Box::new(stack), Transport::new(link)?, events)?, repetition: timers.repetition })
    }

    /// The driver under it.
    pub fn driver(&self) -> &Driver {
        &self.driver
    }

    /// Gives it a command, such as `status` or `end-mission`.
    pub fn command(&self, line: &str) -> Reply {
        self.driver.command(line)
    }

    /// Terminates every session, and waits for message 39 for at most one repetition time.
    pub async fn shut_down(&self) {
        let _ = self.command("terminate");
        let in_session = || {
            self.command("status")
                .is_ok_and(|status| status.get("sessions").and_then(Value::as_array).is_some_and(|all| !all.is_empty()))
        };
        // Just short of the repetition, so that no second 156 leaves on the way out.
        let until = tokio::time::Instant::now() + self.repetition.saturating_sub(Duration::from_millis(15));
        while in_session() && tokio::time::Instant::now() < until {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        let _ = self.command("switch-off");
        self.driver.flush(Duration::from_millis(200)).await;
    }
}
