//! The `rbc` program.

use clap::Parser;
use etcs_lab::Style;
use etcs_link::Transport;
use etcs_radio::daemon::{Output, OutputFlags, Signals, take_commands};
use etcs_radio::exit::{self, Exit};
use etcs_radio::options::{Options, list, switch};
use std::net::SocketAddr;

/// A Radio Block Centre for testing on-board units. Not safety equipment.
#[derive(Parser)]
#[command(
    name = "rbc",
    version,
    after_help = "Commands, one a line on standard input:\n  status, terminate ENGINE, drop ENGINE, send ENGINE MESSAGE, call ENGINE@HOST:PORT"
)]
struct Arguments {
    /// Its identity [default: 1:1]
    #[arg(long, value_name = "NID_C:NID_RBC")]
    id: Option<String>,
    /// Where trains call; may be repeated [default: 127.0.0.1:7911]
    #[arg(long, value_name = "ADDRESS")]
    listen: Vec<String>,
    /// The version that it announces [default: 2.1]
    #[arg(long, value_name = "X.Y")]
    system_version: Option<String>,
    /// Report a deviation whose meaning is clear, and go on
    #[arg(long)]
    lenient: bool,
    /// Be a radio infill unit
    #[arg(long)]
    riu: bool,
    /// The line file, for radio holes and borders
    #[arg(long, value_name = "FILE")]
    line: Option<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    options: Options,
}

etcs_protocol::settings! {
    struct Own {
        listen: Vec<SocketAddr> = Vec::new(),
    }
}

async fn run(arguments: Arguments) -> Result<(), Exit> {
    let own = [
        ("id", arguments.id),
        list("listen", &arguments.listen),
        ("system_version", arguments.system_version),
        switch("lenient", arguments.lenient),
        switch("riu", arguments.riu),
        ("line", arguments.line),
    ];
    let flags = [own.as_slice(), &arguments.output.flags()].concat();
    let ((config, (mut own, output)), link) =
        arguments.options.load((etcs_rbc::Config::default(), (Own::default(), Output::default())), &flags)?;
    let mut signals = Signals::new()?;
    let transport = Transport::new(&link)?;
    if own.listen.is_empty() {
        own.listen.push(([127, 0, 0, 1], transport.default_port()).into());
    }
    own.listen.iter().try_for_each(|&address| link.permit(&address.into()))?;
    let node = etcs_rbc::Server::node(config, &link)?;
    let hub = output.open(Style::Text, &link)?;
    let driver = etcs_link::Driver::new(node, transport, hub.sink())?;
    own.listen.iter().try_for_each(|&address| driver.listen(address).map(drop))?;
    driver.start();
    take_commands(driver.clone(), link.limits.line_bytes);
    signals.next().await;
    hub.finish();
    Ok(())
}

fn main() -> std::process::ExitCode {
    exit::run("rbc", run(Arguments::parse()))
}
