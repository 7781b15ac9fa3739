//! The `etcs` program: the test bench.

mod decode;
mod demo;
mod onlooker;

use clap::Parser;
use etcs_radio::exit;

/// A test bench for the ETCS radio link. Not safety equipment.
#[derive(Parser)]
#[command(name = "etcs", version)]
enum Command {
    /// Run an RBC and a train over loopback TCP and show their dialogue
    Demo(demo::Arguments),
    /// Show the fields of messages in hex, pcap or pcapng
    Decode(decode::Decode),
    /// Turn the text form or decode's JSON into hex
    Encode(decode::Encode),
}

fn main() -> std::process::ExitCode {
    let command = Command::parse();
    exit::run("etcs", async {
        match command {
            Command::Demo(arguments) => demo::run(arguments).await,
            Command::Decode(arguments) => decode::decode(&arguments),
            Command::Encode(arguments) => decode::encode(&arguments),
        }
    })
}
