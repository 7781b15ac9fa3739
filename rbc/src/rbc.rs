//! The trackside state machine. It only routes: inputs and commands go to the train that they
//! concern.

use crate::command::{Command, CommandError};
use crate::config::Config;
use crate::connections::{Connections, Owner};
use crate::io::Io;
use crate::status::{Occupant, Status};
use crate::track::Track;
use crate::train::Train;
use crate::train::session::Session;
use crate::trains::Trains;
use etcs_link::line::Line;
use etcs_link::{Application, ConnId, Event, Input, Output, Reply, Target};
use etcs_protocol::language::Reading;
use etcs_protocol::language::variables::NID_ENGINE;
use etcs_protocol::{EtcsId, Finding, Gravity, Kind, Time, Version};

/// An RBC or RIU. It does no I/O and reads no clock.
#[derive(Debug)]
pub struct Rbc {
    io: Io,
    track: Track,
    trains: Trains,
    connections: Connections,
    /// Whether `NID_ENGINE` names the train, and not the calling identity.
    trust_messages: bool,
    calls: u64,
}

fn wake(train: &mut Train, _: &mut Track, _: &mut Io) {
    train.mission_mut().0.wake();
}

impl Rbc {
    /// `authenticated` says whether MACs are checked. Where they are not, a lenient RBC takes
    /// a train's identity from its `NID_ENGINE`.
    pub fn new(mut config: Config, authenticated: bool) -> Result<Self, String> {
        config.check()?;
        config.id = config
            .id
            .with_kind(if config.riu { Kind::RIU } else { Kind::RBC });
        Ok(Self {
            track: Track::new(Line::default(), config.id),
            trains: Trains::default(),
            connections: Connections::default(),
            trust_messages: config.lenient && !authenticated,
            calls: 0,
            io: Io::new(config),
        })
    }

    /// Gives it the line that it runs.
    pub fn on_line(mut self, line: Line) -> Self {
        self.track = Track::new(line, self.config().id);
        self
    }

    /// Its sessions.
    pub fn status(&self) -> Status {
        let trains = self.trains.iter().filter(|train| train.session().exists());
        let mut sessions: Vec<_> = trains.map(Train::status).collect();
        sessions.sort_unstable_by_key(|session| session.peer);
        let occupants = self.track.occupancy.all().map(|(train, claim)| Occupant {
            train,
            stretch: claim.stretch(),
        });
        Status {
            id: self.config().id,
            system_version: self.config().system_version,
            sessions,
            signals: self.track.signals.all().to_vec(),
            restrictions: self.track.restrictions.all().to_vec(),
            occupants: occupants.collect(),
        }
    }

    /// Carries out a command. One that is refused changes nothing.
    pub fn execute(&mut self, now: Time, command: Command) -> Result<(), CommandError> {
        self.io.set_time(now);
        match command {
            Command::Status | Command::Help(_) => Ok(()),
            Command::Call(target) => self.call(target),
            Command::Terminate(_)
                if self.config().riu && self.config().system_version < Version::V2_0 =>
            {
                Err(CommandError::RiuCannotTerminate)
            }
            Command::Terminate(engine) => self.command_train(engine, |train, _, io| {
                train
                    .session_mut()
                    .order_termination("ordered by command", io);
                Ok(())
            }),
            Command::Drop(engine) => {
                let conn = self.session(engine).and_then(Session::conn);
                self.io.output(Output::Drop(
                    conn.ok_or(CommandError::NoConnection(engine))?,
                ));
                Ok(())
            }
            Command::Send(engine, draft) => {
                self.command_train(engine, |train, _, io| Ok(train.send_draft(&draft, io)?))
            }
            _ if self.config().riu => Err(CommandError::RiuRunsNoLine),
            Command::Stop(engine, place) => self.command_train(engine, |train, track, io| {
                let (mission, session) = train.mission_mut();
                mission.stop(place, track, session, io)
            }),
            Command::Revoke(engine) => self.command_train(engine, |train, _, _| {
                let (mission, session) = train.mission_mut();
                mission.revoke_stops(session)
            }),
            Command::Text(engine, text) => self.command_train(engine, |train, _, io| {
                let (mission, session) = train.mission_mut();
                mission.show_text(&text, session, io)
            }),
            Command::Signal(id, aspect) => self.change_track(|track| track.set_signal(id, aspect)),
            Command::Restrict(id, from, to, kmh) => {
                self.change_track(|track| track.restrict(id, from..to, kmh))
            }
            Command::Lift(id) => self.change_track(|track| track.lift(id)),
            Command::Clear(engine)
                if self
                    .session(engine)
                    .is_some_and(|session| session.conn().is_some()) =>
            {
                Err(CommandError::StillConnected(engine))
            }
            Command::Clear(engine) => self.change_track(|track| track.clear(engine)),
        }
    }

    /// Changes the track, and lets each train on it plan again.
    fn change_track(
        &mut self,
        change: impl FnOnce(&mut Track) -> Result<(), CommandError>,
    ) -> Result<(), CommandError> {
        change(&mut self.track)?;
        let on_line = self
            .trains
            .iter()
            .filter(|train| train.mission().is_on_line());
        let mut engines: Vec<_> = on_line.map(|train| train.session().engine()).collect();
        engines.sort_unstable();
        for engine in engines {
            self.visit(engine, wake);
        }
        Ok(())
    }

    pub(crate) fn config(&self) -> &Config {
        self.io.config()
    }

    fn session(&self, engine: EtcsId) -> Option<&Session> {
        self.trains.get(engine).map(Train::session)
    }

    /// Acts on one train and does what is due for it, and then for the neighbours that this
    /// concerns.
    fn visit(&mut self, engine: EtcsId, action: impl FnOnce(&mut Train, &mut Track, &mut Io)) {
        self.visit_alone(engine, action);
        while let Some(neighbour) = self.track.occupancy.take_woken() {
            self.visit_alone(neighbour, wake);
        }
    }

    fn visit_alone(
        &mut self,
        engine: EtcsId,
        action: impl FnOnce(&mut Train, &mut Track, &mut Io),
    ) {
        if let Some(idle) = self
            .trains
            .visit(engine, &mut self.track, &mut self.io, action)
        {
            self.give_up(idle);
        }
    }

    /// The same for a command, which needs a session.
    fn command_train(
        &mut self,
        engine: EtcsId,
        action: impl FnOnce(&mut Train, &Track, &mut Io) -> Result<(), CommandError>,
    ) -> Result<(), CommandError> {
        let mut result = Err(CommandError::NoSession(engine));
        if self.session(engine).is_some_and(Session::exists) {
            self.visit(engine, |train, track, io| result = action(train, track, io));
        }
        result
    }

    fn call(&mut self, target: Target) -> Result<(), CommandError> {
        let config = self.io.config();
        if config.riu {
            return Err(CommandError::RiuCannotCall);
        }
        if config.system_version > Version::V2_0 {
            return Err(CommandError::VersionCannotCall(config.system_version));
        }
        if self
            .session(target.id)
            .is_some_and(|session| session.exists() && session.conn().is_some())
        {
            return Err(CommandError::InSession(target.id));
        }
        self.calls += 1;
        self.io
            .output(Output::Connect(ConnId(self.calls), config.id, target));
        Ok(())
    }

    /// A newly authenticated connection replaces the train's old one.
    fn bind(&mut self, conn: ConnId, engine: EtcsId) {
        if let Some(old) = self.trains.connect(engine, conn, &self.io) {
            self.connections.remove(old);
            self.io
                .output(Output::Release(old, "the train has a newer connection"));
        }
        self.connections.assign(conn, Owner::Train(engine));
    }

    /// A train that reconnects need not speak (3.5.4), so a held session is given the benefit
    /// of the doubt.
    fn guess(&mut self, conn: ConnId, caller: EtcsId) {
        let session = self.session(self.connections.likely_train(caller));
        let guess = session
            .filter(|session| session.conn().is_none())
            .map(Session::engine);
        match guess {
            Some(engine) => self.bind(conn, engine),
            None => self
                .connections
                .give_up_at(conn, self.io.now() + self.io.idle_limit()),
        }
        self.connections
            .assign(conn, Owner::Unconfirmed { caller, guess });
    }

    /// Gives the connection to the train that its first message names.
    fn confirm(
        &mut self,
        conn: ConnId,
        caller: EtcsId,
        guess: Option<EtcsId>,
        bytes: &[u8],
    ) -> EtcsId {
        let reading = Reading::new(bytes, self.config().system_version);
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
            self.io.output(Output::Identify(conn, engine));
            self.connections.note_alias(caller, engine);
        }
        if guess == Some(engine) {
            self.connections.assign(conn, Owner::Train(engine));
        } else {
            self.disconnected(conn);
            self.bind(conn, engine);
        }
        engine
    }

    fn receive(&mut self, conn: ConnId, bytes: &[u8]) {
        let engine = match self.connections.owner(conn) {
            Some(Owner::Train(engine)) => engine,
            Some(Owner::Unconfirmed { caller, guess }) => self.confirm(conn, caller, guess, bytes),
            None => return,
        };
        self.visit(engine, |train, track, io| train.receive(bytes, track, io));
    }

    fn give_up(&mut self, conn: ConnId) {
        self.io
            .output(Output::Release(conn, "the connection has no session"));
        self.disconnected(conn);
    }

    fn disconnected(&mut self, conn: ConnId) {
        if let Some(engine) = self.connections.remove(conn) {
            self.trains.disconnect(engine, &mut self.io);
        }
    }

    fn timeout(&mut self, now: Time) {
        while let Some(conn) = self.connections.take_due(now) {
            self.give_up(conn);
        }
        self.trains.expire(&mut self.io);
        while let Some(engine) = self.trains.take_due(now) {
            self.visit(engine, |_, _, _| {});
        }
    }
}

impl Application for Rbc {
    fn identity(&self) -> EtcsId {
        self.config().id
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        self.io.set_time(now);
        match input {
            Input::Incoming { conn, caller, .. } => {
                self.io.output(Output::Accept(conn));
                if self.trust_messages {
                    self.guess(conn, caller);
                } else {
                    self.bind(conn, caller);
                }
            }
            Input::Connected(conn, engine) => {
                self.bind(conn, engine);
                self.visit(engine, |train, _, io| train.initiate(io));
            }
            Input::Data(conn, bytes) => self.receive(conn, bytes),
            Input::Disconnected(conn, _) => self.disconnected(conn),
            Input::Timeout => self.timeout(now),
            _ => {}
        }
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        match line.parse::<Command>().map_err(|error| error.to_string())? {
            Command::Status => Ok(self.status().to_json()),
            Command::Help(topic) => Ok(etcs_link::command::help(Command::USAGE, &topic)?.into()),
            command => match self.execute(now, command) {
                Ok(()) => Ok(serde_json::Value::Null),
                Err(error) => Err(error.to_string()),
            },
        }
    }

    fn warm(&self, conn: ConnId) {
        if let Some(engine) = self.connections.owner(conn).and_then(Owner::train) {
            self.trains.warm(engine, &self.io);
        }
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.io.take_output()
    }

    fn poll_timeout(&self) -> Option<Time> {
        [self.trains.deadline(), self.connections.deadline()]
            .into_iter()
            .flatten()
            .min()
    }
}
