//! The order of the messages that open and close a session (Subset-026 3.5.3, 3.5.5).

use crate::Gravity::{Fatal, Remark, Tolerable};
use crate::language::{Message, TrackBody};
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

pub(super) fn is_initiation(message: &Message) -> bool {
    match message {
        Message::Track(message) => message.body == TrackBody::Initiation,
        Message::Train(message) => message.body.number() == 155,
    }
}

impl Phase {
    pub(super) fn after(self, message: &Message) -> Self {
        match (message.number(), self) {
            (155, _) => Self::Initiated,
            (38, _) if is_initiation(message) => Self::Announced,
            (156, _) => Self::Terminating,
            (39, _) => Self::Ended,
            (_, Self::Terminating) => self,
            (32, Self::Idle | Self::Initiated | Self::Ended) => Self::Announced,
            (154 | 159, _) => Self::Established,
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
        let (gravity, clause, problem) = match (number, self) {
            (38, _) if is_initiation(message) && trackside == Some(Kind::RIU) => (
                Fatal,
                "3.9.3.7",
                "comes from an RIU, which never starts a session",
            ),
            _ if fresh && is_initiation(message) => return None,
            (_, Self::Unknown) | (156, _) | (39, Self::Terminating | Self::Ended) => return None,
            (155, Self::Established) => (
                Remark,
                "3.5.3.4.1",
                "starts a second session on the same connection",
            ),
            (155, Self::Terminating | Self::Ended) => (
                Remark,
                "3.5.3.4.2",
                "starts a session before the last one's connection was released",
            ),
            (155, _) => return None,
            (39, _) => (Fatal, "3.5.5.2", "answers no message 156"),
            (128.., Self::Terminating) => (Fatal, "3.5.5.3", "follows message 156"),
            (128.., Self::Ended) if !fresh => (Fatal, "3.5.5.3", "follows message 156"),
            (..128, Self::Ended) => (Fatal, "3.5.5.4", "follows message 39"),
            (_, Self::Idle | Self::Ended) => (
                Fatal,
                "3.5.3.7",
                "comes outside a session (or the receiver was restarted)",
            ),
            (32, _) => return None,
            (_, Self::Initiated) => (Fatal, "3.5.3.7", "comes before message 32"),
            (146 | 154 | 159, Self::Announced) => return None,
            (128.., Self::Announced) => (Tolerable, "3.5.3.7", "comes before message 159"),
            _ => return None,
        };
        Some(Finding::new(
            gravity,
            clause,
            format!("message {number} {problem}"),
        ))
    }
}
