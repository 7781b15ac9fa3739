//! The trackside of one communication session (Subset-026 3.5.3 to 3.5.5).

use crate::clock::Clock;
use crate::io::Io;
use crate::mission::Mission;
use crate::outbox::{Outbox, Until};
use etcs_link::{ConnId, Event, Output, SessionState};
use etcs_protocol::language::bodies::SystemVersion;
use etcs_protocol::language::track::{InfillSession, SessionManagement};
use etcs_protocol::language::variables::{
    M_VERSION, NID_C, NID_LRBG, NID_RADIO, NID_RBC, NID_RIU, Q_RBC, Q_RIU, Q_SLEEPSESSION,
};
use etcs_protocol::language::{Message, TrackBody, TrackContent, TrainBody, TrainMessage};
use etcs_protocol::{Dialogue, Direction, EtcsId, Time, Version};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// A connection without a session.
    Idle,
    /// Message 32 is sent.
    Opening,
    Established,
    /// The train has been ordered to terminate, or has no compatible version.
    Closing,
}

/// Everything about one train. It outlives the train's connections.
#[derive(Debug)]
pub(crate) struct Session {
    pub(crate) engine: EtcsId,
    pub(crate) conn: Option<ConnId>,
    pub(crate) phase: Phase,
    pub(crate) dialogue: Dialogue,
    pub(crate) clock: Clock,
    pub(crate) outbox: Outbox,
    /// The last balise group that the train reported.
    pub(crate) lrbg: NID_LRBG,
    pub(crate) mission: Mission,
    /// When the RBC next looks at it. Kept here, it saves a search for each message.
    pub(crate) alarm: Option<Time>,
    /// Since when the connection has had no session.
    idle_since: Time,
    /// No usable message has come on this connection yet.
    fresh: bool,
    /// We have started the session, and the train has not yet reported it.
    called: bool,
}

impl Session {
    pub(crate) fn new(engine: EtcsId, io: &Io) -> Self {
        let mut dialogue = Dialogue::new(io.config.system_version, io.config.lenient);
        dialogue.identify(Some(engine.number()), Some(io.config.id.kind()));
        let (clock, outbox, mission) = Default::default();
        Self {
            engine,
            conn: None,
            phase: Phase::Idle,
            dialogue,
            clock,
            outbox,
            mission,
            lrbg: NID_LRBG::UNKNOWN,
            alarm: None,
            idle_since: io.now,
            fresh: true,
            called: false,
        }
    }

    pub(crate) fn state(&self) -> SessionState {
        match self.phase {
            Phase::Idle => SessionState::Terminated,
            Phase::Opening => SessionState::Establishing,
            Phase::Established => SessionState::Established,
            Phase::Closing => SessionState::Terminating,
        }
    }

    pub(crate) fn enter(&mut self, phase: Phase, why: &str, io: &mut Io) {
        if std::mem::replace(&mut self.phase, phase) != phase {
            self.idle_since = io.now;
            io.emit(Event::Session {
                peer: self.engine,
                state: self.state(),
                system_version: Some(io.config.system_version),
                reason: why.into(),
            });
        }
    }

    pub(crate) fn connected(&mut self, conn: ConnId, io: &Io) {
        (self.conn, self.fresh, self.idle_since) = (Some(conn), true, io.now);
        let timers = &io.config.timers;
        self.dialogue.connected(io.now, timers);
        // A restarted train whose 155 is lost would take the old 32, and with it a stamp of its old
        // clock. Such a train hangs up once it has waited for 32 (3.5.3.7.3).
        self.outbox
            .postpone_version(io.now + timers.system_version + timers.slack(timers.system_version));
    }

    pub(crate) fn disconnected(&mut self, io: &mut Io) {
        self.conn = None;
        self.dialogue.disconnected(io.now);
        self.outbox.resend();
    }

    pub(crate) fn receive(&mut self, bytes: &[u8], io: &mut Io) {
        let heard = self
            .dialogue
            .hear(io.now, Direction::TrainToTrack, bytes, &io.config.timers);
        io.emit(Event::Message {
            peer: self.engine,
            sent: false,
            bytes: heard.reading.bytes,
            version: heard.reading.version,
        });
        io.out.extend(
            heard
                .findings
                .iter()
                .map(|finding| Output::Event(Event::finding(self.engine, finding.clone()))),
        );
        let Ok(Message::Train(message)) = heard.reading.message else {
            return;
        };
        if !heard.usable {
            if heard
                .findings
                .iter()
                .all(|finding| finding.clause == "3.5.3.7")
            {
                self.recover(&message, io);
            }
            return;
        }
        let fresh = std::mem::take(&mut self.fresh);
        if message.body == TrainBody::Initiation {
            self.restart(fresh, io);
        }
        self.clock.heard(message.t_train, io.now);
        self.lrbg = message.position().map_or(self.lrbg, |(_, lrbg, _)| lrbg);
        self.act(&message, io);
    }

    /// The train is in a session that we have lost, or whose 159 we missed. Message 32 makes
    /// it report the session again (3.5.4.7); nothing else can bring the two ends together.
    fn recover(&mut self, message: &TrainMessage, io: &mut Io) {
        let asked_lately = self.phase == Phase::Opening
            && io.now < self.outbox.last_sent + io.config.timers.repetition;
        if matches!(self.phase, Phase::Idle | Phase::Opening) && !asked_lately {
            self.clock.heard(message.t_train, io.now);
            self.announce("the train is in a session that is not known here", io);
        }
    }

    fn restart(&mut self, new_connection: bool, io: &mut Io) {
        if matches!(self.phase, Phase::Established | Phase::Closing) {
            self.enter(Phase::Idle, "the train starts a new session", io);
        }
        self.outbox.clear();
        (self.lrbg, self.mission) = (NID_LRBG::UNKNOWN, Mission::default());
        if new_connection {
            self.clock = Clock::default();
        }
    }

    /// Starts a session on a connection that we have set up (v3.3.0, 3.5.3.10).
    pub(crate) fn initiate(&mut self, io: &mut Io) {
        self.restart(true, io);
        self.enter(Phase::Opening, "called by command", io);
        self.called = true;
        self.send(TrackBody::Initiation, Vec::new(), Until::Sent, io);
    }

    /// 3.5.3.7 c
    fn announce(&mut self, why: &str, io: &mut Io) {
        self.enter(Phase::Opening, why, io);
        self.outbox.clear();
        self.called = false;
        self.send_version(Until::Reported, io);
    }

    fn send_version(&mut self, until: Until, io: &mut Io) {
        let m_version = M_VERSION(io.config.system_version.bits());
        self.send(
            TrackBody::SystemVersion(SystemVersion { m_version }),
            Vec::new(),
            until,
            io,
        );
    }

    fn act(&mut self, message: &TrainMessage, io: &mut Io) {
        if matches!(
            message.body,
            TrainBody::SessionEstablished | TrainBody::NoCompatibleVersion
        ) {
            self.outbox.answered(Until::Reported, None);
        }
        match message.body {
            TrainBody::Initiation => self.announce("message 155", io),
            TrainBody::SessionEstablished => {
                if self.phase == Phase::Opening {
                    self.enter(Phase::Established, "message 159", io);
                }
                // Message 38 names no version, and a train that does not know ours takes 2.0.
                if std::mem::take(&mut self.called) && io.config.system_version < Version::V2_0 {
                    self.send_version(Until::Sent, io);
                }
                // 3.5.3.7 e and 3.5.4.6; not below 2.3 (6.5.2.2.2).
                if self.dialogue.version() >= Version::V2_3 {
                    self.send(TrackBody::EstablishmentAck, Vec::new(), Until::Sent, io);
                }
            }
            TrainBody::NoCompatibleVersion => self.enter(
                Phase::Closing,
                "the train supports no compatible version",
                io,
            ),
            TrainBody::Termination => {
                // Nothing follows 39 (3.5.5.4), and the train ignores what precedes it (3.5.5.6).
                self.outbox.clear();
                self.send(TrackBody::TerminationAck, Vec::new(), Until::Sent, io);
                self.enter(Phase::Idle, "message 156", io);
            }
            TrainBody::Acknowledgement(stamp) => {
                self.outbox.answered(Until::Acknowledged, Some(stamp))
            }
            _ if self.phase == Phase::Closing => {}
            _ => {
                // A lenient RBC gets here without message 159.
                self.outbox.answered(Until::Reported, None);
                self.enter(
                    Phase::Established,
                    "the train goes on without message 159",
                    io,
                );
                self.serve(message, io);
            }
        }
    }

    /// Only the on-board can terminate; the trackside orders it to (3.5.2.6).
    pub(crate) fn order_termination(&mut self, why: &str, io: &mut Io) {
        let (id, nid_radio) = (io.config.id, NID_RADIO::SHORT_NUMBER);
        let (nid_c, number) = (NID_C(id.nid_c()), id.nid_rbc());
        let order = match io.config.riu {
            true => TrackContent::InfillSession(InfillSession {
                q_riu: Q_RIU(0),
                nid_c,
                nid_riu: NID_RIU(number),
                nid_radio,
            }),
            false => TrackContent::SessionManagement(SessionManagement {
                q_rbc: Q_RBC(0),
                nid_c,
                nid_rbc: NID_RBC(number),
                nid_radio,
                q_sleepsession: Q_SLEEPSESSION(1),
            }),
        };
        let until = if self.phase == Phase::Closing {
            Until::Sent
        } else {
            Until::Terminated
        };
        self.enter(Phase::Closing, why, io);
        self.send(TrackBody::General, vec![order.into()], until, io);
    }

    /// Does what is due.
    pub(crate) fn advance(&mut self, io: &mut Io) {
        for (owing, finding) in self.dialogue.overdue(io.now, &io.config.timers) {
            if owing == Direction::TrainToTrack {
                io.emit(Event::finding(self.engine, finding));
            }
        }
        self.keep_alive(io);
        self.flush(io);
    }

    /// When a connection without a session is given up.
    pub(crate) fn idle_until(&self, io: &Io) -> Option<Time> {
        matches!(self.phase, Phase::Idle | Phase::Opening)
            .then(|| self.idle_since + io.idle_limit())
    }

    pub(crate) fn deadline(&self, io: &Io) -> Option<Time> {
        [
            self.next_sending(),
            self.next_keep_alive(io),
            self.idle_until(io),
            self.dialogue.next_due(&io.config.timers),
        ]
        .into_iter()
        .flatten()
        .min()
    }
}
