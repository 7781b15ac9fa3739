//! The safe connection of a session, and the attempts to get one (Subset-026 3.5.3.7, 3.5.4).

use crate::io::Io;
use etcs_link::{ConnId, Output, Target};
use etcs_protocol::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum State {
    Down,
    Connecting(ConnId),
    Up(ConnId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Connection {
    state: State,
    attempts: u8,
    /// The earliest start of the next attempt.
    next_attempt: Time,
}

impl Connection {
    pub(super) fn new(next_attempt: Time) -> Self {
        Self {
            state: State::Down,
            attempts: 0,
            next_attempt,
        }
    }

    /// The connection that is up or on its way.
    pub(super) fn id(&self) -> Option<ConnId> {
        match self.state {
            State::Down => None,
            State::Connecting(conn) | State::Up(conn) => Some(conn),
        }
    }

    pub(super) fn is_up(&self) -> bool {
        matches!(self.state, State::Up(_))
    }

    pub(super) fn is_connecting(&self) -> bool {
        matches!(self.state, State::Connecting(_))
    }

    pub(super) fn attempts(&self) -> u8 {
        self.attempts
    }

    pub(super) fn forget_attempts(&mut self) {
        self.attempts = 0;
    }

    pub(super) fn next_attempt(&self) -> Time {
        self.next_attempt
    }

    pub(super) fn dial(&mut self, target: &Target, io: &mut Io) {
        let conn = io.next_conn();
        self.state = State::Connecting(conn);
        self.next_attempt = io.now() + io.timers().retry_pause;
        self.attempts = self.attempts.saturating_add(1);
        io.output(Output::Connect(conn, io.id(), target.clone()));
    }

    pub(super) fn up(&mut self, conn: ConnId) {
        self.state = State::Up(conn);
    }

    pub(super) fn down(&mut self) {
        self.state = State::Down;
    }
}
