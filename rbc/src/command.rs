//! The commands of an RBC's operator.

use etcs_link::Target;
use etcs_protocol::EtcsId;
use etcs_protocol::language::text::Draft;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Status,
    Terminate(EtcsId),
    Drop(EtcsId),
    Send(EtcsId, Draft),
    Call(Target),
}

fn split(text: &str) -> (&str, &str) {
    text.trim()
        .split_once(char::is_whitespace)
        .unwrap_or((text.trim(), ""))
}

impl std::str::FromStr for Command {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        let (word, rest) = split(line);
        match word.to_ascii_lowercase().as_str() {
            "status" if rest.is_empty() => Ok(Self::Status),
            "terminate" => EtcsId::parse_engine(rest).map(Self::Terminate),
            "drop" => EtcsId::parse_engine(rest).map(Self::Drop),
            "call" => rest.parse().map(Self::Call),
            "send" => Ok(Self::Send(
                EtcsId::parse_engine(split(rest).0)?,
                split(rest).1.parse()?,
            )),
            _ => Err(format!(
                "{:?} is not a command; there are: status, terminate ENGINE, drop ENGINE, send ENGINE MESSAGE, call ENGINE@HOST:PORT",
                line.chars().take(60).collect::<String>()
            )),
        }
    }
}
