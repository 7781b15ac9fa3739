//! Hands each command to the parts that carry it out.

use super::Obu;
use crate::command::{Command, StartWith};
use crate::config::{Drive, TOP_SPEED};
use crate::error::{CommandError, ContactError};
use crate::infill::Infill;
use crate::radio::session::Coverage;
use crate::radio::session::repetitions::Repeated;
use crate::radio::session::request::Request;
use crate::radio::{Outgoing, contacts};
use crate::requests;
use crate::status::{MissionState, Status};
use crate::train::groups::Group;
use crate::train::movement::Speed;
use etcs_link::{Application, Input};
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::variables::{NID_LRBG, NID_RADIO, Q_DESK, Q_MARQSTREASON};
use etcs_protocol::modes::{Level, Mode, Stored};
use etcs_protocol::{Kind, Time};

impl Obu {
    /// Carries out a command. One that is refused changes nothing.
    pub fn execute(&mut self, now: Time, command: Command) -> Result<(), CommandError> {
        self.handle(now, Input::Timeout);
        let result = self.route_command(command);
        self.advance();
        result
    }

    /// Its mission, position and sessions at `now`.
    pub fn status(&mut self, now: Time) -> Status {
        self.handle(now, Input::Timeout);
        let last = self.train.groups().last();
        Status {
            engine: self.io.id(),
            mission: self.mission.state(),
            mode: self.train.mode(),
            level: self.train.level(),
            speed: self.train.movement().kmh(),
            drive: self.driver.drive(),
            place: self.train.heading().along(self.train.front()),
            heading: self.train.heading(),
            awaits_acknowledgement: self.transitions.awaits_driver(&self.train),
            proposed_mode: self.transitions.proposal(),
            overriding: self.staff.is_overriding(),
            emergency_stops: self.track.stops().identities().to_vec(),
            lrbg: last.map(|group| group.id),
            distance: last.map(|group| self.train.front() - group.at),
            authority: self.track.end().map(|end| end - self.train.front()),
            radio_hole: self.holes.coverage() == Coverage::RadioHole,
            indication: self.radio.indication(),
            supervising: self.radio.supervising(),
            last_rbc: self.radio.contacts().last_rbc(),
            network: self.radio.contacts().network(&self.io),
            registered: self.radio.is_registered(),
            sessions: self.radio.status(),
        }
    }

    /// Each arm finds what is wrong before it changes anything.
    fn route_command(&mut self, command: Command) -> Result<(), CommandError> {
        match command {
            Command::Status | Command::Help(_) => {}
            Command::StartMission(with) => self.start_mission(self.first_contact(with))?,
            Command::EndMission => self.leave_cab()?,
            Command::CloseDesk => self.close_desk(),
            Command::Level(level) => self.change_level(level),
            Command::Mode(mode) => {
                self.change_mode(mode);
                self.transitions.force();
            }
            Command::Drive(drive) => self.driver.select(drive),
            Command::Override => self.select_override()?,
            Command::Acknowledge if self.transitions.awaits_driver(&self.train) => {
                self.transitions.acknowledge(&self.train)
            }
            Command::Acknowledge => return Err(CommandError::NothingToAcknowledge),
            Command::ChangeCab => self.change_cab()?,
            Command::Speed(kmh) if kmh > TOP_SPEED => return Err(CommandError::Speed(kmh)),
            Command::Speed(kmh) => {
                self.driver.select(Drive::Manual);
                self.change_speed(Speed::from_kmh(kmh));
            }
            Command::Balise(id, passage, packets) => {
                self.pass(
                    Group {
                        id,
                        at: self.train.front(),
                        passage,
                    },
                    packets,
                );
            }
            Command::RadioHole(crossing) => self.holes.command(crossing),
            Command::Network(network) => self.radio.select_network(network, &mut self.io),
            Command::Contact(rbc) => {
                // 3.5.3.4 h
                let why = "the driver has selected an RBC";
                let request = contacts::look_up(rbc, NID_RADIO::SHORT_NUMBER, why, &self.io)?;
                self.radio.establish(request, &mut self.io);
            }
            // Outside level 2 no RBC is asked (5.6.2.2, D020).
            Command::Shunt if self.train.level().is_some_and(|level| level != Level::Two) => {
                self.check_speed(0)?;
                self.change_mode(Mode::Sh);
            }
            Command::Shunt => {
                let request = Outgoing::new(TrainBody::ShuntingRequest);
                self.ask_rbc(request.repeated(Repeated::ShuntingRequest))?;
            }
            Command::RequestAuthority => {
                self.ask_rbc(Outgoing::new(requests::request(Q_MARQSTREASON::START)))?;
            }
            Command::Drop => self.radio.drop_connections(&mut self.io)?,
            Command::Send(draft) => {
                let lrbg = self
                    .train
                    .groups()
                    .last()
                    .map_or(NID_LRBG::UNKNOWN, |group| group.id);
                self.radio.send_draft(&draft, lrbg, &mut self.io)?;
            }
            Command::Terminate => {
                self.give_up();
                self.radio.shut_down(|session| session.insist(&mut self.io));
            }
            Command::SwitchOff => {
                self.give_up();
                self.radio
                    .shut_down(|session| session.end("switched off", &mut self.io));
            }
        }
        Ok(())
    }

    pub(super) fn first_contact(&self, with: StartWith) -> Result<Request, ContactError> {
        let why = "start of mission";
        match with {
            StartWith::Usual => self.radio.contacts().entered(why, &self.io),
            StartWith::Rbc(id) => contacts::look_up(id, NID_RADIO::SHORT_NUMBER, why, &self.io),
            StartWith::ShortNumber => {
                let contact = self.config().short_number.as_ref();
                contacts::configured(contact, "start of mission on the short number", &self.io)
            }
        }
    }

    fn ask_rbc(&mut self, request: Outgoing) -> Result<(), CommandError> {
        let rbc = self.radio.ready_rbc().ok_or(CommandError::NoRbc)?;
        self.send(rbc, request);
        Ok(())
    }

    fn check_speed(&self, highest: u16) -> Result<(), CommandError> {
        if self.train.movement().kmh() > highest {
            return Err(CommandError::TooFast(highest));
        }
        Ok(())
    }

    fn leave_cab(&mut self) -> Result<(), CommandError> {
        let has_partner = self.radio.has_partner(Kind::RBC) || self.radio.has_partner(Kind::RIU);
        if self.mission.state() == MissionState::Idle && !has_partner {
            return Err(CommandError::NoMission);
        }
        self.enter_mode(Mode::Sb);
        self.end_mission(Q_DESK::OPEN);
        Ok(())
    }

    fn close_desk(&mut self) {
        self.mission.close_desk();
        self.enter_mode(Mode::Sb);
        if self.mission.is_running() {
            self.end_mission(Q_DESK::CLOSED);
        } else {
            // 5.4.3.2.2
            self.mission.abandon();
            self.radio.leave_rbcs("the desk is closed", &mut self.io);
        }
    }

    /// 5.12.2
    fn change_cab(&mut self) -> Result<(), CommandError> {
        self.check_speed(0)?;
        let had_mission = self.mission.state() != MissionState::Idle;
        self.close_desk();
        self.train.change_cab();
        self.antenna = self.antenna.turned(&self.train);
        // Whatever is still stored was counted the other way.
        self.radio.forget_handover();
        self.levels.forget_exit();
        self.national_values.forget_announced();
        self.reports = Default::default();
        if had_mission {
            self.mission.restart_later();
        }
        Ok(())
    }

    /// 5.8.2.1, 5.8.3.1
    fn select_override(&mut self) -> Result<(), CommandError> {
        use Mode::*;
        let mode = self.train.mode();
        let offered = match mode {
            Sh => true,
            // A driver whose calls have failed goes on to enter the train data (5.4.5.3 a).
            Sb if self.mission.is_starting() && self.radio.is_without_rbc() => {
                self.train.is_in(Level::Two)
            }
            Sb => self.train.is_in(Level::Two) && self.mission.has_train_data(),
            Fs | Ad | Ls | Os | Sr | Un | Pt | Sn => self.mission.has_train_data(),
            _ => false,
        };
        if !offered {
            return Err(CommandError::NoOverride(mode));
        }
        self.check_speed(self.national_values.override_allowed_at())?;
        self.staff.select_override(
            self.track.end(),
            &self.train,
            &self.national_values,
            self.io.now(),
        );
        self.requests.end_start();
        if !matches!(mode, Sh | Un | Sn) {
            self.change_mode(Sr);
        }
        Ok(())
    }

    fn give_up(&mut self) {
        self.mission.abandon();
        self.infill = Infill::default();
        self.track.delete(|stored| stored == Stored::Authority);
        self.requests.end_start();
    }
}
