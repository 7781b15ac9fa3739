//! The `obu` program.

use crate::console::{Console, after_help};
use crate::daemon::embedded::{Capturing, Embedded, Sink, only_the_program};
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
use std::net::SocketAddr;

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
        listen: Option<SocketAddr> = None,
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

/// All that the command line and the configuration file say.
struct Setup {
    config: etcs_obu::Config,
    own: Own,
    output: Output,
    web: Web,
    link: etcs_link::Config,
}

fn load(arguments: Arguments) -> Result<Setup, Exit> {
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
    config.check()?;
    let files = [&config.line, &config.state, &output.capture].map(Option::as_deref);
    let used = arguments
        .options
        .files(&link)
        .chain(files.into_iter().flatten());
    spare(used, own.jru.as_deref())?;
    Ok(Setup {
        config,
        own,
        output,
        web,
        link,
    })
}

impl Setup {
    fn claim_jru(&self) -> Result<Option<Claim>, String> {
        let path = self.own.jru.as_deref();
        path.map(|path| Claim::new(path, Vec::new())).transpose()
    }

    fn start_jru(&self, file: Option<Claim>, agent: &Agent) -> Option<JruWriter> {
        Some(JruWriter::start(
            self.own.jru.as_deref()?,
            file?,
            agent.clone(),
        ))
    }

    /// The unit before it is switched on, its line, and where it takes calls.
    fn build(
        &self,
        sink: impl FnMut(Record) + Send + 'static,
    ) -> Result<(Agent, Line, Option<SocketAddr>), Exit> {
        let line = Line::read(self.config.line.as_deref(), self.link.limits.file_bytes)?;
        let obu = etcs_obu::Obu::new(self.config.clone())?.on_line(line.clone());
        let agent = Agent::with(obu, &self.link, sink)?;
        let listen = |address| agent.driver().listen(address);
        let address = self.own.listen.map(listen).transpose()?;
        self.output.tap(agent.driver());
        Ok((agent, line, address))
    }
}

async fn run(arguments: Arguments) -> Result<(), Exit> {
    let setup = load(arguments)?;
    let Setup {
        config,
        output,
        web,
        link,
        ..
    } = &setup;
    let mut signals = Signals::new()?;
    let jru = setup.claim_jru()?;
    let mut console = Console::open("obu", output.json);
    let (mut hub, capture) = output.open(Style::Text, link, &config.timers)?;
    let serve = web.prepare(format!("Train {}", config.engine), &mut hub, link);
    let (finished, mut outcome) = tokio::sync::mpsc::channel(1);
    let mut publish = hub.sink();
    let mut first = FirstSession::default();
    let (attempts, once) = (config.timers.connect_attempts, setup.own.once);
    let (agent, line, _) = setup.build(move |record: Record| {
        if let Some(outcome) = first.outcome(&record.event, attempts)
            && once
        {
            let _ = finished.try_send(outcome);
        }
        publish(record);
    })?;
    serve(agent.driver(), Role::Train, line)?;
    capture.start();
    let jru = setup.start_jru(jru, &agent);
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

/// The same unit for another program, inside its tokio runtime.
pub fn embed(arguments: Arguments, sink: Sink) -> Result<Embedded, Exit> {
    let setup = load(arguments)?;
    if setup.own.once {
        return Err(only_the_program("once"));
    }
    let jru = setup.claim_jru()?;
    let capturing = Capturing::open(
        (&setup.output, &setup.web),
        &setup.link,
        &setup.config.timers,
    )?;
    let (agent, _, address) = setup.build(capturing.beside(sink))?;
    capturing.file.start();
    let jru = setup.start_jru(jru, &agent);
    Ok(Embedded {
        driver: agent.driver().clone(),
        identity: etcs_protocol::EtcsId::engine(setup.config.engine),
        addresses: Vec::from_iter(address),
        timers: setup.config.timers,
        limits: setup.link.limits,
        capturing,
        train: Some((agent, jru)),
        _names: None,
    })
}

pub fn main(arguments: Arguments) -> std::process::ExitCode {
    arguments.verbosity.start();
    exit::run("obu", run(arguments))
}
