//! The `rbc` program.

use crate::console::{Console, after_help};
use crate::daemon::embedded::{Capturing, Embedded, Sink};
use crate::daemon::{Output, OutputFlags, Signals, Web};
use crate::diagnostics::Verbosity;
use crate::exit::{self, Exit};
use crate::names::own_ip;
use crate::open_files;
use crate::options::{Options, list, switch};
use clap::Parser;
use etcs_lab::fault::{Faults, Faulty};
use etcs_lab::output::Style;
use etcs_lab::output::web::Role;
use etcs_link::command::Usage;
use etcs_link::line::Line;
use etcs_link::{DnsServer, Driver, Event, Node, Transport};
use std::net::SocketAddr;

/// The trains that one RBC is meant to hold.
const REAL_USE: usize = 15_000;

const EXAMPLES: &str = "
    # Wait for trains on this machine
    rbc
    # Be RBC 353:5 with your keys, and record the traffic
    rbc --id 353:5 --listen 127.0.0.1:7911 --keys keys.toml --capture rbc.pcapng
    # Run a line with signals, with a live page
    rbc --line examples/line.toml --http 127.0.0.1:8080";

fn usages() -> Vec<Usage> {
    [etcs_rbc::Command::USAGE, Faults::USAGE].concat()
}

/// A Radio Block Centre for testing on-board units. Not safety equipment.
#[derive(Parser)]
#[command(
    name = "rbc",
    version,
    mut_arg("dns_server", |flag| flag.hide(true)),
    after_help = after_help(&usages(), EXAMPLES)
)]
pub struct Arguments {
    /// Its identity [default: 1:1]
    #[arg(long, value_name = "NID_C:NID_RBC")]
    id: Option<String>,
    /// Where trains call; may be repeated [default: 127.0.0.1:7911]
    #[arg(long, value_name = "ADDRESS")]
    listen: Vec<String>,
    /// Answer DNS queries for its ETCS name here, over UDP
    #[arg(long, value_name = "ADDRESS")]
    dns_listen: Option<String>,
    /// The version that it announces [default: 2.1]
    #[arg(long, value_name = "X.Y")]
    system_version: Option<String>,
    /// Report a deviation whose meaning is clear, and go on
    #[arg(long)]
    lenient: bool,
    /// Be a radio infill unit
    #[arg(long)]
    riu: bool,
    /// The line file, with its signals, speeds, radio holes and borders
    #[arg(long, value_name = "FILE")]
    line: Option<String>,
    /// Damage packets, such as "mac train=1001 message=3 chance=50%"; may be repeated
    #[arg(long, value_name = "RULE")]
    fault: Vec<String>,
    /// Decides which packets a fault with a chance hits [default: 1]
    #[arg(long, value_name = "NUMBER")]
    seed: Option<String>,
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
        listen: Vec<SocketAddr> = Vec::new(),
        dns_listen: Option<SocketAddr> = None,
    }
}

/// All that the command line and the configuration file say.
struct Setup {
    config: etcs_rbc::Config,
    faults: Faults,
    own: Own,
    output: Output,
    web: Web,
    link: etcs_link::Config,
}

fn load(arguments: Arguments) -> Result<Setup, Exit> {
    let own = [
        ("id", arguments.id),
        list("listen", &arguments.listen),
        ("dns_listen", arguments.dns_listen),
        ("system_version", arguments.system_version),
        switch("lenient", arguments.lenient),
        switch("riu", arguments.riu),
        ("line", arguments.line),
        list("fault", &arguments.fault),
        ("seed", arguments.seed),
        ("http", arguments.http),
    ];
    let flags = [own.as_slice(), &arguments.output.flags()].concat();
    let defaults = (
        (etcs_rbc::Config::default(), Faults::default()),
        (Own::default(), (Output::default(), Web::default())),
    );
    let (((config, faults), (own, (output, web))), link) =
        arguments.options.load(defaults, &flags)?;
    Ok(Setup {
        config,
        faults,
        own,
        output,
        web,
        link,
    })
}

/// The RBC as its settings describe it, before it takes calls.
struct Parts {
    node: Box<dyn Node>,
    line: Line,
    dns: Option<DnsServer>,
}

impl Setup {
    /// Where it listens on this machine, unless the user has said where.
    fn default_port(&mut self, port: u16) {
        if self.own.listen.is_empty() {
            self.own.listen.push(([127, 0, 0, 1], port).into());
        }
    }

    fn build(&self) -> Result<Parts, Exit> {
        let Self {
            config,
            faults,
            own,
            link,
            ..
        } = self;
        for &address in &own.listen {
            link.permit(&address.into())?;
        }
        faults
            .fault
            .iter()
            .try_for_each(|rule| rule.check(config.id))
            .map_err(|cause| format!("fault: {cause}"))?;
        let line = Line::read(config.line.as_deref(), link.limits.file_bytes)?;
        let rbc = etcs_rbc::Rbc::new(config.clone(), link.mac == etcs_link::Mac::Verify)?;
        let stack = etcs_rbc::Server::stack(rbc.on_line(line.clone()), link)?;
        let node = Box::new(Faulty::new(stack, faults.clone()));
        let dns = own
            .dns_listen
            .map(|address| {
                DnsServer::start(
                    address,
                    &[node.identity()],
                    own_ip(&own.listen, address)?,
                    link,
                )
            })
            .transpose()?;
        Ok(Parts { node, line, dns })
    }

    /// Opens the ports, and gives their addresses.
    fn listen(&self, driver: &Driver, dns: Option<&DnsServer>) -> Result<Vec<SocketAddr>, Exit> {
        self.output.tap(driver);
        let opened = self
            .own
            .listen
            .iter()
            .map(|&address| driver.listen(address));
        let addresses = opened.collect::<Result<_, _>>()?;
        if let Some(dns) = dns {
            driver.publish(Event::Listening {
                service: "dns",
                address: dns.address(),
            });
        }
        Ok(addresses)
    }
}

async fn run(arguments: Arguments) -> Result<(), Exit> {
    let mut setup = load(arguments)?;
    open_files::fit(&mut setup.link.limits, REAL_USE, 1);
    let mut signals = Signals::new()?;
    let transport = Transport::new(&setup.link)?;
    setup.default_port(transport.default_port());
    let Parts { node, line, dns } = setup.build()?;
    let Setup {
        config,
        output,
        web,
        link,
        ..
    } = &setup;
    let mut console = Console::open("rbc", output.json);
    let (mut hub, capture) = output.open(Style::Text, link, &config.timers)?;
    let serve = web.prepare(
        format!("{} {}", if config.riu { "RIU" } else { "RBC" }, config.id),
        &mut hub,
        link,
    );
    let driver = Driver::new(node, transport, hub.sink())?;
    setup.listen(&driver, dns.as_ref())?;
    let role = if config.riu { Role::Riu } else { Role::Rbc };
    serve(&driver, role, line)?;
    capture.start();
    driver.start();
    console.serve(
        driver.clone(),
        &usages(),
        link.limits.line_bytes,
        signals.trigger(),
    );
    signals.next().await;
    hub.finish();
    Ok(())
}

/// The same RBC for another program, inside its tokio runtime. The system picks the default port.
pub fn embed(arguments: Arguments, sink: Sink) -> Result<Embedded, Exit> {
    let mut setup = load(arguments)?;
    let transport = Transport::new(&setup.link)?;
    setup.default_port(0);
    let Parts { node, dns, .. } = setup.build()?;
    let identity = node.identity();
    let capturing = Capturing::open(
        (&setup.output, &setup.web),
        &setup.link,
        &setup.config.timers,
    )?;
    let driver = Driver::new(node, transport, capturing.beside(sink))?;
    let addresses = setup.listen(&driver, dns.as_ref())?;
    capturing.file.start();
    Ok(Embedded {
        driver,
        identity,
        addresses,
        timers: setup.config.timers,
        limits: setup.link.limits,
        capturing,
        train: None,
        _names: dns,
    })
}

pub fn main(arguments: Arguments) -> std::process::ExitCode {
    arguments.verbosity.start();
    exit::run("rbc", run(arguments))
}
