//! The on-board state machine. It only routes: it hands each input to the part that it concerns,
//! and then lets every part do what is due.
//!
//! This file routes the inputs and time. `commands.rs` routes commands, `information.rs` and
//! `accepted.rs` what the trackside sends, `changes.rs` a new mode or level, and `driving.rs` the
//! limits of speed. `recording.rs` serves the juridical recorder.

mod accepted;
mod changes;
mod commands;
mod driving;
mod information;
mod recording;

use crate::antenna::Antenna;
use crate::command::{Command, Crossing, StartWith};
use crate::config::Config;
use crate::driver::Driver;
use crate::error::ContactError;
use crate::holes::Holes;
use crate::infill::Infill;
use crate::io::Io;
use crate::levels::Levels;
use crate::mission::{self, Mission};
use crate::national_values::NationalValues;
use crate::radio::session::request::Request;
use crate::radio::session::{Coverage, News};
use crate::radio::{Outgoing, Radio, contacts};
use crate::reports::Reports;
use crate::requests::Requests;
use crate::staff::Staff;
use crate::supervision::{Alarm, Supervision};
use crate::track::Track;
use crate::train::Train;
use crate::train::movement::Speed;
use crate::transitions::{self, Transitions};
use etcs_link::line::Line;
use etcs_link::{Application, ConnId, Event, Input, Memory, Output, Reaction, Reply};
use etcs_protocol::language::variables::{M_ERROR, M_NVCONTACT};
use etcs_protocol::modes::{Level, Mode};
use etcs_protocol::{EtcsId, Kind, Time};

/// The on-board unit. It does no I/O and reads no clock.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obu {
    io: Io,
    train: Train,
    antenna: Antenna,
    radio: Radio,
    mission: Mission,
    track: Track,
    staff: Staff,
    levels: Levels,
    transitions: Transitions,
    driver: Driver,
    national_values: NationalValues,
    requests: Requests,
    reports: Reports,
    supervision: Supervision,
    holes: Holes,
    infill: Infill,
    switched_on: bool,
}

impl Obu {
    /// An on-board unit that is switched off until its first input. It reads no file, so
    /// [`Config::line`] and [`Config::state`] are for [`Self::on_line`] and [`Self::remembering`].
    pub fn new(config: Config) -> Result<Self, String> {
        config.check()?;
        let train = Train::new(&config.train);
        Ok(Self {
            antenna: Antenna::on_line(Default::default(), &train),
            train,
            radio: Radio::new(config.mobiles),
            mission: Mission::new(),
            track: Track::default(),
            staff: Staff::default(),
            levels: Levels::default(),
            transitions: Transitions::default(),
            driver: Driver::new(config.driver.drive),
            national_values: NationalValues::default(),
            requests: Requests::default(),
            reports: Reports::default(),
            supervision: Supervision::default(),
            holes: Holes::default(),
            infill: Infill::default(),
            switched_on: false,
            io: Io::new(config),
        })
    }

    /// Puts the train on a line, whose balise groups it reads as it passes them.
    pub fn on_line(mut self, line: Line) -> Self {
        self.antenna = Antenna::on_line(line.into(), &self.train);
        self
    }

    /// Tells it whether its link can look up a trackside that is not in the address book.
    pub fn with_dns(mut self, dns: bool) -> Self {
        self.io.set_dns(dns);
        self
    }

    /// Gives it what it remembered when it was switched off.
    pub fn remembering(mut self, memory: Memory) -> Self {
        self.radio.remember(memory);
        self
    }

    pub(crate) fn config(&self) -> &Config {
        self.io.config()
    }

    /// Publishes a note with its next events.
    pub(crate) fn note(&mut self, text: String) {
        self.io.note(None, text);
    }

    fn send(&mut self, peer: EtcsId, message: Outgoing) {
        self.radio
            .send(peer, message, &mut self.train, &mut self.io);
    }

    fn report(&mut self) {
        self.radio.report(&mut self.train, &mut self.io);
    }

    /// Brings the train to where it is at `now`. The first call is the power-up.
    fn catch_up(&mut self, now: Time) {
        self.io.set_time(now);
        let power_up = !std::mem::replace(&mut self.switched_on, true);
        if power_up {
            let speed = Speed::from_kmh(self.config().train.speed);
            self.train.movement_mut().set_speed(now, speed);
            self.radio.register(&mut self.io);
        }
        self.train.movement_mut().move_to(now);
        while let Some((group, packets)) = self.antenna.read(self.train.front()) {
            self.pass(group, packets);
        }
        if power_up && !self.config().idle {
            let first = self.config().rbc.first();
            let rbc = contacts::configured(first, "start of mission", &self.io);
            self.start_or_say_why(rbc);
        }
    }

    fn start_or_say_why(&mut self, rbc: Result<Request, ContactError>) {
        if let Err(cause) = self.start_mission(rbc) {
            self.note(format!("no mission can start: {cause}"));
        }
    }

    fn receive(&mut self, conn: ConnId, bytes: &[u8]) {
        let supervising = self.radio.supervising();
        let Some(session) = self.radio.on_connection(conn) else {
            return;
        };
        let heard = session.receive(bytes, self.train.groups().identities(), &mut self.io);
        if heard.is_some() && Some(session.peer()) == supervising {
            self.supervision.restart(heard);
            self.report_silence();
        }
        self.record();
    }

    /// Tells the supervising RBC of an earlier silence, once the link to it works again.
    fn report_silence(&mut self) {
        if let Some(session) = self.radio.ready_session()
            && self.supervision.take_error()
        {
            session.note_error(M_ERROR::SAFE_CONNECTION);
        }
    }

    fn route_news(&mut self, peer: EtcsId, news: News) {
        let Self {
            radio, train, io, ..
        } = self;
        match news {
            News::Established | News::Resumed if peer.kind() == Kind::RIU => {
                self.infill.greet(peer, radio, train, io);
            }
            News::Established => {
                self.mission.established(peer, radio, train, io);
                if !self.mission.is_starting() && radio.supervising() == Some(peer) {
                    self.requests.ask_again();
                }
            }
            News::Resumed => {
                self.mission.resumed(peer, radio, train, io);
                if radio.supervising() == Some(peer) {
                    self.requests.ask_again();
                    self.report_silence();
                }
            }
            News::Repeat(what) => radio.send(peer, mission::repetition(what), train, io),
            News::Message(message) => self.route_message(peer, message),
            News::Renew => radio.renew(peer),
        }
    }

    /// What one part does can make something due in another, so this goes round until nothing
    /// more comes out.
    fn advance(&mut self) {
        loop {
            let outputs = self.io.outputs_waiting();
            let shape = self.radio.shape();
            self.advance_parts();
            self.record();
            let unchanged = outputs == self.io.outputs_waiting() && shape == self.radio.shape();
            if unchanged && self.radio.is_quiet() {
                break;
            }
        }
        if !self.radio.has_partner(Kind::RBC) {
            self.reports = Reports::default();
            if !self.mission.is_running() {
                self.radio.forget_handover();
                self.supervision.restart(None);
                self.requests = Requests::default();
            }
        }
        self.radio
            .indicate(self.infill.riu(), self.mission.is_starting(), &mut self.io);
    }

    fn advance_parts(&mut self) {
        while let Some((peer, news)) = self.radio.take_news() {
            self.route_news(peer, news);
        }
        if self.mission.take_restart(&self.radio) {
            self.start_or_say_why(self.first_contact(StartWith::Usual));
        }
        self.advance_levels();
        self.advance_holes();
        self.infill
            .advance(&mut self.radio, &mut self.train, &mut self.io);
        self.advance_handover();
        self.national_values.follow(self.train.front());
        self.advance_supervision();
        self.advance_driver();
        if self.reports.take_due(self.io.now(), self.train.front()) {
            self.report();
        }
        self.radio.report_errors(&mut self.train, &mut self.io);
        self.advance_requests();
        self.radio.advance(self.holes.coverage(), &mut self.io);
    }

    fn advance_holes(&mut self) {
        let Some(crossing) = self.holes.follow(&self.train) else {
            return;
        };
        if crossing == Crossing::Enter {
            self.io
                .note(None, "the train enters an announced radio hole");
            return self.radio.enter_radio_hole(&mut self.io);
        }
        self.io.note(None, "the train has left the radio hole");
        // 3.16.3.4.1.3
        self.supervision.restart(Some(self.io.now()));
        self.radio.leave_radio_hole();
        if self.train.is_in(Level::Two) {
            self.radio
                .ensure_rbc("the radio hole has ended", false, &mut self.io);
        }
    }

    fn advance_handover(&mut self) {
        if let Some(switch) = self.radio.advance_handover(&mut self.train, &mut self.io) {
            self.supervision.restart(switch.heard);
            let mut level_has_switched = false;
            for set in switch.held {
                level_has_switched |= self.evaluate(set);
            }
            self.settle(level_has_switched);
            self.requests.ask_again();
        }
        self.radio.finish_handover(&mut self.io);
    }

    /// The longest silence of the RBC, where it is supervised (4.5.2).
    fn contact_limit(&self) -> Option<Time> {
        let mode = self.train.mode();
        // The new connection follows a trip too (3.16.3.4.3).
        let tripped = matches!(mode, Mode::Tr | Mode::Pt) && self.supervision.has_reacted();
        let supervised = self.train.is_in(Level::Two)
            && (mode.has_authority() || tripped)
            && self.holes.coverage() == Coverage::Covered;
        self.national_values.contact_limit().filter(|_| supervised)
    }

    fn advance_supervision(&mut self) {
        while let Some(limit) = self.contact_limit()
            && let Some(alarm) = self.supervision.take_alarm(limit, &self.io)
        {
            if alarm == Alarm::React {
                let reason = format!("no radio message within T_NVCONTACT, {} s", limit.as_secs());
                let reaction = match self.national_values.contact_reaction() {
                    M_NVCONTACT::TRAIN_TRIP => {
                        self.transitions.order_trip(reason);
                        self.settle_mode();
                        continue;
                    }
                    M_NVCONTACT::SERVICE_BRAKE => Reaction::ServiceBrake,
                    _ => Reaction::Nothing,
                };
                self.io.emit(Event::Reaction { reaction, reason });
            } else if let Some(session) = self.radio.ready_session() {
                session.release("still no message after T_NVCONTACT", &mut self.io);
            }
        }
    }

    fn advance_requests(&mut self) {
        let rbc = self
            .radio
            .ready_rbc()
            .filter(|_| self.train.is_in(Level::Two));
        let due = self
            .requests
            .take_due(rbc.is_some(), &self.track, &self.train, &self.io);
        if let Some((rbc, request)) = rbc.zip(due) {
            self.send(rbc, Outgoing::new(request));
        }
    }
}

impl Application for Obu {
    fn identity(&self) -> EtcsId {
        self.io.id()
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        self.catch_up(now);
        match input {
            Input::Incoming { conn, caller, .. } => self.radio.incoming(conn, caller, &mut self.io),
            Input::Connected(conn, peer) => {
                if let Some(session) = self.radio.on_connection(conn) {
                    session.connected(conn, peer, &mut self.io);
                }
            }
            Input::Data(conn, bytes) => self.receive(conn, bytes),
            Input::Damaged(conn) => {
                // 3.16.3.1.1 a
                if let Some(session) = self.radio.on_connection(conn) {
                    session.detect_error(M_ERROR::RADIO_CONSISTENCY, &mut self.io);
                }
            }
            Input::Disconnected(conn, _) => {
                if let Some(session) = self.radio.on_connection(conn) {
                    session.disconnected(&mut self.io);
                }
            }
            _ => {}
        }
        self.advance();
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        match line.parse::<Command>().map_err(|error| error.to_string())? {
            Command::Status => Ok(self.status(now).to_json()),
            Command::Help(topic) => Ok(etcs_link::command::help(Command::USAGE, &topic)?.into()),
            command => match self.execute(now, command) {
                Ok(()) => Ok(serde_json::Value::Null),
                Err(error) => Err(error.to_string()),
            },
        }
    }

    fn warm(&self, _: ConnId) {
        std::hint::black_box((
            self.io.now(),
            self.train.front(),
            self.train.mode(),
            self.mission.is_running(),
            self.staff.deadline(),
            self.driver.deadline(),
            self.reports.deadline(),
            self.infill.mark(),
            self.national_values.mark(),
            self.radio.is_registered(),
            self.radio.is_quiet(),
        ));
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.io.take_output()
    }

    fn poll_timeout(&self) -> Option<Time> {
        let places = [
            self.infill.mark(),
            self.national_values.mark(),
            self.requests.mark(&self.track, &self.train),
        ];
        let places = places
            .into_iter()
            .flatten()
            .chain(self.antenna.marks())
            .chain(transitions::marks(&self.track, &self.train))
            .chain(self.staff.marks(&self.train))
            .chain(self.levels.marks(&self.train))
            .chain(self.holes.marks(&self.train))
            .chain(self.radio.marks(&self.train))
            .chain(self.reports.marks());
        let times = [
            places
                .filter_map(|place| self.train.movement().reaches(place))
                .min(),
            self.contact_limit()
                .and_then(|limit| self.supervision.deadline(limit, &self.io)),
            self.requests.deadline(&self.track, &self.io),
            self.staff.deadline(),
            self.transitions.deadline(self.io.now()),
            self.driver.deadline(),
            self.reports.deadline(),
            self.io
                .recorder
                .as_ref()
                .and_then(|recorder| recorder.deadline()),
            self.radio.deadline(self.holes.coverage(), &self.io),
        ];
        times.into_iter().flatten().min()
    }
}
