//! `etcs decode` and `etcs encode`.

use super::onlooker::Flags;
use crate::exit::{Exit, verdict};
use crate::input::Input;
use etcs_lab::decode::{Printer, Subject};
use etcs_lab::input::is_capture;
use etcs_link::files::Lines;
use etcs_protocol::language::Medium;

/// The values of `--as`.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum As {
    /// Radio messages
    Message,
    /// Unshaped balise telegrams
    Balise,
    /// Unshaped loop messages
    Loop,
    /// Juridical records
    Jru,
}

impl As {
    fn subject(self) -> Subject {
        match self {
            Self::Message | Self::Jru => Subject::Message,
            Self::Balise => Subject::Telegram(Medium::Balise),
            Self::Loop => Subject::Telegram(Medium::Loop),
        }
    }
}

#[derive(clap::Args)]
pub(crate) struct Decode {
    /// Hex, a dump or another paste, a file of it, a pcap or pcapng file, or - for standard input
    #[arg(required = true, value_name = "HEX|FILE|-")]
    input: Vec<String>,
    /// Print one JSON object a message
    #[arg(long)]
    json: bool,
    /// What the input is, where its lengths and checksums cannot tell
    #[arg(long = "as", value_name = "KIND")]
    kind: Option<As>,
    #[command(flatten)]
    flags: Flags,
}

#[derive(clap::Args)]
pub(crate) struct Encode {
    /// The text form or decode's JSON, a file of either, or - for standard input
    #[arg(required = true, value_name = "MESSAGE|FILE|-")]
    input: Vec<String>,
    /// What the text form describes [default: message]
    #[arg(long = "as", value_name = "KIND")]
    kind: Option<As>,
    #[command(flatten)]
    flags: Flags,
}

pub(crate) fn decode(arguments: &Decode) -> Result<(), Exit> {
    let (onlooker, limits) = arguments.flags.load()?;
    let input = Input::choose(&arguments.input)?;
    let mut printer = Printer::new(&input.name, arguments.json, std::io::stdout().lock())
        .with_subject(arguments.kind.map(As::subject));
    if is_capture(&input.start) && matches!(arguments.kind, Some(As::Balise | As::Loop | As::Jru)) {
        return Err(format!(
            "{}: a capture holds radio messages; leave out --as",
            input.name
        )
        .into());
    }
    verdict(if is_capture(&input.start) {
        printer.capture(input.reader, onlooker)?
    } else if arguments.kind == Some(As::Jru) {
        printer.juridical(input.reader, onlooker.version)?
    } else {
        printer.hex(
            Lines::new(input.reader, limits.line_bytes).named(&input.name),
            onlooker.version,
        )?
    })
}

pub(crate) fn encode(arguments: &Encode) -> Result<(), Exit> {
    let (onlooker, limits) = arguments.flags.load()?;
    if arguments.kind == Some(As::Jru) {
        return Err(
            "--as jru: juridical records have no text form; obu --jru writes them"
                .to_owned()
                .into(),
        );
    }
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
    let mut printer = Printer::new(&input.name, false, std::io::stdout().lock())
        .with_subject(arguments.kind.map(As::subject));
    verdict(printer.encode(
        Lines::new(input.reader, limits.line_bytes).named(&input.name),
        onlooker.version,
    )?)
}
