//! Supervision of the safe connection by `T_NVCONTACT` (Subset-026 3.16.3.4).

use crate::io::Io;
use etcs_protocol::{TICK, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Stage {
    #[default]
    Watching,
    /// The reaction is applied, at this time.
    Reacted(Time),
    /// The connection has been set up anew as well.
    Released,
}

/// What the RBC's silence calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alarm {
    /// The reaction of `M_NVCONTACT` (3.16.3.4.2).
    React,
    /// A new connection (3.16.3.4.3).
    Reconnect,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Supervision {
    /// The time that the clock is compared with.
    reference: Option<Time>,
    stage: Stage,
    /// The error waits until the link works again (7.5.1.64).
    owes_error: bool,
}

impl Supervision {
    pub(crate) fn restart(&mut self, reference: Option<Time>) {
        self.reference = reference;
        self.stage = Stage::Watching;
    }

    /// Whether the reaction is applied, and no message has come since.
    pub(crate) fn has_reacted(&self) -> bool {
        self.stage != Stage::Watching
    }

    /// Whether a silence is still to be reported. It is told once.
    pub(crate) fn take_error(&mut self) -> bool {
        std::mem::take(&mut self.owes_error)
    }

    /// `limit` is the longest silence that is allowed.
    pub(crate) fn deadline(&self, limit: Time, io: &Io) -> Option<Time> {
        let reference = self.reference?;
        match self.stage {
            // "Greater than", so a tick more.
            Stage::Watching => Some(reference + limit + TICK),
            Stage::Reacted(time) => Some(time + io.timers().contact_release),
            Stage::Released => None,
        }
    }

    pub(crate) fn take_alarm(&mut self, limit: Time, io: &Io) -> Option<Alarm> {
        if self.deadline(limit, io)? > io.now() {
            return None;
        }
        if self.stage == Stage::Watching {
            self.stage = Stage::Reacted(io.now());
            self.owes_error = true;
            Some(Alarm::React)
        } else {
            self.stage = Stage::Released;
            Some(Alarm::Reconnect)
        }
    }
}
