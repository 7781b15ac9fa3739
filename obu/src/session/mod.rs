//! One communication session with one RBC or RIU (Subset-026 3.5.3 to 3.5.5).

mod connection;
mod indicator;
mod outbox;

use crate::io::Io;
use connection::Link;
use etcs_link::{Event, Output, SessionState, Target};
use etcs_protocol::language::train::SupportedVersions;
use etcs_protocol::language::variables::{M_VERSION, NID_RADIO};
use etcs_protocol::language::{Message, TrackBody, TrackMessage, TrainBody, TrainPacket};
use etcs_protocol::{Dialogue, Direction, EtcsId, Kind, TICK, Time, Version};
pub(crate) use indicator::Indicator;
use outbox::Outbox;

/// Values of `M_ERROR` (7.5.1.64).
pub(crate) const CONSISTENCY_ERROR: u8 = 3;
const SEQUENCE_ERROR: u8 = 4;
pub(crate) const CONTACT_ERROR: u8 = 5;

/// A wish for a session.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub(crate) target: Target,
    pub(crate) number: NID_RADIO,
    /// Whether it gives up after `connect_attempts` (3.5.3.7 a).
    pub(crate) limited: bool,
    pub(crate) why: &'static str,
    /// It passes to the next session when this one is renewed.
    pub(crate) indicator: Indicator,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Phase {
    /// From the first attempt to connect until message 32 (3.5.3.8).
    Opening,
    Established,
    /// Message 156 is sent (3.5.5.3).
    Terminating,
    Ended,
}

/// A message that is repeated until something answers it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Repeated {
    /// 159, once (3.5.3.7.4).
    Report,
    /// 130 (5.6.4.1).
    ShuntingRequest,
    /// 150, with `Q_DESK` (5.5.4.1.1).
    EndOfMission(u8),
    /// 136, until the order to terminate (3.15.1.3.9, 5.6.4.2).
    Leaving,
    /// 156 (3.5.5.3.1).
    Termination,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Repetition {
    what: Repeated,
    left: u8,
    due: Time,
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
    pub(crate) request: Request,
    pub(crate) phase: Phase,
    pub(crate) dialogue: Dialogue,
    pub(crate) news: Vec<News>,
    /// The index of the mobile that it uses.
    pub(crate) mobile: usize,
    /// The on-board time in the stamp of the last consistent message (3.16.3.4.1).
    pub(crate) heard: Option<Time>,
    /// Values of `M_ERROR` that wait to be reported (3.16.4.1).
    pub(crate) errors: Vec<u8>,
    /// Message 129 has had no answer.
    pub(crate) owes_train_data: bool,
    /// The trackside has used a balise group as its reference.
    pub(crate) referenced: bool,
    /// The trackside has called, so message 38 is awaited and not 32 (v3.3.0, 3.5.3.10).
    called: bool,
    /// Whether message 32 has come, and so whether `dialogue` knows the version.
    announced: bool,
    owes_termination: bool,
    link: Link,
    attempts: u8,
    /// The earliest start of the next attempt.
    pause: Time,
    /// The end of the wait for message 32.
    wait: Option<Time>,
    /// The end of the session's life without a connection.
    hold: Option<Time>,
    repetitions: Vec<Repetition>,
    outbox: Outbox,
}

impl Session {
    pub(crate) fn open(request: Request, mobile: usize, pause: Time, io: &mut Io) -> Self {
        let highest = io.config.versions().next().unwrap_or_default();
        let mut dialogue = Dialogue::new(highest, false);
        dialogue.set_highest(highest);
        let (phase, link, outbox) = (Phase::Opening, Link::Down, Outbox::default());
        let session = Self {
            request,
            phase,
            dialogue,
            news: Vec::new(),
            mobile,
            heard: None,
            errors: Vec::new(),
            owes_train_data: false,
            referenced: false,
            called: false,
            announced: false,
            owes_termination: false,
            link,
            attempts: 0,
            pause,
            wait: None,
            hold: None,
            repetitions: Vec::new(),
            outbox,
        };
        session.tell(SessionState::Establishing, session.request.why, io);
        session
    }

    /// Makes this the session of an RBC that has called. Message 38 names no version, so it is
    /// taken to be `version` until a message 32 tells otherwise.
    pub(crate) fn expect_call(&mut self, version: Version, io: &Io) {
        self.dialogue = Dialogue::new(version, false);
        self.dialogue
            .set_highest(io.config.versions().next().unwrap_or(version));
        self.called = true;
    }

    pub(crate) fn peer(&self) -> EtcsId {
        self.request.target.id
    }

    pub(crate) fn version(&self) -> Version {
        self.dialogue.version()
    }

    /// The trackside's version, once it has told it.
    pub(crate) fn announced(&self) -> Option<Version> {
        self.announced.then(|| self.dialogue.announced())
    }

    pub(crate) fn state(&self) -> SessionState {
        match self.phase {
            Phase::Opening => SessionState::Establishing,
            Phase::Established => SessionState::Established,
            Phase::Terminating => SessionState::Terminating,
            Phase::Ended => SessionState::Terminated,
        }
    }

    fn tell(&self, state: SessionState, why: &str, io: &mut Io) {
        io.emit(Event::Session {
            peer: self.peer(),
            state,
            system_version: self.announced(),
            reason: why.into(),
        });
    }

    fn enter(&mut self, phase: Phase, why: &str, io: &mut Io) {
        self.phase = phase;
        self.tell(self.state(), why, io);
    }

    /// Aborts an establishment (3.5.3.8) or starts the termination (3.5.5.2).
    pub(crate) fn terminate(&mut self, why: &str, io: &mut Io) {
        match self.phase {
            Phase::Opening => self.end(why, io),
            Phase::Established => {
                self.repetitions.clear();
                self.enter(Phase::Terminating, why, io);
                self.repeat(Repeated::Termination, io);
                self.queue(
                    TrainBody::Termination,
                    Vec::new(),
                    Some(Repeated::Termination),
                    io,
                );
            }
            Phase::Terminating | Phase::Ended => {}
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
        self.enter(Phase::Ended, why, io);
        self.release("the session has ended", io);
    }

    pub(crate) fn receive(&mut self, bytes: &[u8], io: &mut Io) {
        let heard = self
            .dialogue
            .hear(io.now, Direction::TrackToTrain, bytes, &io.config.timers);
        io.emit(Event::Message {
            peer: self.peer(),
            sent: false,
            bytes: bytes.to_vec(),
            version: heard.reading.version,
        });
        io.out.extend(
            heard
                .findings
                .iter()
                .map(|finding| Output::Event(Event::finding(self.peer(), finding.clone()))),
        );
        let stale = heard.stale;
        let Some(Message::Track(message)) = heard.into_message() else {
            return self.error(if stale {
                SEQUENCE_ERROR
            } else {
                CONSISTENCY_ERROR
            });
        };
        let age = io
            .clock()
            .ticks_since(message.t_train)
            .and_then(|ticks| u32::try_from(ticks).ok());
        self.heard = Some(io.now.saturating_sub(TICK * age.unwrap_or(0)));
        match (self.phase, &message.body) {
            (Phase::Terminating, TrackBody::TerminationAck) => {
                self.end("acknowledged by message 39", io)
            }
            // 3.5.5.6
            (Phase::Terminating | Phase::Ended, _) => {}
            (_, TrackBody::SystemVersion(_)) => self.system_version(&message, io),
            (_, TrackBody::Initiation) if self.called => {
                self.wait = None;
                self.stands("message 38", io);
                self.report(io);
                self.acknowledge(&message, io);
            }
            (Phase::Opening, _) => {}
            (Phase::Established, body) => {
                self.acknowledge(&message, io);
                match body {
                    TrackBody::EstablishmentAck => self.answered(Repeated::Report),
                    _ => self.news.push(News::Message(message)),
                }
            }
        }
    }

    /// Notes an error to report to an RBC; an RIU takes no packet 4 (7.4.3.4).
    pub(crate) fn error(&mut self, m_error: u8) {
        if self.phase == Phase::Established
            && self.peer().kind() == Kind::RBC
            && !self.errors.contains(&m_error)
        {
            self.errors.push(m_error);
        }
    }

    fn stands(&mut self, why: &str, io: &mut Io) {
        if self.phase == Phase::Opening {
            self.enter(Phase::Established, why, io);
            self.news.push(News::Established);
        } else {
            self.news.push(News::Resumed);
        }
    }

    /// 3.16.3.5.1
    fn acknowledge(&mut self, message: &TrackMessage, io: &mut Io) {
        if message.m_ack.0 == 1 {
            self.send(TrainBody::Acknowledgement(message.t_train), Vec::new(), io);
        }
    }

    /// 3.5.3.7 d, and 3.5.4.7 inside a session.
    fn system_version(&mut self, message: &TrackMessage, io: &mut Io) {
        let announced = self.dialogue.announced();
        (self.announced, self.wait) = (true, None);
        if !io
            .config
            .versions()
            .any(|version| version.major() == announced.major())
        {
            // It stands only to be terminated, so nobody is told that it stands.
            self.phase = Phase::Established;
            self.acknowledge(message, io);
            self.send(TrainBody::NoCompatibleVersion, Vec::new(), io);
            return self.terminate(
                &format!("no supported system version is compatible with {announced}"),
                io,
            );
        }
        self.stands("message 32 gave a compatible version", io);
        if self.version() >= Version::V2_3 {
            self.repeat(Repeated::Report, io);
        }
        self.report(io);
        self.acknowledge(message, io);
    }

    /// Message 159: telephone numbers up to 2.0, then the supported versions (6.5.2.3.2.2).
    fn report(&mut self, io: &mut Io) {
        let packet = if self.version() < Version::V2_1 {
            TrainPacket::TelephoneNumbers(
                io.config
                    .train
                    .numbers
                    .iter()
                    .map(|number| NID_RADIO(number.0))
                    .collect(),
            )
        } else {
            let mut versions = io
                .config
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

    /// Starts counting the repetitions of a message.
    pub(crate) fn repeat(&mut self, what: Repeated, io: &Io) {
        self.answered(what);
        let left = if what == Repeated::Report {
            1
        } else {
            io.config.timers.repetitions
        };
        self.repetitions.push(Repetition {
            what,
            left,
            due: io.now + what.wait(io),
        });
    }

    pub(crate) fn answered(&mut self, what: Repeated) {
        self.repetitions
            .retain(|repetition| repetition.what != what);
    }

    /// Does what is due. It may not `call` inside a radio hole (3.5.4.4).
    pub(crate) fn advance(&mut self, call: bool, io: &mut Io) {
        if self.phase == Phase::Ended {
            return;
        }
        for (owing, finding) in self.dialogue.overdue(io.now, &io.config.timers) {
            if owing == Direction::TrackToTrain {
                io.emit(Event::finding(self.peer(), finding));
            }
        }
        if io.expired(&mut self.wait) {
            // 3.5.3.7.3
            self.attempts = 0;
            if self.called {
                self.end("message 38 did not come", io)
            } else {
                self.release("message 32 did not come in time", io)
            }
        }
        self.request.indicator.advance(call, self.is_up(), io);
        if io.expired(&mut self.hold) {
            self.news.extend(
                (self.phase == Phase::Established && self.is_callable(io)).then_some(News::Renew),
            );
            self.end("no connection within the hold time", io);
        }
        while self.phase != Phase::Ended
            && let Some(repetition) = self
                .repetitions
                .iter_mut()
                .find(|repetition| repetition.due <= io.now)
        {
            let (what, left) = (repetition.what, repetition.left.checked_sub(1));
            (repetition.left, repetition.due) = (left.unwrap_or(0), io.now + what.wait(io));
            self.repetition_due(what, left.is_some(), io);
        }
        self.connect(call, io);
        self.flush(io);
    }

    fn repetition_due(&mut self, what: Repeated, again: bool, io: &mut Io) {
        match (what, again) {
            (Repeated::Termination, true) => {
                self.queue(TrainBody::Termination, Vec::new(), Some(what), io)
            }
            (Repeated::Termination, false) => self.end("message 39 did not come", io),
            (Repeated::Report, true) => self.report(io),
            (Repeated::Report, false) => {
                self.terminate("message 38 did not come", io);
                self.news.push(News::Renew);
            }
            (_, true) => self.news.push(News::Repeat(what)),
            (Repeated::ShuntingRequest, false) => {
                self.terminate("the request for shunting had no answer", io)
            }
            (_, false) => self.terminate("no order to terminate came", io),
        }
    }

    pub(crate) fn deadline(&self, call: bool, io: &Io) -> Option<Time> {
        let attempt =
            (self.link == Link::Down && call && self.is_callable(io)).then_some(self.pause);
        let tick = (!self.outbox.is_empty() || (self.is_ready() && !self.errors.is_empty()))
            .then(|| io.next_tick());
        let repetitions = self.repetitions.iter().map(|repetition| repetition.due);
        [
            attempt,
            tick,
            self.wait,
            self.hold,
            self.request.indicator.due,
        ]
        .into_iter()
        .flatten()
        .chain(repetitions)
        .min()
    }
}

impl Repeated {
    fn wait(self, io: &Io) -> Time {
        if self == Self::Report {
            io.config.timers.establishment_ack
        } else {
            io.config.timers.repetition
        }
    }
}
