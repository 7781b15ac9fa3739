//! `etcs check` and `etcs report`.

use crate::onlooker::Flags;
use etcs_lab::check::Recording;
use etcs_lab::{input::is_capture, output::page};
use etcs_radio::exit::{Exit, verdict};
use etcs_radio::input::{Input, spare};
use std::{io::BufRead, path::Path};

#[derive(clap::Args)]
pub(crate) struct Check {
    /// A pcap or pcapng file, a --json event log, or - for standard input
    #[arg(value_name = "FILE")]
    input: String,
    /// Print one JSON object a finding
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(clap::Args)]
pub(crate) struct Report {
    /// A pcap or pcapng file, a --json event log, or - for standard input
    #[arg(value_name = "FILE")]
    input: String,
    /// Write the page here [default: standard output]
    #[arg(long, short, alias = "html", value_name = "FILE")]
    output: Option<String>,
    #[command(flatten)]
    flags: Flags,
}

fn open(name: &str, flags: &Flags) -> Result<Recording<Box<dyn BufRead>>, Exit> {
    let (onlooker, limits) = flags.load()?;
    let input = Input::open(name)?;
    let is_capture = is_capture(&input.start);
    Ok(Recording {
        name: input.name,
        input: input.reader,
        is_capture,
        onlooker,
        line_bytes: limits.line_bytes,
    })
}

pub(crate) fn check(arguments: &Check) -> Result<(), Exit> {
    verdict(
        open(&arguments.input, &arguments.flags)?
            .check(arguments.json, std::io::stdout().lock())?,
    )
}

pub(crate) fn report(arguments: &Report) -> Result<(), Exit> {
    let recording = open(&arguments.input, &arguments.flags)?;
    let Some(path) = &arguments.output else {
        return verdict(page::report(recording, std::io::stdout().lock())?);
    };
    spare([Path::new(&arguments.input)], [Path::new(path)])?;
    verdict(page::report(
        recording,
        std::fs::File::create(path).map_err(|error| format!("{path}: {error}"))?,
    )?)
}
