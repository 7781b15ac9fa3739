//! The commands of an RBC's operator. [`Rbc::execute`](crate::Rbc::execute) carries them out.

use etcs_link::Target;
use etcs_link::command::{ParseError, engine, rest};
use etcs_protocol::language::text::Draft;
use etcs_protocol::{EtcsId, Version, language};

etcs_link::commands! {
    /// A command to an RBC. `"terminate 1001".parse()` reads the text form.
    pub enum Command {
        /// Lists the sessions.
        "status" => Status,
        /// Orders the train to terminate its session.
        "terminate" => Terminate("ENGINE": EtcsId = engine),
        /// Cuts the train's connection as a radio failure would.
        "drop" => Drop("ENGINE": EtcsId = engine),
        /// Sends a message in the text form.
        "send" => Send("ENGINE": EtcsId = engine, "MESSAGE": Draft = rest),
        /// Starts a session with message 38, up to version 2.0.
        "call" => Call("ENGINE@HOST:PORT": Target = rest),
    }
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
}
