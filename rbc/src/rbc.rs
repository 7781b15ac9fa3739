//! The trackside state machine: which train is on which connection.

use crate::Config;
use crate::command::Command;
use crate::io::Io;
use crate::outbox::Until;
use crate::session::{Phase, Session};
use etcs_link::line::Line;
use etcs_link::{Application, ConnId, Deadlines, Event, Input, Output, Reply, Target};
use etcs_protocol::language::variables::{M_MODE, NID_C, NID_ENGINE, NID_LRBG, NID_RBC};
use etcs_protocol::language::{Message, Reading};
use etcs_protocol::{EtcsId, Finding, Gravity, Kind, Time, Version};
use foldhash::HashMap;
use serde_json::{Value, json};

/// Whose connection it is.
#[derive(Clone, Copy, Debug)]
struct Owner {
    /// The train, or while `caller` is set a guess at it.
    train: Option<EtcsId>,
    /// The calling identity, until a message tells which train it really is.
    caller: Option<EtcsId>,
}

/// An RBC or RIU. It does no I/O and reads no clock.
#[derive(Debug)]
pub struct Rbc {
    io: Io,
    trust_messages: bool,
    calls: u64,
    sessions: HashMap<EtcsId, Box<Session>>,
    owners: HashMap<ConnId, Owner>,
    /// The calling identity and the train of the last caller for which the two differed.
    alias: Option<(EtcsId, EtcsId)>,
    /// When connections that belong to no train yet are given up.
    unnamed: Deadlines<ConnId>,
    deadlines: Deadlines<EtcsId>,
    /// The end of each session that has no connection (3.5.4.1).
    held: Deadlines<EtcsId>,
}

impl Rbc {
    /// `authenticated` says whether MACs are checked. Where they are not, a lenient RBC takes
    /// a train's identity from its `NID_ENGINE`.
    pub fn new(mut config: Config, authenticated: bool) -> Result<Self, String> {
        config.check()?;
        config.id = config
            .id
            .with_kind(if config.riu { Kind::RIU } else { Kind::RBC });
        let (sessions, owners, alias, unnamed, deadlines, held) = Default::default();
        let trust_messages = config.lenient && !authenticated;
        Ok(Self {
            io: Io {
                now: Time::ZERO,
                config,
                line: Line::default(),
                out: Default::default(),
            },
            calls: 0,
            trust_messages,
            sessions,
            owners,
            alias,
            unnamed,
            deadlines,
            held,
        })
    }

    /// Gives it the line from which it announces radio holes and borders.
    pub fn on_line(mut self, line: Line) -> Self {
        self.io.line = line;
        self
    }

    pub(crate) fn config(&self) -> &Config {
        &self.io.config
    }

    fn call(&mut self, target: Target) -> Result<(), String> {
        let (config, engine) = (&self.io.config, target.id);
        if config.riu {
            return Err("an RIU never starts a session (3.9.3.7)".into());
        }
        if config.system_version > Version::V2_0 {
            return Err(format!(
                "only up to system version 2.0 may an RBC start a session, and this is {}",
                config.system_version
            ));
        }
        if self
            .in_session(engine)
            .is_ok_and(|session| session.conn.is_some())
        {
            return Err(format!("train {engine} is in session already"));
        }
        self.calls += 1;
        self.io
            .out
            .push_back(Output::Connect(ConnId(self.calls), config.id, target));
        Ok(())
    }

    /// A newly authenticated connection replaces the train's old one.
    fn bind(&mut self, conn: ConnId, engine: EtcsId) {
        let session = self
            .sessions
            .entry(engine)
            .or_insert_with(|| Box::new(Session::new(engine, &self.io)));
        if let Some(old) = session.conn {
            self.owners.remove(&old);
            self.io
                .out
                .push_back(Output::Release(old, "the train has a newer connection"));
            session.disconnected(&mut self.io);
        }
        session.connected(conn, &self.io);
        self.owners.insert(
            conn,
            Owner {
                train: Some(engine),
                caller: None,
            },
        );
        self.held.set(engine, None);
        // Until the train speaks it may be a restarted one, to which old messages mean nothing.
        session.alarm = Some(self.io.now + self.io.config.timers.retry_pause);
        self.deadlines.set(engine, session.alarm);
    }

    /// A train that reconnects need not speak (3.5.4), so a held session is given the benefit of the doubt.
    fn guess(&mut self, conn: ConnId, caller: EtcsId) {
        let engine = self
            .alias
            .filter(|alias| alias.0 == caller)
            .map_or(caller, |alias| alias.1);
        let train = self
            .sessions
            .get(&engine)
            .filter(|session| session.conn.is_none())
            .map(|session| session.engine);
        match train {
            Some(train) => self.bind(conn, train),
            None => self
                .unnamed
                .set(conn, Some(self.io.now + self.io.idle_limit())),
        }
        self.owners.insert(
            conn,
            Owner {
                train,
                caller: Some(caller),
            },
        );
    }

    fn name(
        &mut self,
        conn: ConnId,
        guess: Option<EtcsId>,
        caller: EtcsId,
        bytes: &[u8],
    ) -> EtcsId {
        let reading = Reading::new(bytes, self.io.config.system_version);
        let named = reading
            .fields
            .iter()
            .find(|field| field.variable == NID_ENGINE::VARIABLE);
        let engine = named.map_or(caller, |field| EtcsId::engine(field.value as u32));
        if engine != caller {
            let text = format!("NID_ENGINE is {engine}, but the calling identity is {caller}");
            self.io.emit(Event::finding(
                engine,
                Finding::new(Gravity::Tolerable, "8.4.4.7", text),
            ));
            self.io.out.push_back(Output::Identify(conn, engine));
            self.alias = Some((caller, engine));
        }
        if guess == Some(engine) {
            self.owners.insert(
                conn,
                Owner {
                    train: guess,
                    caller: None,
                },
            );
        } else {
            self.disconnected(conn);
            self.bind(conn, engine);
        }
        engine
    }

    fn data(&mut self, conn: ConnId, bytes: &[u8]) {
        let engine = match self.owners.get(&conn) {
            Some(&Owner {
                train,
                caller: Some(caller),
            }) => self.name(conn, train, caller, bytes),
            Some(&Owner {
                train: Some(engine),
                ..
            }) => engine,
            _ => return,
        };
        self.with(engine, |session, io| session.receive(bytes, io));
    }

    fn give_up(&mut self, conn: ConnId) {
        self.io
            .out
            .push_back(Output::Release(conn, "the connection has no session"));
        self.disconnected(conn);
    }

    fn disconnected(&mut self, conn: ConnId) {
        self.unnamed.set(conn, None);
        let Some(engine) = self.owners.remove(&conn).and_then(|owner| owner.train) else {
            return;
        };
        let Some(session) = self.sessions.get_mut(&engine) else {
            return;
        };
        session.disconnected(&mut self.io);
        self.deadlines.set(engine, None);
        if session.phase == Phase::Idle {
            return self.forget(engine, "");
        }
        self.held.set(
            engine,
            Some(self.io.now + self.io.config.timers.session_hold),
        );
        let limit = self.io.config.limits.held_sessions;
        if self.held.count() > limit
            && let Some(oldest) = self.held.pop(Time::MAX)
        {
            self.forget(
                oldest,
                &format!(
                    "over the limit of {limit} sessions without a connection (limits.held_sessions)"
                ),
            );
        }
    }

    fn forget(&mut self, engine: EtcsId, why: &str) {
        self.sessions
            .remove(&engine)
            .into_iter()
            .for_each(|mut session| session.enter(Phase::Idle, why, &mut self.io));
    }

    /// Acts on one train's session, then does what is due in it.
    fn with(&mut self, engine: EtcsId, action: impl FnOnce(&mut Session, &mut Io)) {
        let Some(session) = self.sessions.get_mut(&engine) else {
            return;
        };
        action(session, &mut self.io);
        session.advance(&mut self.io);
        match session.conn {
            Some(conn)
                if session
                    .idle_until(&self.io)
                    .is_some_and(|until| until <= self.io.now) =>
            {
                self.give_up(conn)
            }
            // Every message pushes the deadline back; an early alarm is cheaper than moving it.
            Some(_) => {
                let deadline = session.deadline(&self.io);
                if deadline
                    .is_some_and(|deadline| session.alarm.is_none_or(|alarm| deadline < alarm))
                {
                    session.alarm = deadline;
                    self.deadlines.set(engine, deadline);
                }
            }
            None => {}
        }
    }

    fn in_session(&self, engine: EtcsId) -> Result<&Session, String> {
        let session = self
            .sessions
            .get(&engine)
            .filter(|session| session.phase != Phase::Idle);
        session
            .map(|session| &**session)
            .ok_or_else(|| format!("train {engine} has no session"))
    }

    fn status(&self) -> Value {
        let mut sessions: Vec<_> = self
            .sessions
            .values()
            .filter(|session| session.phase != Phase::Idle)
            .collect();
        sessions.sort_unstable_by_key(|session| session.engine);
        let describe = |session: &Session| {
            let lrbg =
                NID_LRBG::VARIABLE.meaning(session.lrbg.0.into(), session.dialogue.version(), 0);
            json!({
                "peer": session.engine.to_string(),
                "state": session.state().word(),
                "connected": session.conn.is_some(),
                "system_version": session.dialogue.version().to_string(),
                "lrbg": lrbg,
            "mode": session.mission.mode.and_then(|mode| M_MODE::VARIABLE.meaning(mode.0.into(), session.dialogue.version(), 0)),
            })
        };
        let sessions: Vec<_> = sessions
            .into_iter()
            .map(|session| describe(session))
            .collect();
        json!({"id": self.io.config.id.to_string(), "system_version": self.io.config.system_version.to_string(), "sessions": sessions})
    }
}

impl Application for Rbc {
    fn identity(&self) -> EtcsId {
        self.io.config.id
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        self.io.now = now;
        match input {
            Input::Incoming { conn, caller, .. } => {
                self.io.out.push_back(Output::Accept(conn));
                if self.trust_messages {
                    self.guess(conn, caller);
                } else {
                    self.bind(conn, caller);
                }
            }
            Input::Connected(conn, engine) => {
                self.bind(conn, engine);
                self.with(engine, Session::initiate);
            }
            Input::Data(conn, bytes) => self.data(conn, bytes),
            Input::Disconnected(conn, _) => self.disconnected(conn),
            Input::Timeout => {
                while let Some(conn) = self.unnamed.pop(now) {
                    self.give_up(conn);
                }
                while let Some(engine) = self.held.pop(now) {
                    self.forget(engine, "no connection within the hold time");
                }
                while let Some(engine) = self.deadlines.pop(now) {
                    self.with(engine, |session, _| session.alarm = None);
                }
            }
            _ => {}
        }
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.io.now = now;
        match line.parse()? {
            Command::Status => return Ok(self.status()),
            Command::Call(target) => self.call(target)?,
            Command::Terminate(_)
                if self.io.config.riu && self.io.config.system_version < Version::V2_0 =>
            {
                return Err("below 2.0 only a balise can order the end of a session with an RIU (6.5.1.2.6)".into());
            }
            Command::Terminate(engine) => {
                self.in_session(engine)?;
                self.with(engine, |session, io| {
                    session.order_termination("ordered by command", io)
                });
            }
            Command::Drop(engine) => {
                let conn = self.sessions.get(&engine).and_then(|session| session.conn);
                self.io.out.push_back(Output::Drop(
                    conn.ok_or_else(|| format!("train {engine} has no connection"))?,
                ));
            }
            Command::Send(engine, draft) => {
                let (session, id) = (self.in_session(engine)?, self.io.config.id);
                let version = session.dialogue.version();
                let presets = [
                    (NID_LRBG::VARIABLE, session.lrbg.0.into()),
                    (NID_C::VARIABLE, id.nid_c().into()),
                    (NID_RBC::VARIABLE, id.nid_rbc().into()),
                ];
                let bytes = draft
                    .encode(version, &presets)
                    .map_err(|error| error.to_string())?;
                let asks = matches!(Message::decode(&bytes, version), Ok(Message::Track(message)) if message.m_ack.0 == 1);
                let until = if asks && !draft.has_stamp() {
                    Until::Acknowledged
                } else {
                    Until::Sent
                };
                self.with(engine, |session, io| {
                    session.send_octets(bytes, draft.has_stamp(), until, io)
                });
            }
        }
        Ok(Value::Null)
    }

    fn warm(&self, conn: ConnId) {
        if let Some(session) = self
            .owners
            .get(&conn)
            .and_then(|owner| self.sessions.get(&owner.train?))
        {
            let Session {
                dialogue,
                clock,
                outbox,
                mission,
                alarm,
                ..
            } = &**session;
            let due = dialogue.next_due(&self.io.config.timers);
            std::hint::black_box((
                dialogue.version(),
                due,
                *clock,
                outbox.last_sent,
                mission.length,
                *alarm,
            ));
        }
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.io.out.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        [self.deadlines.next(), self.held.next(), self.unnamed.next()]
            .into_iter()
            .flatten()
            .min()
    }
}
