//! Diagnostics on standard error, which `-v` or `RUST_LOG` turns on.

use etcs_lab::output::warn;
use tracing::Level;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::prelude::*;

#[derive(clap::Args, Debug)]
pub struct Verbosity {
    /// Tell on standard error what each layer does; -vv adds packets, -vvv reads and writes
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    #[arg(help_heading = "Diagnostics")]
    verbose: u8,
}

impl Verbosity {
    /// Unless diagnostics are asked for there is no subscriber, and so no cost.
    pub fn start(&self) {
        let Some(targets) = self.targets() else {
            return;
        };
        // Other crates do not promise to keep keys out, or to escape a peer's text.
        let ours = filter_fn(|metadata| metadata.target().starts_with("etcs"));
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(|| crate::console::screen::Stderr)
            // Reporting that standard error is closed would panic.
            .log_internal_errors(false);
        // A line names its connection, whichever layers were chosen.
        let targets = targets.with_target("etcs::connection", Level::INFO);
        let _ = tracing_subscriber::registry()
            .with(lines)
            .with(targets)
            .with(ours)
            .try_init();
    }

    fn targets(&self) -> Option<Targets> {
        let level = match self.verbose {
            0 => return from_environment(),
            1 => Level::INFO,
            2 => Level::DEBUG,
            _ => Level::TRACE,
        };
        Some(Targets::new().with_default(level))
    }
}

fn from_environment() -> Option<Targets> {
    let text = std::env::var("RUST_LOG")
        .ok()
        .filter(|text| !text.is_empty())?;
    match text.parse() {
        Ok(targets) => Some(targets),
        Err(error) => {
            warn(format_args!("RUST_LOG is ignored: {error}"));
            None
        }
    }
}
