//! Getting and keeping the safe connection of a session (Subset-026 3.5.3.7, 3.5.4).

use super::{News, Phase, Repeated, Session};
use crate::io::Io;
use etcs_link::{ConnId, Output};
use etcs_protocol::language::TrainBody;
use etcs_protocol::{EtcsId, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Link {
    Down,
    Connecting(ConnId),
    Up(ConnId),
}

impl Session {
    pub(crate) fn conn(&self) -> Option<ConnId> {
        match self.link {
            Link::Down => None,
            Link::Connecting(conn) | Link::Up(conn) => Some(conn),
        }
    }

    pub(crate) fn is_up(&self) -> bool {
        matches!(self.link, Link::Up(_))
    }

    /// Whether the session stands and has a connection.
    pub(crate) fn is_ready(&self) -> bool {
        self.phase == Phase::Established && self.is_up()
    }

    /// False for an RBC that has called from an address that we cannot find.
    pub(super) fn is_callable(&self, io: &Io) -> bool {
        self.request.target.address.is_some() || io.dns
    }

    /// The earliest start of another attempt to reach this peer.
    pub(crate) fn pause(&self) -> Time {
        self.pause
    }

    pub(super) fn connect(&mut self, call: bool, io: &mut Io) {
        match self.link {
            Link::Down
                if call
                    && self.phase != Phase::Ended
                    && self.pause <= io.now
                    && self.is_callable(io) =>
            {
                let conn = io.next_conn();
                (self.link, self.pause) = (
                    Link::Connecting(conn),
                    io.now + io.config.timers.retry_pause,
                );
                self.attempts = self.attempts.saturating_add(1);
                self.request
                    .indicator
                    .calling(self.phase == Phase::Opening, io);
                io.out
                    .push_back(Output::Connect(conn, io.id, self.request.target.clone()));
            }
            Link::Connecting(_) if !call => self.release("the train is in a radio hole", io),
            _ => {}
        }
    }

    pub(crate) fn connected(&mut self, conn: ConnId, responder: EtcsId, io: &mut Io) {
        // A call to the unknown RBC learns here who answered.
        self.request.target.id = responder.with_kind(self.peer().kind());
        (self.link, self.hold) = (Link::Up(conn), None);
        self.dialogue.identify(None, Some(self.peer().kind()));
        self.dialogue.connected(io.now, &io.config.timers);
        self.request.indicator.up();
        if self.phase == Phase::Opening {
            self.wait = Some(io.now + io.config.timers.system_version);
            if !self.called {
                self.queue(TrainBody::Initiation, Vec::new(), None, io);
            }
        } else if self.phase == Phase::Established {
            self.news.push(News::Resumed);
        } else if std::mem::take(&mut self.owes_termination) {
            self.queue(
                TrainBody::Termination,
                Vec::new(),
                Some(Repeated::Termination),
                io,
            );
        }
    }

    pub(crate) fn disconnected(&mut self, io: &mut Io) {
        self.down(io);
        if self.phase == Phase::Opening && self.called {
            self.end("the caller went away", io);
        } else if self.phase == Phase::Opening
            && self.request.limited
            && self.attempts >= io.config.timers.connect_attempts
        {
            self.end(
                &format!("no session after {} attempts to connect", self.attempts),
                io,
            );
            self.request.indicator.failed();
        }
    }

    /// Releases the connection; unless the session has ended, a new one is set up.
    pub(crate) fn release(&mut self, why: &'static str, io: &mut Io) {
        io.out
            .extend(self.conn().map(|conn| Output::Release(conn, why)));
        if self.is_up() {
            self.request.indicator.stopped();
        }
        self.down(io);
    }

    fn down(&mut self, io: &mut Io) {
        if self.is_up() {
            self.dialogue.disconnected(io.now);
            // 3.5.4.1
            self.hold =
                (self.phase != Phase::Opening).then(|| io.now + io.config.timers.session_hold);
        }
        (self.link, self.wait) = (Link::Down, None);
        self.flush(io);
    }
}
