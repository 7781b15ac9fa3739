//! Messages that are repeated until something answers them.

use crate::io::Io;
use etcs_protocol::Time;
use etcs_protocol::language::variables::Q_DESK;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Repeated {
    /// 159, once (3.5.3.7.4).
    Report,
    /// 130 (5.6.4.1).
    ShuntingRequest,
    /// 150 (5.5.4.1.1).
    EndOfMission(Q_DESK),
    /// 136, until the order to terminate (3.15.1.3.9, 5.6.4.2).
    Leaving,
    /// 136, until message 6 (5.11.4.1).
    PostTrip,
    /// 156 (3.5.5.3.1).
    Termination,
}

impl Repeated {
    fn next_due(self, io: &Io) -> Time {
        match self {
            Self::Report => io.now() + io.timers().establishment_ack,
            _ => io.now() + io.timers().repetition,
        }
    }
}

/// What follows when a wait for an answer has ended.
#[derive(Clone, Copy, Debug)]
pub(super) enum Due {
    Again(Repeated),
    GiveUp(Repeated),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Repetition {
    what: Repeated,
    left: u8,
    due: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Repetitions(Vec<Repetition>);

impl Repetitions {
    /// Starts counting the repetitions of a message.
    pub(super) fn start(&mut self, what: Repeated, io: &Io) {
        self.stop(what);
        let left = match what {
            Repeated::Report => 1,
            _ => io.timers().repetitions,
        };
        self.0.push(Repetition {
            what,
            left,
            due: what.next_due(io),
        });
    }

    pub(super) fn stop(&mut self, what: Repeated) {
        self.0.retain(|repetition| repetition.what != what);
    }

    pub(super) fn stop_all(&mut self) {
        self.0.clear();
    }

    /// The wait counts from when the message has really left.
    pub(super) fn has_left(&mut self, what: Repeated, io: &Io) {
        if let Some(repetition) = self.0.iter_mut().find(|repetition| repetition.what == what) {
            repetition.due = what.next_due(io);
        }
    }

    pub(super) fn take_due(&mut self, io: &Io) -> Option<Due> {
        let repetition = self
            .0
            .iter_mut()
            .find(|repetition| repetition.due <= io.now())?;
        repetition.due = repetition.what.next_due(io);
        if repetition.left == 0 {
            return Some(Due::GiveUp(repetition.what));
        }
        repetition.left -= 1;
        Some(Due::Again(repetition.what))
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.0.iter().map(|repetition| repetition.due).min()
    }
}
