//! Everything about one train: its session, and its mission or infill.

mod announcements;
mod clock;
mod infill;
mod mission;
mod outbox;
mod packets;
mod report;
pub(crate) mod session;

use crate::io::Io;
use crate::status::SessionStatus;
use etcs_link::line::Line;
use etcs_protocol::language::TrackBody;
use etcs_protocol::{EtcsId, Time};
use infill::Infill;
use mission::Mission;
use outbox::Until;
use session::{News, Session};

#[derive(Debug)]
pub(crate) struct Train {
    session: Session,
    mission: Mission,
    infill: Infill,
}

impl Train {
    pub(crate) fn new(engine: EtcsId, io: &Io) -> Self {
        Self {
            session: Session::new(engine, io),
            mission: Mission::default(),
            infill: Infill::default(),
        }
    }

    pub(crate) fn session(&self) -> &Session {
        &self.session
    }

    pub(crate) fn session_mut(&mut self) -> &mut Session {
        &mut self.session
    }

    pub(crate) fn status(&self) -> SessionStatus {
        SessionStatus {
            peer: self.session.engine(),
            state: self.session.state(),
            connected: self.session.conn().is_some(),
            system_version: self.session.version(),
            lrbg: self.session.lrbg(),
            mode: self.mission.mode(),
        }
    }

    fn restart(&mut self) {
        self.mission = Mission::default();
        self.infill = Infill::default();
    }

    /// Starts a session on a connection that we have set up.
    pub(crate) fn initiate(&mut self, io: &mut Io) {
        self.restart();
        self.session.initiate(io);
    }

    pub(crate) fn receive(&mut self, bytes: &[u8], line: &Line, io: &mut Io) {
        match self.session.receive(bytes, io) {
            Some(News::Restart) => self.restart(),
            Some(News::Message(message)) if io.config().riu => {
                self.infill.serve(&message, &mut self.session, io)
            }
            Some(News::Message(message)) => {
                self.mission.serve(&message, line, &mut self.session, io)
            }
            None => {}
        }
    }

    /// When an empty message is due (3.16.3.4.7), or from an RIU the infill again (3.9.3.12).
    fn next_keep_alive(&self, io: &Io) -> Option<Time> {
        let cycle = io.missions().keep_alive;
        if cycle.is_zero() || (io.config().riu && !self.infill.is_wanted()) {
            return None;
        }
        Some(self.session.silent_since()? + cycle)
    }

    /// Does what is due.
    pub(crate) fn advance(&mut self, io: &mut Io) {
        if self.next_keep_alive(io).is_some_and(|due| due <= io.now()) {
            if io.config().riu {
                self.infill.send(&mut self.session, io);
            } else {
                self.session
                    .send(TrackBody::General, Vec::new(), Until::Sent, io);
            }
        }
        self.session.advance(io);
    }

    pub(crate) fn deadline(&self, io: &Io) -> Option<Time> {
        [self.session.deadline(io), self.next_keep_alive(io)]
            .into_iter()
            .flatten()
            .min()
    }

    /// Reads what the next message will need, to bring it into the cache.
    pub(crate) fn warm(&self, io: &Io) {
        self.session.warm(io);
        std::hint::black_box(self.mission.mode());
    }
}
