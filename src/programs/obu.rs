//! The `obu` program.

use crate::console::{Console, after_help};
use crate::daemon::jru::JruWriter;
use crate::daemon::{Output, OutputFlags, Signals, Web};
use crate::diagnostics::Verbosity;
use crate::exit::{self, Exit};
use crate::input::spare;
use crate::options::{Options, list, switch};
use clap::Parser;
use etcs_lab::output::web::Role;
use etcs_lab::output::{Claim, Style};
use etcs_link::line::Line;
use etcs_link::{ConnectionState, Event, Record, SessionState};
use etcs_obu::Agent;

const EXAMPLES: &str = "
    # Start a mission with the RBC on this machine
    obu
    # Be train 4711, and call RBC 353:5 with your keys
    obu --engine 4711 --rbc 353:5@127.0.0.1:7911 --keys keys.toml
    # Run on a line, with a live page
    obu --line examples/line.toml --http 127.0.0.1:8081";

/// An ETCS on-board unit's radio, for testing RBCs. Not safety equipment.
#[derive(Parser)]
#[command(
    name = "obu",
    version,
    after_help = after_help(etcs_obu::Command::USAGE, EXAMPLES)
)]
pub struct Arguments {
    /// Its NID_ENGINE [default: 1001]
    #[arg(long, value_name = "NUMBER")]
    engine: Option<String>,
    /// The RBC of the mission; further ones are its address book [default: 1:1@127.0.0.1:7911]
    #[arg(long, value_name = "NID_C:NID_RBC@HOST:PORT")]
    rbc: Vec<String>,
    /// The versions that it supports, such as 1.1,2.1 [default: all]
    #[arg(long, value_name = "LIST")]
    system_versions: Option<String>,
    /// How many sessions it can have at once [default: 2]
    #[arg(long, value_name = "1|2")]
    mobiles: Option<String>,
    /// Take calls from RBCs here
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// Keep the last RBC and radio network in this file
    #[arg(long, value_name = "FILE")]
    state: Option<String>,
    /// The line file, whose balise groups it passes
    #[arg(long, value_name = "FILE")]
    line: Option<String>,
    /// Write juridical records (Subset-027) to this file
    #[arg(long, value_name = "FILE")]
    jru: Option<String>,
    /// Report a deviation whose meaning is clear, and go on
    #[arg(long)]
    lenient: bool,
    /// Wait for a command instead of starting a mission
    #[arg(long)]
    idle: bool,
    /// Exit when the first session has ended (0) or could not be had (1)
    #[arg(long)]
    once: bool,
    /// Serve a live page, a JSON API and metrics here
    #[arg(long, value_name = "ADDRESS")]
    http: Option<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    verbosity: Verbosity,
}

etcs_protocol::settings! {
    struct Own {
        once: bool = false,
        listen: Option<std::net::SocketAddr> = None,
        jru: Option<std::path::PathBuf> = None,
    }
}

/// Follows the events up to the end of the first session.
#[derive(Default)]
struct FirstSession {
    established: Option<etcs_protocol::EtcsId>,
    connections: u8,
}

impl FirstSession {
    fn outcome(&mut self, event: &Event, attempts: u8) -> Option<Result<(), Exit>> {
        match (event, self.established) {
            (
                Event::Session {
                    peer,
                    state: SessionState::Established,
                    ..
                },
                None,
            ) => self.established = Some(*peer),
            (
                Event::Session {
                    peer,
                    state: SessionState::Terminated,
                    ..
                },
                Some(first),
            ) if *peer == first => {
                return Some(Ok(()));
            }
            (
                Event::Session {
                    state: SessionState::Terminated,
                    reason,
                    ..
                },
                None,
            ) => {
                return Some(Err(Exit::Failed(format!(
                    "no compatible session: {reason}"
                ))));
            }
            // The standard starts over without end when message 32 stays away (3.5.3.7.3).
            (
                Event::Connection {
                    state: ConnectionState::Released,
                    reason,
                    ..
                },
                None,
            ) => {
                self.connections = self.connections.saturating_add(1);
                return (self.connections >= attempts)
                    .then(|| Err(Exit::Failed(format!("no session: {reason}"))));
            }
            _ => {}
        }
        None
    }
}

async fn run(arguments: Arguments) -> Result<(), Exit> {
    let own = [
        ("engine", arguments.engine),
        list("rbc", &arguments.rbc),
        ("system_versions", arguments.system_versions),
        ("mobiles", arguments.mobiles),
        ("listen", arguments.listen),
        ("state", arguments.state),
        ("line", arguments.line),
        ("jru", arguments.jru),
        ("http", arguments.http),
        switch("lenient", arguments.lenient),
        switch("idle", arguments.idle),
        switch("once", arguments.once),
    ];
    let flags = [own.as_slice(), &arguments.output.flags()].concat();
    let (((config, web), (own, output)), link) = arguments.options.load(
        (
            (etcs_obu::Config::default(), Web::default()),
            (Own::default(), Output::default()),
        ),
        &flags,
    )?;
    let mut signals = Signals::new()?;
    config.check()?;
    let files = [&config.line, &config.state, &output.capture].map(Option::as_deref);
    let used = arguments
        .options
        .files(&link)
        .chain(files.into_iter().flatten());
    spare(used, own.jru.as_deref())?;
    let claim = |path| Claim::new(path, Vec::new()).map(|file| (path, file));
    let jru = own.jru.as_deref().map(claim).transpose()?;
    let mut console = Console::open("obu", output.json);
    let (mut hub, capture) = output.open(Style::Text, &link, &config.timers)?;
    let serve = web.prepare(format!("Train {}", config.engine), &mut hub, &link);
    let (finished, mut outcome) = tokio::sync::mpsc::channel(1);
    let mut publish = hub.sink();
    let mut first = FirstSession::default();
    let attempts = config.timers.connect_attempts;
    let line = Line::read(config.line.as_deref(), link.limits.file_bytes)?;
    let obu = etcs_obu::Obu::new(config)?.on_line(line.clone());
    let agent = Agent::with(obu, &link, move |record: Record| {
        if let Some(outcome) = first.outcome(&record.event, attempts)
            && own.once
        {
            let _ = finished.try_send(outcome);
        }
        publish(record);
    })?;
    if let Some(address) = own.listen {
        agent.driver().listen(address)?;
    }
    output.tap(agent.driver());
    serve(agent.driver(), Role::Train, line)?;
    capture.start();
    let jru = jru.map(|(path, file)| JruWriter::start(path, file, agent.clone()));
    agent.driver().start();
    console.serve(
        agent.driver().clone(),
        etcs_obu::Command::USAGE,
        link.limits.line_bytes,
        signals.trigger(),
    );
    let result = tokio::select! {
        Some(outcome) = outcome.recv() => outcome,
        () = signals.next() => Ok(()),
    };
    tokio::select! {
        () = agent.shut_down() => {}
        () = signals.next() => {}
    }
    let recorded = jru.map_or(Ok(()), JruWriter::finish);
    hub.finish();
    result.and(recorded)
}

pub fn main(arguments: Arguments) -> std::process::ExitCode {
    arguments.verbosity.start();
    exit::run("obu", run(arguments))
}
