//! The order of the messages that open and close a session (Subset-026 3.5.3, 3.5.5).

use crate::Gravity::{Fatal, Remark, Tolerable};
use crate::language::Message;
use crate::language::bodies::{from_track, from_train};
use crate::{Finding, Kind};

/// How far the session is, by the messages that have passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    /// The start was not seen.
    Unknown,
    Idle,
    /// After 155.
    Initiated,
    /// After 32, or the 38 that starts a session.
    Announced,
    Established,
    /// After 156.
    Terminating,
    /// After 39.
    Ended,
}

impl Phase {
    pub(super) fn after(self, message: &Message) -> Self {
        match (message.number(), self) {
            (from_train::Initiation, _) => Self::Initiated,
            (from_track::Initiation, _) if message.is_initiation() => Self::Announced,
            (from_train::Termination, _) => Self::Terminating,
            (from_track::TerminationAck, _) => Self::Ended,
            (_, Self::Terminating) => self,
            (from_track::SystemVersion, Self::Idle | Self::Initiated | Self::Ended) => {
                Self::Announced
            }
            (from_train::NoCompatibleVersion | from_train::SessionEstablished, _) => {
                Self::Established
            }
            _ => self,
        }
    }

    /// `fresh` says that the message is its sender's first on the connection.
    pub(super) fn judge(
        self,
        message: &Message,
        fresh: bool,
        trackside: Option<Kind>,
    ) -> Option<Finding> {
        let number = message.number();
        let by_train = matches!(message, Message::Train(_));
        let (gravity, clause, problem) = match (number, self) {
            (from_track::Initiation, _)
                if message.is_initiation() && trackside == Some(Kind::RIU) =>
            {
                (
                    Fatal,
                    "3.9.3.7",
                    "comes from an RIU, which never starts a session",
                )
            }
            _ if fresh && message.is_initiation() => return None,
            (_, Self::Unknown)
            | (from_train::Termination, _)
            | (from_track::TerminationAck, Self::Terminating | Self::Ended) => return None,
            (from_train::Initiation, Self::Established) => (
                Remark,
                "3.5.3.4.1",
                "starts a second session on the same connection",
            ),
            (from_train::Initiation, Self::Terminating | Self::Ended) => (
                Remark,
                "3.5.3.4.2",
                "starts a session before the last one's connection was released",
            ),
            (from_train::Initiation, _) => return None,
            (from_track::TerminationAck, _) => (Fatal, "3.5.5.2", "answers no message 156"),
            (_, Self::Terminating) if by_train => (Fatal, "3.5.5.3", "follows message 156"),
            (_, Self::Ended) if by_train && !fresh => (Fatal, "3.5.5.3", "follows message 156"),
            (_, Self::Ended) if !by_train => (Fatal, "3.5.5.4", "follows message 39"),
            (_, Self::Idle | Self::Ended) => (
                Fatal,
                "3.5.3.7",
                "comes outside a session (or the receiver was restarted)",
            ),
            (from_track::SystemVersion, _) => return None,
            (_, Self::Initiated) => (Fatal, "3.5.3.7", "comes before message 32"),
            (
                from_train::Acknowledgement
                | from_train::NoCompatibleVersion
                | from_train::SessionEstablished,
                Self::Announced,
            ) => return None,
            (_, Self::Announced) if by_train => (Tolerable, "3.5.3.7", "comes before message 159"),
            _ => return None,
        };
        Some(Finding::new(
            gravity,
            clause,
            format!("message {number} {problem}"),
        ))
    }
}
