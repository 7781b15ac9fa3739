//! An on-board unit on tokio.

use crate::command::Command;
use crate::config::Config;
use crate::error::CommandError;
use crate::obu::Obu;
use crate::state_file;
use crate::status::Status;
use etcs_link::line::Line;
use etcs_link::{Driver, Event, Memory, Record, Reply, Running, Stack, Transport};
use etcs_protocol::juridical;
use std::{path::PathBuf, sync::Arc, time::Duration};
use tokio::sync::{Mutex, watch};

/// A running on-board unit. It stops when the last clone is dropped.
///
/// ```no_run
/// # async fn example() -> Result<(), String> {
/// let agent = etcs_obu::Agent::new(Default::default(), &Default::default(), |record| println!("{}", record.event))?;
/// agent.driver().start();
/// println!("{}", agent.status().mode);
/// agent.shut_down().await;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Agent {
    running: Running<Obu>,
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
        let Some(memory) = self.memory.borrow().clone() else {
            return;
        };
        let path = self.path.clone();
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
        let config = obu.config().clone();
        link.check_contacts(config.rbc.iter().chain(&config.short_number))?;
        obu = obu.with_dns(link.dns.server.is_some());
        let keys = link.load_keys()?;
        let transport = Transport::new(link)?;
        if let Some(path) = &config.state {
            let (memory, damage) = state_file::load(path)?;
            obu = obu.remembering(memory);
            if let Some(damage) = damage {
                obu.note(damage);
            }
        }
        let (changed, memory) = watch::channel(None);
        let stack = Stack::new(obu, keys, link.limits.clone(), config.timers.establish)
            .answer_any(config.lenient);
        let running = Running::new(stack, transport, move |record: Record| {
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
                events: running.driver().publisher(),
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
            running,
            keeper,
            repetition: config.timers.repetition,
        })
    }

    /// The driver under it.
    pub fn driver(&self) -> &Driver {
        self.running.driver()
    }

    /// Gives it a command in the text form, such as `status` or `end-mission`.
    pub fn command(&self, line: &str) -> Reply {
        self.driver().command(line)
    }

    /// Carries out a command. One that is refused changes nothing.
    pub fn execute(&self, command: Command) -> Result<(), CommandError> {
        self.running.with(|obu, now| obu.execute(now, command))
    }

    /// Its mission, position and sessions.
    pub fn status(&self) -> Status {
        self.running.with(Obu::status)
    }

    /// Keeps juridical records (Subset-027) from now on, for [`Self::take_records`].
    pub fn start_recording(&self) {
        self.running.with(|obu, now| {
            let today = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
            obu.start_recording(today.saturating_sub(now));
        });
    }

    /// The juridical records since the last call. If 100,000 have piled up, the recording ends:
    /// those are still given, and then an error.
    pub fn take_records(&self) -> Result<Vec<juridical::Record>, String> {
        self.running.with(|obu, _| obu.take_records())
    }

    /// Terminates every session, and waits for message 39 for at most one repetition time.
    pub async fn shut_down(&self) {
        let _ = self.execute(Command::Terminate);
        // Just short of the repetition, so that no second 156 leaves on the way out.
        let limit = self.repetition.saturating_sub(Duration::from_millis(15));
        let until = tokio::time::Instant::now() + limit;
        while !self.status().sessions.is_empty() && tokio::time::Instant::now() < until {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        let _ = self.execute(Command::SwitchOff);
        if let Some(keeper) = &self.keeper {
            keeper.save().await;
        }
        self.driver().flush(Duration::from_millis(200)).await;
    }
}
