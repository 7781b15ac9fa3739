//! What `obu` and `rbc` share: their output, web server and signals.

pub mod embedded;
pub mod jru;

use crate::console;
use crate::exit::Exit;
use crate::options::{Flag, switch};
use etcs_lab::input::Onlooker;
use etcs_lab::output::web::{self, Board, Role, Scene};
use etcs_lab::output::{Capture, Claim, Hub, Style, Terminal};
use etcs_link::line::Line;
use etcs_link::{Driver, Mac};
use etcs_protocol::Timers;
use std::{io::IsTerminal, net::SocketAddr, path::PathBuf, sync::Arc};
use tokio::sync::Notify;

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
        fields: bool = false,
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
        let mut terminal = Terminal::new(if self.json { Style::Json } else { style }, self.quiet);
        if self.fields {
            terminal = terminal.with_fields();
        }
        if std::io::stdout().is_terminal() {
            terminal = terminal.for_person(console::has_colour());
        }
        if let Some(screen) = console::screen::texts() {
            terminal = terminal.through(screen);
        }
        hub.add(terminal);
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

/// SIGINT and SIGTERM from the moment this is made, and what stands for them at the console.
pub struct Signals {
    #[cfg(unix)]
    streams: [tokio::signal::unix::Signal; 2],
    trigger: Arc<Notify>,
}

impl Signals {
    /// Notifying it has the effect of a signal.
    pub fn trigger(&self) -> Arc<Notify> {
        self.trigger.clone()
    }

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
            trigger: Arc::default(),
        })
    }

    #[cfg(unix)]
    pub async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.streams;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            () = self.trigger.notified() => {}
        }
    }

    #[cfg(not(unix))]
    pub fn new() -> Result<Self, Exit> {
        Ok(Self {
            trigger: Arc::default(),
        })
    }

    #[cfg(not(unix))]
    pub async fn next(&mut self) {
        tokio::select! {
            _ = tokio::signal::ctrl_c() => {}
            () = self.trigger.notified() => {}
        }
    }
}
