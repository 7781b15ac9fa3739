//! Starts the trains and RBCs of a demo, and follows what they do.

use crate::fault::{Faults, Faulty};
use crate::output::Hub;
use etcs_link::line::Line;
use etcs_link::{Contact, Driver, Event, Mac, Record, Transport};
use etcs_obu::{Agent, Obu};
use etcs_protocol::EtcsId;
use etcs_rbc::{Rbc, Server};
use std::collections::HashMap;
use std::time::Duration;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

/// Every wait is over well before this unless something is broken.
const PATIENCE: Duration = Duration::from_secs(40);
const LOOK: Duration = Duration::from_millis(50);

pub(super) struct Stage<'a> {
    link: &'a etcs_link::Config,
    hub: &'a Hub,
    tap: bool,
    sender: UnboundedSender<String>,
    /// Every event as a line that starts with who had it.
    lines: UnboundedReceiver<String>,
    contacts: Vec<Contact>,
    rbcs: Vec<Driver>,
    /// By engine number.
    trains: HashMap<u32, Driver>,
}

impl<'a> Stage<'a> {
    pub(super) fn new(link: &'a etcs_link::Config, hub: &'a Hub, tap: bool) -> Self {
        let (sender, lines) = unbounded_channel();
        Self {
            link,
            hub,
            tap,
            sender,
            lines,
            contacts: Vec::new(),
            rbcs: Vec::new(),
            trains: HashMap::new(),
        }
    }

    fn sink(&self) -> impl FnMut(Record) + Send + 'static {
        let hub = self.hub.clone();
        let sender = self.sender.clone();
        move |record| {
            let _ = sender.send(format!("{} {}", record.local, record.event));
            hub.publish(record);
        }
    }

    /// RBC 1:1, and one more for each border.
    pub(super) fn start_rbcs(
        &mut self,
        config: &etcs_rbc::Config,
        line: &Line,
    ) -> Result<(), String> {
        for number in 1..=1 + line.borders.len() as u16 {
            let id = EtcsId::rbc(1, number);
            let mut config = config.clone();
            config.id = id;
            let rbc = Rbc::new(config, self.link.mac == Mac::Verify)?.on_line(line.clone());
            let node = Box::new(Faulty::new(
                Server::stack(rbc, self.link)?,
                Faults::default(),
            ));
            let driver = Driver::new(node, Transport::new(self.link)?, self.sink())?;
            let address = driver.listen(([127, 0, 0, 1], 0).into())?;
            self.contacts.push(Contact::new(id, address.into()));
            driver.start();
            self.rbcs.push(driver);
        }
        Ok(())
    }

    pub(super) fn rbcs(&self) -> impl Iterator<Item = (EtcsId, &Driver)> {
        let ids = self.contacts.iter().map(|contact| contact.id);
        ids.zip(&self.rbcs)
    }

    /// Keeps no more events for [`Self::wait_for`]. They would pile up in a demo without an end.
    pub(super) fn stop_listening(&mut self) {
        self.lines.close();
    }

    /// The train takes the place of an earlier one of its number.
    pub(super) fn start_train(
        &mut self,
        mut config: etcs_obu::Config,
        line: &Line,
    ) -> Result<Agent, String> {
        let engine = config.engine;
        config.rbc = self.contacts.clone();
        let train = Agent::with(
            Obu::new(config)?.on_line(line.clone()),
            self.link,
            self.sink(),
        )?;
        if self.tap {
            train.driver().tap();
        }
        train.driver().start();
        self.trains.insert(engine, train.driver().clone());
        Ok(train)
    }

    /// Gives a command, and shows it among the events.
    pub(super) fn tell(&self, end: &Driver, command: &str) -> Result<(), String> {
        end.publish(Event::note(None, format!("command: {command}")));
        end.command(command).map(drop)
    }

    /// The same for the first `count` RBCs.
    pub(super) fn tell_rbcs(&self, count: usize, command: &str) -> Result<(), String> {
        self.rbcs
            .iter()
            .take(count)
            .try_for_each(|rbc| self.tell(rbc, command))
    }

    /// Waits for the next event whose line starts with `start`, if that is not empty.
    pub(super) async fn wait_for(&mut self, start: &str) -> Result<(), String> {
        let wait = async {
            while !start.is_empty()
                && self
                    .lines
                    .recv()
                    .await
                    .is_some_and(|line| !line.starts_with(start))
            {}
        };
        let outcome = tokio::time::timeout(PATIENCE, wait).await;
        outcome.map_err(|_| format!("the demo stopped, waiting for {start:?}"))
    }

    pub(super) async fn wait_until(
        &self,
        what: &str,
        holds: impl Fn() -> bool,
    ) -> Result<(), String> {
        let wait = async {
            while !holds() {
                tokio::time::sleep(LOOK).await;
            }
        };
        let outcome = tokio::time::timeout(PATIENCE, wait).await;
        outcome.map_err(|_| format!("the demo stopped, waiting until {what}"))
    }

    /// Lets the last packets leave.
    pub(super) async fn finish(self) {
        for train in self.trains.into_values() {
            train.flush(Duration::from_millis(200)).await;
        }
    }
}
