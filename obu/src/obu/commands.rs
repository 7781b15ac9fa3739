//! Hands each command to the parts that carry it out.

use super::Obu;
use crate::command::{Command, StartWith, TOP_SPEED};
use crate::error::{CommandError, ContactError};
use crate::infill::Infill;
use crate::radio::session::Coverage;
use crate::radio::session::repetitions::Repeated;
use crate::radio::session::request::Request;
use crate::radio::{Outgoing, contacts};
use crate::requests;
use crate::status::{MissionState, Status};
use crate::train::groups::Group;
use etcs_link::{Application, Input};
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::variables::{NID_LRBG, NID_RADIO, Q_DESK, Q_MARQSTREASON};
use etcs_protocol::modes::Mode;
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
            lrbg: last.map(|group| group.id),
            distance: last.map(|group| self.train.front() - group.at),
            authority: self.authority.end().map(|end| end - self.train.front()),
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
            Command::Status => {}
            Command::StartMission(with) => self.start_mission(self.first_contact(with))?,
            Command::EndMission => self.leave_cab(Q_DESK::OPEN)?,
            Command::CloseDesk if self.mission.is_running() => self.leave_cab(Q_DESK::CLOSED)?,
            Command::CloseDesk => {
                // 5.4.3.2.2
                self.mission.abandon();
                self.delete_authority();
                self.radio.leave_rbcs("the desk is closed", &mut self.io);
            }
            Command::Level(level) => self.change_level(level),
            Command::Mode(mode) => self.change_mode(mode),
            Command::Speed(kmh) if kmh > TOP_SPEED => return Err(CommandError::Speed(kmh)),
            Command::Speed(kmh) => self.change_speed(kmh),
            Command::Balise(id, passage, packets) => {
                self.pass(
                    Group {
                        id,
                        at: self.train.front(),
                        passage,
                    },
                    &packets,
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

    fn first_contact(&self, with: StartWith) -> Result<Request, ContactError> {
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

    fn leave_cab(&mut self, desk: Q_DESK) -> Result<(), CommandError> {
        let has_partner = self.radio.has_partner(Kind::RBC) || self.radio.has_partner(Kind::RIU);
        if self.mission.state() == MissionState::Idle && !has_partner {
            return Err(CommandError::NoMission);
        }
        self.train.set_mode(Mode::Sb);
        self.end_mission(desk);
        Ok(())
    }

    fn give_up(&mut self) {
        self.mission.abandon();
        self.infill = Infill::default();
        self.delete_authority();
    }

    fn change_speed(&mut self, kmh: u16) {
        let stood = self.train.movement().kmh() == 0;
        self.train.movement_mut().set_speed(self.io.now(), kmh);
        // 3.6.5.1.4: on reaching standstill, and on leaving it.
        if stood != (kmh == 0) {
            self.report();
        }
    }
}
