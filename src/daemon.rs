//! What `obu` and `rbc` share: their output, commands on standard input, and signals.

use crate::exit::Exit;
use crate::options::{Flag, switch};
use etcs_lab::{Hub, Style, Terminal};
use etcs_link::files::Lines;
use etcs_link::{Driver, Event};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Print one JSON object an event
    #[arg(long)]
    json: bool,
}

etcs_protocol::settings! {
    pub struct Output {
        json: bool = false,
    }
}

impl OutputFlags {
    pub fn flags(&self) -> [Flag; 1] {
        [switch("json", self.json)]
    }
}

impl Output {
    /// Starts the consumers of events. `style` is for a reader who did not ask for JSON.
    pub fn open(&self, style: Style, link: &etcs_link::Config) -> Result<Hub, Exit> {
        let mut hub = Hub::new(link.limits.events);
        hub.add(Terminal::new(if self.json { Style::Json } else { style }));
        Ok(hub)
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
            driver.publish(Event::Reply { command: command.chars().take(200).collect(), reply });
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
        Ok(Self { streams: [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?] })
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
