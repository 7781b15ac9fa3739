//! An RBC on tokio.

use crate::command::{Command, CommandError};
use crate::config::Config;
use crate::rbc::Rbc;
use crate::status::Status;
use etcs_link::line::Line;
use etcs_link::{Driver, Mac, Record, Running, Stack, Transport};

/// Builds running RBCs.
///
/// ```no_run
/// # async fn example() -> Result<(), String> {
/// let rbc = etcs_rbc::Server::driver(Default::default(), &Default::default(), |record| println!("{}", record.event))?;
/// let address = rbc.listen(([127, 0, 0, 1], 0).into())?;
/// rbc.start();
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Server;

impl Server {
    /// An RBC with its safety layer, still without I/O.
    pub fn node(config: Config, link: &etcs_link::Config) -> Result<Stack<Rbc>, String> {
        let line = Line::read(config.line.as_deref(), link.limits.file_bytes)?;
        Self::stack(
            Rbc::new(config, link.mac == Mac::Verify)?.on_line(line),
            link,
        )
    }

    /// The same for a state machine that is built already.
    pub fn stack(rbc: Rbc, link: &etcs_link::Config) -> Result<Stack<Rbc>, String> {
        let establish = rbc.config().timers.establish;
        let lenient = rbc.config().lenient;
        Ok(Stack::new(rbc, link.load_keys()?, link.limits.clone(), establish).answer_any(lenient))
    }

    /// Like [`Self::driver`], with typed commands and status.
    pub fn handle(
        config: Config,
        link: &etcs_link::Config,
        events: impl FnMut(Record) + Send + 'static,
    ) -> Result<Handle, String> {
        Running::new(Self::node(config, link)?, Transport::new(link)?, events).map(Handle)
    }

    /// An RBC inside a tokio runtime, ready to listen and start.
    /// `events` gets every event and must not block.
    pub fn driver(
        config: Config,
        link: &etcs_link::Config,
        events: impl FnMut(Record) + Send + 'static,
    ) -> Result<Driver, String> {
        Driver::new(
            Box::new(Self::node(config, link)?),
            Transport::new(link)?,
            events,
        )
    }
}

/// A running RBC. It stops when the last clone is dropped.
#[derive(Clone)]
pub struct Handle(Running<Rbc>);

impl Handle {
    /// The driver under it, which opens its port and starts it.
    pub fn driver(&self) -> &Driver {
        self.0.driver()
    }

    /// Carries out a command. One that is refused changes nothing.
    pub fn execute(&self, command: Command) -> Result<(), CommandError> {
        self.0.with(|rbc, now| rbc.execute(now, command))
    }

    /// Its sessions.
    pub fn status(&self) -> Status {
        self.0.with(|rbc, _| rbc.status())
    }
}
