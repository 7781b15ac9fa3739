//! The `etcs` program: the test bench.

mod demo;

use clap::Parser;
use etcs_radio::exit;

/// A test bench for the ETCS radio link. Not safety equipment.
#[derive(Parser)]
#[command(name = "etcs", version)]
enum Command {
    /// Run an RBC and a train over loopback TCP and show their dialogue
    Demo(demo::Arguments),
}

fn main() -> std::process::ExitCode {
    let command = Command::parse();
    exit::run("etcs", async {
        match command {
            Command::Demo(arguments) => demo::run(arguments).await,
        }
    })
}
