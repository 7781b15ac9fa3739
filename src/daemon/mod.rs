//! What `obu` and `rbc` share: their output, commands on standard input, and signals.

pub mod jru;

use crate::exit::Exit;
use crate::options::{Flag, switch};
use etcs_lab::input::Onlooker;
use etcs_lab::output::web::{self, Board, Role, Scene};
use etcs_lab::output::{Capture, Claim, Hub, Style, Terminal};
use etcs_link::files::Lines;
use etcs_link::line::Line;
use etcs_link::{Driver, Event, Mac};
use etcs_protocol::Timers;
use std::{net::SocketAddr, path::PathBuf};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
    /// Leave out the events for single messages
    #[arg(long)]
    quiet: bool,
    /// Record the traffic, with each message's reading as a comment
    #[arg(long, value_name = "FILE.pcapng")]
    capture: Option<String>,
}

etcs_protocol::settings! {
    pub struct Output {
        json: bool = false,
        quiet: bool = false,
        capture: Option<PathBuf> = None,
    }
}

etcs_protocol::settings! {
    pub struct Web {
        http: Option<SocketAddr> = None,
    }
}

impl OutputFlags {
    pub fn flags(&self) -> [Flag; 3] {
        [
            switch("json", self.json),
            switch("quiet", self.quiet),
            ("capture", self.capture.clone()),
        ]
    }
}

/// The capture, if there is one. An old file of its name is kept until the run has started.
#[must_use]
pub struct Pending(Option<Claim>);

impl Pending {
    /// Nothing can keep the run from starting any more. The first traffic says the same.
    pub fn start(&self) {
        self.0.iter().for_each(Claim::start);
    }
}

impl Output {
    /// Starts the consumers of events. `style` is for a reader who did not ask for JSON.
    pub fn open(
        &self,
        style: Style,
        link: &etcs_link::Config,
        timers: &Timers,
    ) -> Result<(Hub, Pending), Exit> {
        let mut hub = Hub::new(link.limits.events);
        hub.add(Terminal::new(
            if self.json { Style::Json } else { style },
            self.quiet,
        ));
        let capture = self.add_capture(&mut hub, link, timers)?;
        Ok((hub, capture))
    }

    pub fn add_capture(
        &self,
        hub: &mut Hub,
        link: &etcs_link::Config,
        timers: &Timers,
    ) -> Result<Pending, Exit> {
        let Some(path) = &self.capture else {
            return Ok(Pending(None));
        };
        let mut onlooker = Onlooker::default();
        onlooker.keys = link.load_keys()?;
        onlooker.report_zeros = link.mac == Mac::Verify;
        onlooker.timers = timers.clone();
        let (capture, claim) = Capture::prepare(path, onlooker)?;
        hub.add(capture);
        Ok(Pending(Some(claim)))
    }

    /// Makes `driver` publish what the capture needs.
    pub fn tap(&self, driver: &Driver) {
        if self.capture.is_some() {
            driver.tap();
        }
    }
}

impl Web {
    /// Adds the web server's consumer, and gives what starts the server once there is a driver.
    pub fn prepare<'a>(
        &self,
        title: String,
        hub: &mut Hub,
        link: &'a etcs_link::Config,
    ) -> impl FnOnce(&Driver, Role, Line) -> Result<(), String> + use<'a> {
        let address = self.http;
        let board = Board::default();
        if address.is_some() {
            hub.add(board.clone());
        }
        let hub = hub.clone();
        move |driver, role, line| {
            address.map_or(Ok(()), |address| {
                let scene = Scene::of_one(title, role, driver, line);
                web::serve_scene(address, scene, (board, hub), link)
            })
        }
    }
}

/// Gives each line of standard input to the node. The end of the input stops nothing.
pub fn take_commands(driver: Driver, limit: usize) {
    std::thread::spawn(move || {
        for (_, line) in Lines::new(std::io::stdin().lock(), limit).map_while(Result::ok) {
            let command = line.as_deref().unwrap_or_default().trim();
            if line.is_ok() && (command.is_empty() || command.starts_with('#')) {
                continue;
            }
            let reply = line.clone().and_then(|_| driver.command(command));
            driver.publish(Event::Reply {
                command: command.chars().take(200).collect(),
                reply,
            });
        }
    });
}

/// SIGINT and SIGTERM, from the moment this is made.
pub struct Signals {
    #[cfg(unix)]
    streams: [tokio::signal::unix::Signal; 2],
}

impl Signals {
    #[cfg(unix)]
    pub fn new() -> Result<Self, Exit> {
        use tokio::signal::unix::{SignalKind, signal};
        // A capture past the limit of file sizes then fails like one on a full disk.
        drop(signal(SignalKind::from_raw(
            rustix::process::Signal::XFSZ.as_raw(),
        ))?);
        Ok(Self {
            streams: [
                signal(SignalKind::interrupt())?,
                signal(SignalKind::terminate())?,
            ],
        })
    }

    #[cfg(unix)]
    pub async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.streams;
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    }

    #[cfg(not(unix))]
    pub fn new() -> Result<Self, Exit> {
        Ok(Self {})
    }

    #[cfg(not(unix))]
    pub async fn next(&mut self) {
        let _ = tokio::signal::ctrl_c().await;
    }
}
