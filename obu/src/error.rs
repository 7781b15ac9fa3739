//! Why a command or an order cannot be carried out.

use crate::config::TOP_SPEED;
use etcs_link::command::ParseError;
use etcs_protocol::modes::Mode;
use etcs_protocol::{EtcsId, language};

/// Why a command was refused. Nothing has changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CommandError {
    /// The line is not a command.
    #[error(transparent)]
    Parse(#[from] ParseError),
    /// The trackside cannot be called.
    #[error(transparent)]
    Contact(#[from] ContactError),
    /// The message cannot be written in the session's version.
    #[error(transparent)]
    Message(#[from] language::Error),
    /// No second mission can start.
    #[error("a mission is running; end it first")]
    MissionRunning,
    /// There is neither a mission nor a session.
    #[error("there is no mission to end")]
    NoMission,
    /// The supervising RBC has no session that is established and connected.
    #[error("no RBC is there to ask")]
    NoRbc,
    /// Nor has any other trackside.
    #[error("no session is established and connected")]
    NoSession,
    /// There is no connection to cut.
    #[error("there is no connection")]
    NoConnection,
    /// The train is faster than this many km/h.
    #[error("the train must be at {0} km/h or less for that")]
    TooFast(u16),
    /// Override is not offered in this mode, or without train data.
    #[error("override is not possible in {0}, or without train data (5.8.2.1)")]
    NoOverride(Mode),
    /// Nothing waits for the driver.
    #[error("there is nothing to acknowledge")]
    NothingToAcknowledge,
    /// No train runs at this many km/h.
    #[error("a speed is a number of km/h from 0 to {TOP_SPEED}")]
    Speed(u16),
}

/// Why a trackside cannot be called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ContactError {
    /// Nothing leads to this identity.
    #[error("there is no address for {0}: it is not in the address book, and no DNS server is set")]
    NoAddress(EtcsId),
    /// The address book is empty, or has no contact for the short number.
    #[error("there is no address: no such contact is configured")]
    NotConfigured,
    /// The last known RBC is asked for, and there is none.
    #[error("no RBC is known from before (3.5.3.13.1)")]
    NoneKnown,
    /// The stored RBC belongs to another network.
    #[error("the radio network has changed, so an RBC must be named (3.18.4.3.6.3)")]
    NetworkChanged,
    /// An order leads to no attempt (3.5.6.7, 3.5.6.8).
    #[error("no mobile is registered to a radio network (3.5.6.7)")]
    NotRegistered,
}

/// Why a packet is not followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum OrderError {
    #[error(transparent)]
    Contact(#[from] ContactError),
    #[error("it is for the other direction (3.6.3.1.3)")]
    OtherDirection,
    #[error("it is for one direction, and the train's is not known (3.6.3.1.4)")]
    UnknownDirection,
    #[error("the unit is sleeping, and Q_SLEEPSESSION is 0")]
    Sleeping,
    #[error("there is no session with {0} to terminate")]
    NoSession(EtcsId),
    #[error("{0} is the supervising RBC already, or names none")]
    NoOtherRbc(EtcsId),
    #[error("there is only one mobile (3.9.3.6.1)")]
    OneMobile,
}
