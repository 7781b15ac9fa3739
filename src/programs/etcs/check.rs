//! `etcs check` and `etcs report`.

use super::onlooker::Flags;
use crate::exit::{Exit, verdict};
use crate::input::{Input, spare};
use crate::replace::Replacement;
use etcs_lab::check::Recording;
use etcs_lab::{input::is_capture, output::page};
use std::io::{BufRead, Write};
use std::path::Path;

/// An input that cannot be told by its first octets.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Form {
    /// Juridical records (Subset-027)
    Jru,
}

#[derive(clap::Args)]
pub struct Check {
    /// A pcap or pcapng file, a --json event log, or - for standard input
    #[arg(value_name = "FILE")]
    input: String,
    /// What the file is, if neither a capture nor a log
    #[arg(long = "as", value_name = "FORM")]
    form: Option<Form>,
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
    /// What the file is, if neither a capture nor a log
    #[arg(long = "as", value_name = "FORM")]
    form: Option<Form>,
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

impl Check {
    /// The recording, and whether it is of juridical records.
    pub fn open(&self) -> Result<(Recording<Box<dyn BufRead>>, bool), Exit> {
        let is_juridical = matches!(self.form, Some(Form::Jru));
        Ok((open(&self.input, &self.flags)?, is_juridical))
    }
}

pub(crate) fn check(arguments: &Check) -> Result<(), Exit> {
    let recording = open(&arguments.input, &arguments.flags)?;
    let out = std::io::stdout().lock();
    verdict(match arguments.form {
        Some(Form::Jru) => recording.check_juridical(arguments.json, out)?,
        None => recording.check(arguments.json, out)?,
    })
}

pub(crate) fn report(arguments: &Report) -> Result<(), Exit> {
    let recording = open(&arguments.input, &arguments.flags)?;
    let draw = |out: &mut dyn Write| match arguments.form {
        Some(Form::Jru) => page::report_juridical(recording, out),
        None => page::report(recording, out),
    };
    let Some(path) = &arguments.output else {
        return verdict(draw(&mut std::io::stdout().lock())?);
    };
    spare([Path::new(&arguments.input)], [Path::new(path)])?;
    let file = Replacement::prepare(Path::new(path))?;
    let has_earlier = file.exists();
    match file.stream(|file| draw(file))? {
        false if has_earlier => Err(Exit::Failed(format!(
            "{path} is left as it was, because the input could not be read whole; for a page of \
             what could, give another name"
        ))),
        whole => verdict(whole),
    }
}
