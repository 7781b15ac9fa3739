//! An `rbc` or `obu` inside another program. It has no console, prints no events, leaves the
//! process's signals and limits alone, and can end without the process.

use super::jru::JruWriter;
use super::{Output, Pending, Web};
use crate::exit::Exit;
use etcs_lab::output::Hub;
use etcs_link::{DnsServer, Driver, Limits, Record};
use etcs_obu::{Agent, Command};
use etcs_protocol::{EtcsId, Timers};
use std::net::SocketAddr;
use std::time::Duration;

/// How long closed connections may take to send their last octets.
const FLUSH: Duration = Duration::from_millis(200);

/// Where the events of an embedded end go. It must not block.
pub type Sink = Box<dyn FnMut(Record) + Send>;

/// The capture, if there is one. Dropping this ends its thread.
pub(crate) struct Capturing {
    hub: Hub,
    pub(crate) file: Pending,
}

impl Capturing {
    pub(crate) fn open(
        (output, web): (&Output, &Web),
        link: &etcs_link::Config,
        timers: &Timers,
    ) -> Result<Self, Exit> {
        if web.http.is_some() {
            return Err(only_the_program("http"));
        }
        let mut hub = Hub::new(link.limits.events);
        let file = output.add_capture(&mut hub, link, timers)?;
        Ok(Self { hub, file })
    }

    /// Gives the capture the raw traffic, and `sink` all else.
    pub(crate) fn beside(&self, mut sink: Sink) -> impl FnMut(Record) + Send + use<> {
        let hub = self.hub.clone();
        move |record| match record.event {
            etcs_link::Event::Traffic { .. } => hub.publish(record),
            _ => sink(record),
        }
    }
}

impl Drop for Capturing {
    fn drop(&mut self) {
        self.hub.close();
    }
}

pub(crate) fn only_the_program(key: &str) -> Exit {
    Exit::Wrong(format!("{key}: only the program has this setting"))
}

/// An end whose ports are open. [`Driver::start`] switches it on.
pub struct Embedded {
    pub driver: Driver,
    pub identity: EtcsId,
    /// Where it takes calls.
    pub addresses: Vec<SocketAddr>,
    pub timers: Timers,
    pub limits: Limits,
    pub(crate) capturing: Capturing,
    pub(crate) train: Option<(Agent, Option<JruWriter>)>,
    pub(crate) _names: Option<DnsServer>,
}

impl Embedded {
    /// Ends the run, and fails if a file lacks something. A train first terminates its sessions,
    /// and waits for the answers for at most `patience`.
    pub async fn finish(self, patience: Duration) -> Result<(), Exit> {
        let mut recorded = Ok(());
        if let Some((agent, jru)) = self.train {
            if tokio::time::timeout(patience, agent.shut_down())
                .await
                .is_err()
            {
                let _ = agent.execute(Command::SwitchOff);
            }
            recorded = jru.map_or(Ok(()), JruWriter::finish);
        }
        self.driver.flush(FLUSH).await;
        match self.capturing.hub.close() {
            0 => recorded,
            lost => Err(Exit::Failed(format!("capture: {lost} events were dropped"))),
        }
    }
}
