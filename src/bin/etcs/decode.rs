//! `etcs decode` and `etcs encode`.

use crate::onlooker::Flags;
use etcs_lab::{decode::Printer, input::is_capture};
use etcs_link::files::Lines;
use etcs_radio::exit::{Exit, verdict};
use etcs_radio::input::Input;

#[derive(clap::Args)]
pub(crate) struct Decode {
    /// Hex with one message a line, a file of it, a pcap or pcapng file, or - for standard input
    #[arg(required = true, value_name = "HEX|FILE|-")]
    input: Vec<String>,
    /// Print one JSON object a message
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(clap::Args)]
pub(crate) struct Encode {
    /// The text form or decode's JSON, a file of either, or - for standard input
    #[arg(required = true, value_name = "MESSAGE|FILE|-")]
    input: Vec<String>,
    #[command(flatten)]
    flags: Flags,
}

pub(crate) fn decode(arguments: &Decode) -> Result<(), Exit> {
    let (onlooker, limits) = arguments.flags.load()?;
    let input = Input::choose(&arguments.input)?;
    let mut printer = Printer::new(&input.name, arguments.json, std::io::stdout().lock());
    verdict(if is_capture(&input.start) {
        printer.capture(input.reader, onlooker)?
    } else {
        printer.hex(
            Lines::new(input.reader, limits.line_bytes),
            onlooker.version,
        )?
    })
}

pub(crate) fn encode(arguments: &Encode) -> Result<(), Exit> {
    let (onlooker, limits) = arguments.flags.load()?;
    // The shell has taken the quotes from X_TEXT="two words".
    let requote = |word: &String| match word.split_once('=') {
        Some((name, text)) if name.eq_ignore_ascii_case("X_TEXT") && !text.starts_with('"') => {
            format!(
                "{name}=\"{}\"",
                text.replace('\\', "\\\\").replace('"', "\\\"")
            )
        }
        _ => word.clone(),
    };
    let input = Input::choose(&arguments.input.iter().map(requote).collect::<Vec<_>>())?;
    let mut printer = Printer::new(&input.name, false, std::io::stdout().lock());
    verdict(printer.encode(
        Lines::new(input.reader, limits.line_bytes),
        onlooker.version,
    )?)
}
