//! One communication session with one RBC or RIU (Subset-026 3.5.3 to 3.5.5).

mod connection;
mod indicator;
pub(crate) mod outbox;
pub(crate) mod repetitions;
pub(crate) mod request;

use crate::io::Io;
use connection::Connection;
use etcs_link::{ConnId, Event, Indication, Output, SessionState};
use etcs_protocol::juridical::Content;
use etcs_protocol::language::train::SupportedVersions;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{
    Message, TrackBody, TrackMessage, TrainBody, TrainMessage, TrainPacket,
};
use etcs_protocol::{Dialogue, Direction, EtcsId, Finding, Gravity, Kind, TICK, Time, Version};
use outbox::{Letter, Outbox, Question};
use repetitions::{Due, Repeated, Repetitions};
use request::Request;

/// This many different deviations are remembered in one session.
const MOST_TOLERATED: usize = 32;

/// Whether the train may call. Only an announced radio hole forbids it (3.5.4.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coverage {
    Covered,
    RadioHole,
}

/// What the rest of the on-board has to know.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum News {
    /// The session stands, with a compatible version.
    Established,
    /// The session goes on over a new connection, or the trackside has asked for 159 again.
    Resumed,
    /// A message is to be sent again.
    Repeat(Repeated),
    /// A consistent message that is not about the session itself.
    Message(TrackMessage),
    /// The session has ended by itself, and a new one is due (3.5.3.4 f, 3.5.3.7.4.1).
    Renew,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Session {
    request: Request,
    state: SessionState,
    dialogue: Dialogue,
    news: Vec<News>,
    /// The index of the mobile that it uses.
    mobile: usize,
    connection: Connection,
    repetitions: Repetitions,
    outbox: Outbox,
    /// The on-board time in the stamp of the last consistent message (3.16.3.4.1).
    heard: Option<Time>,
    /// Errors that wait to be reported (3.16.4.1).
    errors: Vec<M_ERROR>,
    /// Message 129 has had no answer.
    owes_train_data: bool,
    /// Message 8 has come in this session.
    data_acknowledged: bool,
    /// The deviations that a lenient train has published, and so does not publish again.
    tolerated: Vec<Finding>,
    owes_termination: bool,
    /// The trackside has used a balise group as its reference.
    referenced: bool,
    /// The trackside has called, so message 38 is awaited and not 32 (v3.3.0, 3.5.3.10).
    called: bool,
    /// Whether message 32 has come, and so whether `dialogue` knows the version.
    announced: bool,
    /// The end of the wait for message 32.
    wait: Option<Time>,
    /// The end of the session's life without a connection.
    hold: Option<Time>,
}

/// What it is.
impl Session {
    pub(crate) fn open(request: Request, mobile: usize, first_attempt: Time, io: &mut Io) -> Self {
        let highest = io.config().highest_version();
        let mut dialogue = Dialogue::new(highest, io.config().lenient);
        dialogue.set_highest(highest);
        let session = Self {
            request,
            state: SessionState::Establishing,
            dialogue,
            news: Vec::new(),
            mobile,
            connection: Connection::new(first_attempt),
            repetitions: Repetitions::default(),
            outbox: Outbox::default(),
            heard: None,
            errors: Vec::new(),
            owes_train_data: false,
            data_acknowledged: false,
            tolerated: Vec::new(),
            owes_termination: false,
            referenced: false,
            called: false,
            announced: false,
            wait: None,
            hold: None,
        };
        session.publish(session.request.why, io);
        session
    }

    /// Makes this the session of an RBC that has called. Message 38 names no version, so it is
    /// taken to be `version` until a message 32 tells otherwise.
    pub(crate) fn expect_call(&mut self, version: Version, io: &Io) {
        self.dialogue = Dialogue::new(version, io.config().lenient);
        self.dialogue.set_highest(io.config().highest_version());
        self.called = true;
    }

    pub(crate) fn peer(&self) -> EtcsId {
        self.request.peer()
    }

    pub(crate) fn request(&self) -> &Request {
        &self.request
    }

    pub(crate) fn never_give_up(&mut self) {
        self.request.limited = false;
    }

    pub(crate) fn mobile(&self) -> usize {
        self.mobile
    }

    pub(crate) fn version(&self) -> Version {
        self.dialogue.version()
    }

    /// The trackside's version, once it has told it.
    pub(crate) fn announced(&self) -> Option<Version> {
        self.announced.then(|| self.dialogue.announced())
    }

    pub(crate) fn state(&self) -> SessionState {
        self.state
    }

    pub(crate) fn is_opening(&self) -> bool {
        self.state == SessionState::Establishing
    }

    pub(crate) fn is_established(&self) -> bool {
        self.state == SessionState::Established
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.state == SessionState::Terminated
    }

    pub(crate) fn conn(&self) -> Option<ConnId> {
        self.connection.id()
    }

    pub(crate) fn is_up(&self) -> bool {
        self.connection.is_up()
    }

    /// Whether the session stands and has a connection.
    pub(crate) fn is_ready(&self) -> bool {
        self.is_established() && self.is_up()
    }

    pub(crate) fn indication(&self) -> Indication {
        self.request.indicator.status()
    }

    pub(crate) fn heard(&self) -> Option<Time> {
        self.heard
    }

    /// The earliest start of another attempt to reach this peer.
    pub(crate) fn next_attempt(&self) -> Time {
        self.connection.next_attempt()
    }

    pub(crate) fn has_news(&self) -> bool {
        !self.news.is_empty()
    }

    pub(crate) fn take_news(&mut self) -> Option<News> {
        self.has_news().then(|| self.news.remove(0))
    }

    /// False for an RBC that has called from an address that we cannot find.
    fn is_callable(&self, io: &Io) -> bool {
        self.request.target.address.is_some() || io.has_dns()
    }

    fn publish(&self, why: &str, io: &mut Io) {
        let peer = self.peer();
        tracing::info!(target: "etcs::session", %peer, state = %self.state, why);
        io.emit(Event::Session {
            peer,
            state: self.state,
            system_version: self.announced(),
            reason: why.into(),
        });
    }

    fn enter(&mut self, state: SessionState, why: &str, io: &mut Io) {
        self.state = state;
        self.publish(why, io);
    }
}

/// Its connections and its end.
impl Session {
    pub(crate) fn connected(&mut self, conn: ConnId, responder: EtcsId, io: &mut Io) {
        // A call to the unknown RBC learns here who answered.
        self.request.target.id = responder.with_kind(self.peer().kind());
        self.connection.up(conn);
        self.hold = None;
        self.dialogue.identify(None, Some(self.peer().kind()));
        self.dialogue.connected(io.now(), io.timers());
        self.request.indicator.up();
        if self.is_opening() {
            self.wait = Some(io.now() + io.timers().system_version);
            if !self.called {
                self.queue(TrainBody::Initiation, Vec::new(), None, io);
            }
        } else if self.is_established() {
            self.news.push(News::Resumed);
        } else if std::mem::take(&mut self.owes_termination) {
            self.send_termination(io);
        }
    }

    pub(crate) fn disconnected(&mut self, io: &mut Io) {
        self.down(io);
        if !self.is_opening() {
            return;
        }
        let attempts = self.connection.attempts();
        if self.called {
            self.end("the caller went away", io);
        } else if self.request.limited && attempts >= io.timers().connect_attempts {
            self.end(
                &format!("no session after {attempts} attempts to connect"),
                io,
            );
            self.request.indicator.failed();
        }
    }

    /// Releases the connection; unless the session has ended, a new one is set up.
    pub(crate) fn release(&mut self, why: &'static str, io: &mut Io) {
        if let Some(conn) = self.conn() {
            io.output(Output::Release(conn, why));
        }
        if self.is_up() {
            self.request.indicator.stopped();
        }
        self.down(io);
    }

    fn down(&mut self, io: &mut Io) {
        if self.is_up() {
            self.dialogue.disconnected(io.now());
            // 3.5.4.1
            self.hold = (!self.is_opening()).then(|| io.now() + io.timers().session_hold);
        }
        self.connection.down();
        self.wait = None;
        self.flush(io);
    }

    /// Aborts an establishment (3.5.3.8) or starts the termination (3.5.5.2).
    pub(crate) fn terminate(&mut self, why: &str, io: &mut Io) {
        if self.is_opening() {
            self.end(why, io);
        } else if self.is_established() {
            self.repetitions.stop_all();
            self.enter(SessionState::Terminating, why, io);
            self.repetitions.start(Repeated::Termination, io);
            self.send_termination(io);
        }
    }

    /// Terminates by command. Whoever gave it may not stay for a repetition, so a 156 that finds
    /// no connection is sent as soon as there is one.
    pub(crate) fn insist(&mut self, io: &mut Io) {
        self.terminate("by command", io);
        self.owes_termination = !self.is_up();
    }

    pub(crate) fn end(&mut self, why: &str, io: &mut Io) {
        if !self.news.contains(&News::Renew) {
            self.request.indicator.stopped();
        }
        self.enter(SessionState::Terminated, why, io);
        self.release("the session has ended", io);
    }
}

/// What it hears.
impl Session {
    /// Takes a message that may refer to `groups`. Gives the time in its stamp, if it is
    /// consistent.
    pub(crate) fn receive(
        &mut self,
        bytes: &[u8],
        groups: Vec<NID_LRBG>,
        io: &mut Io,
    ) -> Option<Time> {
        self.dialogue.set_groups(groups);
        let heard = self
            .dialogue
            .hear(io.now(), Direction::TrackToTrain, bytes, io.timers());
        io.emit(Event::Message {
            peer: self.peer(),
            sent: false,
            bytes: bytes.to_vec(),
            version: heard.reading.version,
        });
        for finding in &heard.findings {
            if heard.usable && finding.gravity == Gravity::Tolerable {
                if self.tolerated.contains(finding) {
                    continue;
                }
                self.tolerated.truncate(MOST_TOLERATED - 1);
                self.tolerated.insert(0, finding.clone());
            }
            io.emit(Event::finding(self.peer(), finding.clone()));
        }
        let error = if heard.stale {
            M_ERROR::RADIO_SEQUENCE
        } else {
            M_ERROR::RADIO_CONSISTENCY
        };
        let Some(Message::Track(message)) = heard.into_message() else {
            self.detect_error(error, io);
            return None;
        };
        let age = io.clock().ticks_since(message.t_train).unwrap_or(0);
        self.heard = Some(
            io.now()
                .saturating_sub(TICK * u32::try_from(age).unwrap_or(0)),
        );
        self.act(message, io);
        self.heard
    }

    fn act(&mut self, message: TrackMessage, io: &mut Io) {
        use SessionState::{Established, Terminated, Terminating};
        match (self.state, &message.body) {
            (Terminating, TrackBody::TerminationAck) => self.end("acknowledged by message 39", io),
            // 3.5.5.6
            (Terminating | Terminated, _) => {}
            (_, TrackBody::SystemVersion(_)) => self.system_version(&message, io),
            (_, TrackBody::Initiation) if self.called => {
                self.wait = None;
                self.stands("message 38", io);
                self.report(io);
                self.acknowledge(&message, io);
            }
            (Established, TrackBody::EstablishmentAck) => {
                self.acknowledge(&message, io);
                self.answered(Repeated::Report);
            }
            (Established, _) => {
                self.acknowledge(&message, io);
                self.news.push(News::Message(message));
            }
            _ => {}
        }
    }

    fn stands(&mut self, why: &str, io: &mut Io) {
        if self.is_opening() {
            self.enter(SessionState::Established, why, io);
            self.news.push(News::Established);
        } else {
            self.news.push(News::Resumed);
        }
    }

    /// 3.5.3.7 d, and 3.5.4.7 inside a session.
    fn system_version(&mut self, message: &TrackMessage, io: &mut Io) {
        let announced = self.dialogue.announced();
        self.announced = true;
        self.wait = None;
        if !io
            .config()
            .versions()
            .any(|version| version.major() == announced.major())
        {
            // It stands only to be terminated, so nobody is told that it stands.
            self.state = SessionState::Established;
            self.acknowledge(message, io);
            self.queue(TrainBody::NoCompatibleVersion, Vec::new(), None, io);
            let why = format!("no supported system version is compatible with {announced}");
            return self.terminate(&why, io);
        }
        self.stands("message 32 gave a compatible version", io);
        if self.version() >= Version::V2_3 {
            self.repetitions.start(Repeated::Report, io);
        }
        self.report(io);
        self.acknowledge(message, io);
    }

    /// Notes the reference of a message. False if it is unknown, although this RBC has used a
    /// balise group before: places then mean nothing (3.6.2.2.2.3).
    pub(crate) fn takes_reference(&mut self, lrbg: NID_LRBG) -> bool {
        self.referenced |= lrbg != NID_LRBG::UNKNOWN;
        lrbg != NID_LRBG::UNKNOWN || !self.referenced || self.peer().kind() != Kind::RBC
    }

    /// Whether an answer quotes the stamp of our `question`; if so, that is answered.
    pub(crate) fn takes_answer(&mut self, question: Question, stamp: T_TRAIN, io: &mut Io) -> bool {
        if !self.outbox.has_asked(question, stamp) {
            let number = question.number();
            let text = format!(
                "the answer quotes T_TRAIN {}, which no message {number} had",
                stamp.0
            );
            let clause = match question {
                Question::TrainData => "8.7.4",
                Question::Shunting => "8.7.11",
            };
            io.blame(self.peer(), clause, text);
            return false;
        }
        match question {
            Question::TrainData => {
                self.owes_train_data = false;
                self.data_acknowledged = true;
            }
            Question::Shunting => self.answered(Repeated::ShuntingRequest),
        }
        true
    }

    pub(crate) fn has_asked_again(&self, question: Question, stamp: T_TRAIN) -> bool {
        self.outbox.has_asked_again(question, stamp)
    }

    pub(crate) fn answered(&mut self, what: Repeated) {
        self.repetitions.stop(what);
    }
}

/// What it says.
impl Session {
    /// Sends a message. With `repeat`, its repetitions start to count.
    pub(crate) fn send(
        &mut self,
        body: TrainBody,
        packets: Vec<TrainPacket>,
        repeat: Option<Repeated>,
        io: &mut Io,
    ) {
        if let Some(what) = repeat {
            self.repetitions.start(what, io);
        }
        self.owes_train_data |= body == TrainBody::TrainData;
        self.queue(body, packets, repeat, io);
    }

    /// Sends a user's message as it is, but for the stamp unless `stamped`.
    pub(crate) fn send_octets(&mut self, bytes: Vec<u8>, stamped: bool, io: &mut Io) {
        self.post(
            Letter {
                bytes,
                stamped,
                starts: None,
            },
            io,
        );
    }

    pub(crate) fn owes_train_data(&self) -> bool {
        self.owes_train_data
    }

    /// 4.8.3, exception 3
    pub(crate) fn awaits_first_data_ack(&self) -> bool {
        self.owes_train_data && !self.data_acknowledged
    }

    /// A message is faulty. Record 13 is about RBCs only (Subset-027 4.2.4.13).
    pub(crate) fn detect_error(&mut self, error: M_ERROR, io: &mut Io) {
        if self.peer().kind() == Kind::RBC {
            io.record(|| Content::RadioError(self.peer(), error));
        }
        self.note_error(error);
    }

    /// Notes an error to report to an RBC; an RIU takes no packet 4 (7.4.3.4).
    pub(crate) fn note_error(&mut self, error: M_ERROR) {
        let reportable = self.is_established() && self.peer().kind() == Kind::RBC;
        if reportable && !self.errors.contains(&error) {
            self.errors.push(error);
        }
    }

    /// The next error to report, once nothing else waits.
    pub(crate) fn take_error(&mut self) -> Option<M_ERROR> {
        let due = self.is_ready() && self.outbox.is_empty() && !self.errors.is_empty();
        due.then(|| self.errors.remove(0))
    }

    /// 3.16.3.5.1
    fn acknowledge(&mut self, message: &TrackMessage, io: &mut Io) {
        if message.m_ack == M_ACK::REQUIRED {
            self.queue(
                TrainBody::Acknowledgement(message.t_train),
                Vec::new(),
                None,
                io,
            );
        }
    }

    /// Message 159: telephone numbers up to 2.0, then the supported versions (6.5.2.3.2.2).
    fn report(&mut self, io: &mut Io) {
        let packet = if self.version() < Version::V2_1 {
            let numbers = io.config().train.numbers.iter();
            TrainPacket::TelephoneNumbers(numbers.map(|number| NID_RADIO(number.0)).collect())
        } else {
            let mut versions = io
                .config()
                .versions()
                .map(|version| M_VERSION(version.bits()));
            TrainPacket::SupportedVersions(SupportedVersions {
                first: versions.next().unwrap_or_default(),
                more: versions.collect(),
            })
        };
        self.queue(
            TrainBody::SessionEstablished,
            vec![packet],
            Some(Repeated::Report),
            io,
        );
    }

    fn send_termination(&mut self, io: &mut Io) {
        self.queue(
            TrainBody::Termination,
            Vec::new(),
            Some(Repeated::Termination),
            io,
        );
    }

    fn queue(
        &mut self,
        body: TrainBody,
        packets: Vec<TrainPacket>,
        starts: Option<Repeated>,
        io: &mut Io,
    ) {
        let message = TrainMessage::new(NID_ENGINE(io.id().number()), body, packets);
        match Message::Train(message).encode(self.version()) {
            Ok(bytes) => self.post(
                Letter {
                    bytes,
                    stamped: false,
                    starts,
                },
                io,
            ),
            Err(error) => io.note(self.peer(), format!("a message cannot be sent: {error}")),
        }
    }

    fn post(&mut self, letter: Letter, io: &mut Io) {
        match self.outbox.push(letter) {
            Ok(()) => self.flush(io),
            Err(full) => io.note(self.peer(), full.to_string()),
        }
    }

    fn flush(&mut self, io: &mut Io) {
        let Some(conn) = self.conn().filter(|_| self.is_up()) else {
            // Without a connection a message counts as sent (3.5.4.5).
            return self.outbox.clear();
        };
        let Some(letter) = self.outbox.take(io.clock()) else {
            return;
        };
        if let Some(what) = letter.starts {
            self.repetitions.has_left(what, io);
        }
        io.emit(Event::Message {
            peer: self.peer(),
            sent: true,
            bytes: letter.bytes.clone(),
            version: self.version(),
        });
        self.dialogue.note(io.now(), &letter.bytes);
        io.output(Output::Send(conn, letter.bytes));
    }
}

/// Its timers.
impl Session {
    /// Does what is due.
    pub(crate) fn advance(&mut self, coverage: Coverage, io: &mut Io) {
        if self.has_ended() {
            return;
        }
        for (owing, finding) in self.dialogue.overdue(io.now(), io.timers()) {
            if owing == Direction::TrackToTrain {
                io.emit(Event::finding(self.peer(), finding));
            }
        }
        if io.expired(&mut self.wait) {
            // 3.5.3.7.3
            self.connection.forget_attempts();
            if self.called {
                self.end("message 38 did not come", io)
            } else {
                self.release("message 32 did not come in time", io)
            }
        }
        if coverage == Coverage::RadioHole && !self.is_up() {
            self.request.indicator.stopped();
        }
        self.request.indicator.advance(io);
        if io.expired(&mut self.hold) {
            if self.is_established() && self.is_callable(io) {
                self.news.push(News::Renew);
            }
            self.end("no connection within the hold time", io);
        }
        while !self.has_ended()
            && let Some(due) = self.repetitions.take_due(io)
        {
            self.repetition_due(due, io);
        }
        if self
            .next_call(coverage, io)
            .is_some_and(|time| time <= io.now())
        {
            self.request.indicator.calling(self.is_opening(), io);
            self.connection.dial(&self.request.target, io);
        } else if coverage == Coverage::RadioHole && self.connection.is_connecting() {
            self.release("the train is in a radio hole", io);
        }
        self.flush(io);
    }

    fn repetition_due(&mut self, due: Due, io: &mut Io) {
        match due {
            Due::Again(Repeated::Termination) => self.send_termination(io),
            Due::Again(Repeated::Report) => self.report(io),
            Due::Again(what) => self.news.push(News::Repeat(what)),
            Due::GiveUp(Repeated::Termination) => self.end("message 39 did not come", io),
            Due::GiveUp(Repeated::Report) => {
                self.terminate("message 38 did not come", io);
                self.news.push(News::Renew);
            }
            Due::GiveUp(Repeated::ShuntingRequest) => {
                self.terminate("the request for shunting had no answer", io)
            }
            Due::GiveUp(Repeated::PostTrip) => self.terminate("message 6 did not come", io),
            Due::GiveUp(_) => self.terminate("no order to terminate came", io),
        }
    }

    fn next_call(&self, coverage: Coverage, io: &Io) -> Option<Time> {
        let wanted = self.conn().is_none() && !self.has_ended();
        let possible = coverage == Coverage::Covered && self.is_callable(io);
        (wanted && possible).then(|| self.next_attempt())
    }

    pub(crate) fn deadline(&self, coverage: Coverage, io: &Io) -> Option<Time> {
        let has_more = !self.outbox.is_empty() || (self.is_ready() && !self.errors.is_empty());
        let times = [
            self.next_call(coverage, io),
            has_more.then(|| io.next_tick()),
            self.wait,
            self.hold,
            self.request.indicator.deadline(),
            self.repetitions.deadline(),
        ];
        times.into_iter().flatten().min()
    }
}
