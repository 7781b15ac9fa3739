//! An on-board unit on tokio.

use crate::{Config, Obu, state_file};
use etcs_link::line::Line;
use etcs_link::{Driver, Event, Memory, Record, Reply, Stack, Transport};
use serde_json::Value;
use std::{path::PathBuf, sync::Arc, time::Duration};
use tokio::sync::{Mutex, watch};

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
    keeper: Option<Arc<Keeper>>,
    repetition: Duration,
}

/// Writes the state file beside the state machine, so that a slow disk delays no message.
struct Keeper {
    path: PathBuf,
    memory: watch::Receiver<Option<Memory>>,
    writing: Mutex<()>,
    events: Box<dyn Fn(Event) + Send + Sync>,
}

impl Keeper {
    async fn save(&self) {
        let _turn = self.writing.lock().await;
        let (path, Some(memory)) = (self.path.clone(), self.memory.borrow().clone()) else {
            return;
        };
        if let Ok(Err(error)) =
            tokio::task::spawn_blocking(move || state_file::save(&path, &memory)).await
        {
            (self.events)(Event::note(None, error));
        }
    }
}

impl Agent {
    /// Prepares an on-board unit inside a tokio runtime; [`Driver::start`] switches it on.
    /// `events` gets every event and must not block.
    pub fn new(
        config: Config,
        link: &etcs_link::Config,
        events: impl FnMut(Record) + Send + 'static,
    ) -> Result<Self, String> {
        let line = Line::read(config.line.as_deref(), link.limits.file_bytes)?;
        Self::with(Obu::new(config)?.on_line(line), link, events)
    }

    /// The same for a state machine that is built already.
    pub fn with(
        mut obu: Obu,
        link: &etcs_link::Config,
        mut events: impl FnMut(Record) + Send + 'static,
    ) -> Result<Self, String> {
        let config = obu.io.config.clone();
        link.check_contacts(config.rbc.iter().chain(&config.short_number))?;
        obu = obu.with_dns(link.dns.server.is_some());
        let (keys, transport) = (link.load_keys()?, Transport::new(link)?);
        if let Some(path) = &config.state {
            let (memory, damage) = state_file::load(path)?;
            obu = obu.remembering(memory);
            damage
                .into_iter()
                .for_each(|damage| obu.io.note(None, damage));
        }
        let (changed, memory) = watch::channel(None);
        let stack = Stack::new(obu, keys, link.limits.clone(), config.timers.establish);
        let driver = Driver::new(Box::new(stack), transport, move |record: Record| {
            if let Event::Stored(memory) = &record.event {
                changed.send_replace(Some(memory.clone()));
            }
            events(record);
        })?;
        let keeper = config.state.clone().map(|path| {
            Arc::new(Keeper {
                path,
                memory,
                writing: Mutex::new(()),
                events: driver.publisher(),
            })
        });
        if let Some(keeper) = keeper.clone() {
            tokio::spawn(async move {
                let mut memory = keeper.memory.clone();
                while memory.changed().await.is_ok() {
                    keeper.save().await;
                }
            });
        }
        Ok(Self {
            driver,
            keeper,
            repetition: config.timers.repetition,
        })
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
            self.command("status").is_ok_and(|status| {
                status
                    .get("sessions")
                    .and_then(Value::as_array)
                    .is_some_and(|all| !all.is_empty())
            })
        };
        // Just short of the repetition, so that no second 156 leaves on the way out.
        let until =
            tokio::time::Instant::now() + self.repetition.saturating_sub(Duration::from_millis(15));
        while in_session() && tokio::time::Instant::now() < until {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        let _ = self.command("switch-off");
        if let Some(keeper) = &self.keeper {
            keeper.save().await;
        }
        self.driver.flush(Duration::from_millis(200)).await;
    }
}
