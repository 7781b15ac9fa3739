//! An RBC on tokio.

use crate::{Config, Rbc};
use etcs_link::line::Line;
use etcs_link::{Driver, Mac, Record, Stack, Transport};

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
        let (establish, lenient) = (rbc.config().timers.establish, rbc.config().lenient);
        Ok(Stack::new(rbc, link.load_keys()?, link.limits.clone(), establish).answer_any(lenient))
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
