//! The commands of an RBC's operator. [`Rbc::execute`](crate::Rbc::execute) carries them out.

use etcs_link::Target;
use etcs_link::command::{ParseError, Words, engine, rest, topic};
use etcs_link::line::{self, Aspect};
use etcs_protocol::language::text::Draft;
use etcs_protocol::modes::Rejection;
use etcs_protocol::{Distance, EtcsId, Version, language};
use std::ops::Range;

etcs_link::commands! {
    /// A command to an RBC. `"terminate 1001".parse()` reads the text form.
    pub enum Command {
        /// Lists the sessions, signals, restrictions and occupied track.
        "status" => Status,
        /// Orders the train to terminate its session.
        "terminate" => Terminate("ENGINE": EtcsId = engine),
        /// Cuts the train's connection as a radio failure would.
        "drop" => Drop("ENGINE": EtcsId = engine),
        /// Sends a message in the text form.
        "send" => Send("ENGINE": EtcsId = engine, "MESSAGE": Draft = rest),
        /// Starts a session with message 38, up to version 2.0.
        "call" => Call("ENGINE@HOST:PORT": Target = rest),
        /// Sets a signal, and shortens or extends the authorities that it concerns.
        "signal" => Signal("ID": String = name, "stop|proceed": Aspect = rest),
        /// Orders an emergency stop, which is conditional if it has a place.
        "stop" => Stop("ENGINE": EtcsId = engine, "[PLACE]": Option<Distance> = optional_place),
        /// Revokes all emergency stops of the train.
        "revoke" => Revoke("ENGINE": EtcsId = engine),
        /// Sets a temporary speed restriction, for every train that comes to it.
        "restrict" => Restrict(
            "ID": String = name, "FROM": Distance = place, "TO": Distance = place, "KMH": u16 = kmh,
        ),
        /// Lifts a temporary speed restriction.
        "lift" => Lift("ID": String = name),
        /// Shows a plain text to the driver.
        "text" => Text("ENGINE": EtcsId = engine, "TEXT": String = text),
        /// Frees the track of a train that has gone without a word.
        "clear" => Clear("ENGINE": EtcsId = engine),
        /// Lists the commands, or shows one.
        "help" => Help("[COMMAND]": String = topic),
    }
}

fn name(words: &mut Words<'_>) -> Result<String, String> {
    match words.word() {
        "" => Err("a name is missing".into()),
        word => Ok(word.into()),
    }
}

fn place(words: &mut Words<'_>) -> Result<Distance, String> {
    let word = words.word();
    match word.parse::<u32>() {
        Ok(metres) => Ok(Distance::from_metres(metres.into())),
        Err(_) if word.is_empty() => Err("a place is missing".into()),
        Err(_) => Err(format!(
            "{word:?} is not a place on the line, in whole metres"
        )),
    }
}

fn optional_place(words: &mut Words<'_>) -> Result<Option<Distance>, String> {
    (!words.is_empty()).then(|| place(words)).transpose()
}

fn kmh(words: &mut Words<'_>) -> Result<u16, String> {
    line::speed(words.word())
}

/// The rest of the line, with or without quotes.
fn text(words: &mut Words<'_>) -> Result<String, String> {
    let text = words.rest();
    let unquoted = text
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    Ok(unquoted.unwrap_or(text).into())
}

/// Why a command was refused. Nothing has changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CommandError {
    /// The line is not a command.
    #[error(transparent)]
    Parse(#[from] ParseError),
    /// The message cannot be written in the session's version.
    #[error(transparent)]
    Message(#[from] language::Error),
    /// This train has no session.
    #[error("train {0} has no session")]
    NoSession(EtcsId),
    /// This train has no connection.
    #[error("train {0} has no connection")]
    NoConnection(EtcsId),
    /// This train needs no call.
    #[error("train {0} is in session already")]
    InSession(EtcsId),
    /// An RIU was asked to call.
    #[error("an RIU never starts a session (3.9.3.7)")]
    RiuCannotCall,
    /// An RBC of this version cannot call.
    #[error("only up to system version 2.0 may an RBC start a session, and this is {0}")]
    VersionCannotCall(Version),
    /// An RIU at X = 1 has no order to terminate.
    #[error("below 2.0 only a balise can order the end of a session with an RIU (6.5.1.2.6)")]
    RiuCannotTerminate,
    /// An RIU was given a command that is for an RBC.
    #[error("an RIU gives only infill; this command is for an RBC")]
    RiuRunsNoLine,
    /// The line has no signal of this name.
    #[error("the line has no signal {0:?}")]
    UnknownSignal(String),
    /// No restriction of this name is in force.
    #[error("no restriction {0:?} is in force")]
    UnknownRestriction(String),
    /// A place was given, but there is no line for it to be on.
    #[error("a place needs a line file with balises; see --line")]
    NoLine,
    /// A restriction ends where it starts, or before.
    #[error("TO, {}, must lie past FROM, {}", .0.end, .0.start)]
    EmptyStretch(Range<Distance>),
    /// Every `NID_TSR` of an RBC is in use.
    #[error("128 restrictions are in force, which is all that an RBC can number; lift one first")]
    TooManyRestrictions,
    /// Every `NID_EM` is in use.
    #[error("the train has 16 emergency stops, which is all that it can number; revoke them first")]
    TooManyStops,
    /// The train has no emergency stop to revoke.
    #[error("train {0} has no emergency stop")]
    NoStop(EtcsId),
    /// The train has reported no position on the line.
    #[error(
        "train {0} has reported no balise group of the line file, so a place means nothing to it"
    )]
    NotOnLine(EtcsId),
    /// The place of a conditional stop lies behind the train.
    #[error("{0} lies behind the train, or at version 1.x before the balise group that it faces")]
    PlaceBehind(Distance),
    /// In its last known state the train must discard the order.
    #[error("the train would discard that by {}, because {}; `send` sends anything", .0.clause(), .0)]
    Discarded(Rejection),
    /// A text has a character that the language lacks.
    #[error("{0:?} is not in ISO 8859-1, which is all that a text can hold")]
    ForeignCharacter(char),
    /// A text has this many characters, which is none or too many.
    #[error("a text has from 1 to 255 characters, and this has {0}")]
    TextLength(usize),
    /// The train holds no part of the track.
    #[error("train {0} holds no track")]
    HoldsNoTrack(EtcsId),
    /// The train still reports, so its track is not free.
    #[error("train {0} is connected, so it is still there")]
    StillConnected(EtcsId),
}
