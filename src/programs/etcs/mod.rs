//! The `etcs` program: the test bench.

pub mod check;
mod decode;
mod demo;
mod explain;
mod gateway;
mod generate;
mod help;
mod keygen;
mod load;
mod onlooker;
mod proxy;
mod test;
mod wireshark;

use crate::diagnostics::Verbosity;
use crate::exit;
use clap::{CommandFactory, FromArgMatches, Parser};

/// A test bench for the ETCS radio link. Not safety equipment.
#[derive(Parser)]
#[command(name = "etcs", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    verbosity: Verbosity,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Run an RBC and a train over loopback TCP and show their dialogue
    Demo(demo::Arguments),
    /// Show the fields of messages in hex, pcap or pcapng
    Decode(decode::Decode),
    /// Turn the text form or decode's JSON into hex
    Encode(decode::Encode),
    /// Show the layout of a message or packet, or the values of a variable
    Explain(explain::Arguments),
    /// Run conformance cases or scenarios against an on-board unit or an RBC
    Test(Box<test::Arguments>),
    /// Show the findings in a capture or an event log
    Check(check::Check),
    /// Draw a capture or an event log as one HTML page
    Report(check::Report),
    /// Write key files and test certificates
    Keygen(keygen::Arguments),
    /// Give a simulator that speaks service primitives a real EuroRadio
    Gateway(gateway::Arguments),
    /// Stand between a train and an RBC, judge both, and inject faults
    Proxy(Box<proxy::Arguments>),
    /// Run many trains against an RBC
    Load(load::Arguments),
    /// Print a Wireshark plugin that dissects EuroRadio and its messages
    Wireshark,
    /// Print a script that completes flags in a shell
    Completions(generate::Completions),
    /// Write the manual pages of etcs, obu and rbc
    Manual(generate::Manual),
}

pub fn command() -> clap::Command {
    help::complete(Arguments::command())
}

/// `words` is the command line, from the program's name on.
pub fn main(words: impl IntoIterator<Item = std::ffi::OsString>) -> std::process::ExitCode {
    let Arguments { command, verbosity } =
        Arguments::from_arg_matches(&command().get_matches_from(words))
            .unwrap_or_else(|error| error.exit());
    verbosity.start();
    exit::run("etcs", async {
        match command {
            Command::Demo(arguments) => demo::run(arguments).await,
            Command::Decode(arguments) => decode::decode(&arguments),
            Command::Encode(arguments) => decode::encode(&arguments),
            Command::Explain(arguments) => explain::run(&arguments),
            Command::Test(arguments) => test::run(*arguments).await,
            Command::Check(arguments) => check::check(&arguments),
            Command::Report(arguments) => check::report(&arguments),
            Command::Keygen(arguments) => keygen::run(&arguments),
            Command::Gateway(arguments) => gateway::run(arguments).await,
            Command::Proxy(arguments) => proxy::run(*arguments).await,
            Command::Load(arguments) => load::run(arguments).await,
            Command::Wireshark => wireshark::run(),
            Command::Completions(arguments) => generate::completions(&arguments),
            Command::Manual(arguments) => generate::manual(&arguments),
        }
    })
}
