//! The commands that stand for the driver and the train.

use etcs_protocol::language::text::Draft;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Status,
    StartMission,
    Terminate,
    SwitchOff,
    Drop,
    Send(Draft),
}

impl std::str::FromStr for Command {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        let (word, rest) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
        match (word.to_ascii_lowercase().as_str(), rest) {
            ("status", "") => Ok(Self::Status),
            ("start-mission", "") => Ok(Self::StartMission),
            ("terminate" | "end-mission" | "close-desk", "") => Ok(Self::Terminate),
            ("switch-off", "") => Ok(Self::SwitchOff),
            ("drop", "") => Ok(Self::Drop),
            ("send", _) => rest.parse().map(Self::Send),
            _ => Err(format!(
                "{line:?} is not a command; there are: status, start-mission, end-mission, close-desk, terminate, drop, send"
            )),
        }
    }
}
