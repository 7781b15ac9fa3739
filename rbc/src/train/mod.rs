//! Everything about one train: its session, and its mission or infill.

mod clock;
mod infill;
pub(crate) mod mission;
mod outbox;
pub(crate) mod session;

use crate::io::Io;
use crate::status::SessionStatus;
use crate::track::Track;
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::variables::T_NVCONTACT;
use etcs_protocol::language::{self, TrackBody};
use etcs_protocol::{EtcsId, Time};
use infill::Infill;
use mission::Mission;
use outbox::Until;
use session::{News, Session};

/// Empty messages come no faster, whatever `T_NVCONTACT` is.
const SHORTEST_CYCLE: Time = Time::from_millis(250);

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

    pub(crate) fn mission(&self) -> &Mission {
        &self.mission
    }

    /// The mission, with the session over which it speaks.
    pub(crate) fn mission_mut(&mut self) -> (&mut Mission, &mut Session) {
        (&mut self.mission, &mut self.session)
    }

    pub(crate) fn status(&self) -> SessionStatus {
        self.mission.status(&self.session)
    }

    /// Sends a user's message.
    pub(crate) fn send_draft(&mut self, draft: &Draft, io: &mut Io) -> Result<(), language::Error> {
        if let Some(message) = self.session.send_draft(draft, io)? {
            self.mission.note_sent(&message.body);
        }
        Ok(())
    }

    pub(crate) fn disconnected(&mut self, io: &Io) {
        self.session.disconnected(io);
        self.mission.note_lost_connection();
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

    pub(crate) fn receive(&mut self, bytes: &[u8], track: &mut Track, io: &mut Io) {
        match self.session.receive(bytes, io) {
            Some(News::Restart) => self.restart(),
            Some(News::Message(message)) if io.config().riu => {
                self.infill.serve(&message, &mut self.session, io)
            }
            Some(News::Message(message)) => {
                self.mission.serve(&message, track, &mut self.session, io)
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
        // Half of the train's patience leaves room for one message to be late.
        let patience = io
            .missions()
            .t_nvcontact
            .filter(|&seconds| T_NVCONTACT(seconds) != T_NVCONTACT::INFINITE);
        let half = patience.map_or(cycle, |seconds| {
            (Time::from_secs(seconds.into()) / 2).max(SHORTEST_CYCLE)
        });
        Some(self.session.silent_since()? + cycle.min(half))
    }

    /// Does what is due.
    pub(crate) fn advance(&mut self, track: &mut Track, io: &mut Io) {
        self.mission.plan(track, &mut self.session, io);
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
        self.mission.warm();
    }
}
