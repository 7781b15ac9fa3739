//! The trackside of one communication session (Subset-026 3.5.3 to 3.5.5).

use super::outbox::{Author, Outbox, Until};
use crate::io::Io;
use etcs_link::{ConnId, Event, Output, SessionState};
use etcs_protocol::language::bodies::SystemVersion;
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::track::{InfillSession, SessionManagement};
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{
    self, Message, TrackBody, TrackContent, TrackMessage, TrackPacket, TrainBody, TrainMessage,
};
use etcs_protocol::{Dialogue, Direction, EtcsId, Time, Version};

fn read(bytes: &[u8], version: Version) -> Option<TrackMessage> {
    match Message::decode(bytes, version) {
        Ok(Message::Track(message)) => Some(message),
        _ => None,
    }
}

/// What the train's mission has to know.
#[derive(Debug)]
pub(super) enum News {
    /// A new session starts, so what was known of the train no longer holds.
    Restart,
    /// A consistent message that is not about the session itself.
    Message(TrainMessage),
}

/// It outlives the train's connections.
#[derive(Debug)]
pub(crate) struct Session {
    engine: EtcsId,
    conn: Option<ConnId>,
    /// `Terminated` also stands for a connection that has no session yet.
    state: SessionState,
    dialogue: Dialogue,
    outbox: Outbox,
    /// The balise group that messages refer to.
    lrbg: NID_LRBG,
    /// Since when the connection has had no session.
    idle_since: Time,
    /// No usable message has come on this connection yet.
    fresh: bool,
    /// We have started the session, and the train has not yet reported it.
    called: bool,
}

impl Session {
    pub(super) fn new(engine: EtcsId, io: &Io) -> Self {
        let config = io.config();
        let mut dialogue = Dialogue::new(config.system_version, config.lenient);
        dialogue.identify(Some(engine.number()), Some(config.id.kind()));
        Self {
            engine,
            conn: None,
            state: SessionState::Terminated,
            dialogue,
            outbox: Outbox::default(),
            lrbg: NID_LRBG::UNKNOWN,
            idle_since: io.now(),
            fresh: true,
            called: false,
        }
    }

    pub(crate) fn engine(&self) -> EtcsId {
        self.engine
    }

    pub(crate) fn conn(&self) -> Option<ConnId> {
        self.conn
    }

    pub(super) fn state(&self) -> SessionState {
        self.state
    }

    /// False for a connection without a session.
    pub(crate) fn exists(&self) -> bool {
        self.state != SessionState::Terminated
    }

    /// Whether the train is in session and can be reached.
    pub(super) fn can_serve(&self) -> bool {
        self.state == SessionState::Established && self.conn.is_some()
    }

    pub(super) fn version(&self) -> Version {
        self.dialogue.version()
    }

    pub(super) fn lrbg(&self) -> NID_LRBG {
        self.lrbg
    }

    pub(super) fn forget_lrbg(&mut self) {
        self.lrbg = NID_LRBG::UNKNOWN;
    }

    fn enter(&mut self, state: SessionState, why: &str, io: &mut Io) {
        if std::mem::replace(&mut self.state, state) == state {
            return;
        }
        self.idle_since = io.now();
        tracing::info!(target: "etcs::session", peer = %self.engine, %state, why);
        io.emit(Event::Session {
            peer: self.engine,
            state,
            system_version: Some(io.config().system_version),
            reason: why.into(),
        });
    }

    pub(crate) fn end(&mut self, why: &str, io: &mut Io) {
        self.enter(SessionState::Terminated, why, io);
    }

    pub(crate) fn connected(&mut self, conn: ConnId, io: &Io) {
        self.conn = Some(conn);
        self.fresh = true;
        self.idle_since = io.now();
        self.dialogue.connected(io.now(), io.timers());
        // A restarted train whose 155 is lost would take the old 32, and with it a stamp of its
        // old clock. Such a train hangs up once it has waited for 32 (3.5.3.7.3). That wait starts
        // only with our AR, which may take as long as the handshake's limit.
        let wait = io.timers().establish + io.timers().system_version;
        self.outbox
            .postpone_version(io.now() + wait + io.timers().slack(wait));
    }

    pub(super) fn disconnected(&mut self, io: &Io) {
        self.conn = None;
        self.dialogue.disconnected(io.now());
        self.outbox.resend();
    }

    pub(super) fn receive(&mut self, bytes: &[u8], io: &mut Io) -> Option<News> {
        let heard = self
            .dialogue
            .hear(io.now(), Direction::TrainToTrack, bytes, io.timers());
        io.emit(Event::Message {
            peer: self.engine,
            sent: false,
            bytes: heard.reading.bytes,
            version: heard.reading.version,
        });
        for finding in &heard.findings {
            io.emit(Event::finding(self.engine, finding.clone()));
        }
        let Ok(Message::Train(message)) = heard.reading.message else {
            return None;
        };
        if !heard.usable {
            if heard
                .findings
                .iter()
                .all(|finding| finding.clause == "3.5.3.7")
            {
                self.recover(&message, io);
            }
            return None;
        }
        let fresh = std::mem::take(&mut self.fresh);
        if message.body == TrainBody::Initiation {
            self.restart(fresh, io);
        }
        self.outbox.heard(message.t_train, io.now());
        if let Some((_, lrbg, _)) = message.position() {
            self.lrbg = lrbg;
        }
        self.act(message, io)
    }

    /// The train is in a session that we have lost, or whose 159 we missed. Message 32 makes
    /// it report the session again (3.5.4.7); nothing else can bring the two ends together.
    fn recover(&mut self, message: &TrainMessage, io: &mut Io) {
        let due = match self.state {
            SessionState::Terminated => true,
            SessionState::Establishing => {
                io.now() >= self.outbox.last_sent() + io.timers().repetition
            }
            _ => false,
        };
        if due {
            self.outbox.heard(message.t_train, io.now());
            self.announce("the train is in a session that is not known here", io);
        }
    }

    fn restart(&mut self, new_connection: bool, io: &mut Io) {
        if self.state != SessionState::Establishing {
            self.end("the train starts a new session", io);
        }
        self.outbox.clear();
        self.forget_lrbg();
        if new_connection {
            self.outbox.forget_clock();
        }
    }

    /// Starts a session on a connection that we have set up (v3.3.0, 3.5.3.10).
    pub(super) fn initiate(&mut self, io: &mut Io) {
        self.restart(true, io);
        self.enter(SessionState::Establishing, "called by command", io);
        self.called = true;
        self.send(TrackBody::Initiation, Vec::new(), Until::Sent, io);
    }

    /// 3.5.3.7 c
    fn announce(&mut self, why: &str, io: &mut Io) {
        self.enter(SessionState::Establishing, why, io);
        self.outbox.clear();
        self.called = false;
        self.send_version(Until::Reported, io);
    }

    fn send_version(&mut self, until: Until, io: &mut Io) {
        let m_version = M_VERSION(io.config().system_version.bits());
        self.send(
            TrackBody::SystemVersion(SystemVersion { m_version }),
            Vec::new(),
            until,
            io,
        );
    }

    fn act(&mut self, message: TrainMessage, io: &mut Io) -> Option<News> {
        match message.body {
            TrainBody::Initiation => {
                self.announce("message 155", io);
                return Some(News::Restart);
            }
            TrainBody::SessionEstablished => self.reported(io),
            TrainBody::NoCompatibleVersion => {
                self.outbox.answered(Until::Reported, None);
                self.enter(
                    SessionState::Terminating,
                    "the train supports no compatible version",
                    io,
                )
            }
            TrainBody::Termination => {
                // Nothing follows 39 (3.5.5.4), and the train ignores what precedes it (3.5.5.6).
                self.outbox.clear();
                self.send(TrackBody::TerminationAck, Vec::new(), Until::Sent, io);
                self.end("message 156", io);
            }
            TrainBody::Acknowledgement(stamp) => {
                self.outbox.answered(Until::Acknowledged, Some(stamp))
            }
            _ if self.state == SessionState::Terminating => {}
            _ => {
                // A lenient RBC gets here without message 159.
                self.outbox.answered(Until::Reported, None);
                self.enter(
                    SessionState::Established,
                    "the train goes on without message 159",
                    io,
                );
                return Some(News::Message(message));
            }
        }
        None
    }

    /// Message 159.
    fn reported(&mut self, io: &mut Io) {
        self.outbox.answered(Until::Reported, None);
        if self.state == SessionState::Establishing {
            self.enter(SessionState::Established, "message 159", io);
        }
        // Message 38 names no version, and a train that does not know ours takes 2.0.
        if std::mem::take(&mut self.called) && io.config().system_version < Version::V2_0 {
            self.send_version(Until::Sent, io);
        }
        // 3.5.3.7 e and 3.5.4.6; not below 2.3 (6.5.2.2.2).
        if self.version() >= Version::V2_3 {
            self.send(TrackBody::EstablishmentAck, Vec::new(), Until::Sent, io);
        }
    }

    /// Only the on-board can terminate; the trackside orders it to (3.5.2.6).
    pub(crate) fn order_termination(&mut self, why: &str, io: &mut Io) {
        let id = io.config().id;
        let order = if io.config().riu {
            TrackContent::InfillSession(InfillSession {
                q_riu: Q_RIU::TERMINATE,
                nid_c: NID_C(id.nid_c()),
                nid_riu: NID_RIU(id.nid_rbc()),
                nid_radio: NID_RADIO::SHORT_NUMBER,
            })
        } else {
            TrackContent::SessionManagement(SessionManagement {
                q_rbc: Q_RBC::TERMINATE,
                nid_c: NID_C(id.nid_c()),
                nid_rbc: NID_RBC(id.nid_rbc()),
                nid_radio: NID_RADIO::SHORT_NUMBER,
                q_sleepsession: Q_SLEEPSESSION::EXECUTE,
            })
        };
        let until = match self.state {
            SessionState::Terminating => Until::Sent,
            _ => Until::Terminated,
        };
        self.enter(SessionState::Terminating, why, io);
        self.send(TrackBody::General, vec![order.into()], until, io);
    }

    /// Sends a message, and repeats it until it is acknowledged if the settings ask for that.
    pub(super) fn answer(&mut self, body: TrackBody, packets: Vec<TrackPacket>, io: &mut Io) {
        let until = if io.missions().acknowledged {
            Until::Acknowledged
        } else {
            Until::Sent
        };
        self.send(body, packets, until, io);
    }

    pub(super) fn send(
        &mut self,
        body: TrackBody,
        packets: Vec<TrackPacket>,
        until: Until,
        io: &mut Io,
    ) {
        let mut message = TrackMessage::new(body, packets);
        message.nid_lrbg = self.lrbg;
        if until == Until::Acknowledged {
            message.m_ack = M_ACK::REQUIRED;
        }
        match Message::Track(message).encode(self.version()) {
            Ok(bytes) => self.post(bytes, Author::Rbc, until, io),
            Err(error) => io.note(self.engine, format!("a message cannot be sent: {error}")),
        }
    }

    /// Whether such a message waits to be sent or acknowledged.
    pub(super) fn is_sending(&self, is_such: impl Fn(&TrackMessage) -> bool) -> bool {
        let mut open = self
            .outbox
            .open()
            .filter_map(|bytes| read(bytes, self.version()));
        open.any(|message| is_such(&message))
    }

    /// Stops sending and repeating such messages, and gives them.
    pub(super) fn withdraw(
        &mut self,
        is_such: impl Fn(&TrackMessage) -> bool,
    ) -> Vec<TrackMessage> {
        let version = self.version();
        let mut withdrawn = Vec::new();
        self.outbox.withdraw(|bytes| {
            let message = read(bytes, version).filter(&is_such);
            message.map(|message| withdrawn.push(message)).is_some()
        });
        withdrawn
    }

    /// Sends a user's message, with the session's values where it gives none. Gives the message,
    /// if it reads as one from the trackside.
    pub(super) fn send_draft(
        &mut self,
        draft: &Draft,
        io: &mut Io,
    ) -> Result<Option<TrackMessage>, language::Error> {
        let id = io.config().id;
        let presets = [
            (NID_LRBG::VARIABLE, self.lrbg.0.into()),
            (NID_C::VARIABLE, id.nid_c().into()),
            (NID_RBC::VARIABLE, id.nid_rbc().into()),
        ];
        let bytes = draft.encode(self.version(), &presets)?;
        let message = read(&bytes, self.version());
        let gave_stamp = draft.has_stamp();
        let until = match &message {
            Some(message) if message.m_ack == M_ACK::REQUIRED && !gave_stamp => Until::Acknowledged,
            _ => Until::Sent,
        };
        self.post(bytes, Author::User { gave_stamp }, until, io);
        Ok(message)
    }

    fn post(&mut self, bytes: Vec<u8>, author: Author, until: Until, io: &mut Io) {
        if let Err(lost) = self.outbox.push(bytes, author, until) {
            io.note(self.engine, lost.to_string());
        }
    }

    /// Since when nothing has been sent, if the session could send now.
    pub(super) fn silent_since(&self) -> Option<Time> {
        (self.can_serve() && self.outbox.is_idle()).then(|| self.outbox.last_sent())
    }

    /// Publishes the answers that the train owes, and sends the next message that is due.
    pub(super) fn advance(&mut self, io: &mut Io) {
        for (owing, finding) in self.dialogue.overdue(io.now(), io.timers()) {
            if owing == Direction::TrainToTrack {
                io.emit(Event::finding(self.engine, finding));
            }
        }
        let Some(conn) = self.conn else { return };
        while let Err(lost) = self.outbox.repeat(io.now(), io.timers()) {
            io.note(self.engine, lost.to_string());
        }
        let Some(bytes) = self.outbox.take(io.now(), io.timers()) else {
            return;
        };
        io.emit(Event::Message {
            peer: self.engine,
            sent: true,
            bytes: bytes.clone(),
            version: self.version(),
        });
        self.dialogue.note(io.now(), &bytes);
        io.output(Output::Send(conn, bytes));
    }

    /// When a connection without a session is given up.
    pub(crate) fn idle_until(&self, io: &Io) -> Option<Time> {
        let idle = matches!(
            self.state,
            SessionState::Terminated | SessionState::Establishing
        );
        idle.then(|| self.idle_since + io.idle_limit())
    }

    pub(super) fn deadline(&self, io: &Io) -> Option<Time> {
        let sending = self.conn.and(self.outbox.deadline());
        let times = [
            sending,
            self.idle_until(io),
            self.dialogue.next_due(io.timers()),
        ];
        times.into_iter().flatten().min()
    }

    /// Reads what the next message will need, to bring it into the cache.
    pub(super) fn warm(&self, io: &Io) {
        std::hint::black_box((self.version(), self.dialogue.next_due(io.timers())));
        self.outbox.warm();
    }
}
