//! Tells each part of a new mode or level, and of the start and end of a mission.

use super::Obu;
use crate::authority::Authority;
use crate::error::{CommandError, ContactError};
use crate::mission;
use crate::radio::session::request::Request;
use etcs_protocol::language::variables::Q_DESK;
use etcs_protocol::modes::{Level, Mode};

impl Obu {
    pub(super) fn delete_authority(&mut self) {
        self.authority = Authority::default();
        self.requests.end_start();
    }

    /// `rbc` matters only in level 2.
    pub(super) fn start_mission(
        &mut self,
        rbc: Result<Request, ContactError>,
    ) -> Result<(), CommandError> {
        if self.mission.is_running() {
            return Err(CommandError::MissionRunning);
        }
        match self.train.level() {
            Some(Level::Zero) => self.change_mode(Mode::Un),
            Some(Level::National) => self.change_mode(Mode::Sn),
            Some(Level::One) => self.change_mode(Mode::Sr),
            _ => {
                let rbc = rbc?;
                self.train.set_level(Level::Two);
                self.train.set_mode(Mode::Sb);
                self.delete_authority();
                self.mission.start(rbc, &mut self.radio, &mut self.io);
            }
        }
        Ok(())
    }

    pub(super) fn end_mission(&mut self, desk: Q_DESK) {
        self.delete_authority();
        self.infill
            .end("end of mission", &mut self.radio, &mut self.io);
        self.mission
            .end(desk, &mut self.radio, &mut self.train, &mut self.io);
    }

    pub(super) fn change_mode(&mut self, mode: Mode) {
        if self.train.mode() == mode {
            return;
        }
        self.train.set_mode(mode);
        if self.mission.is_running() && matches!(mode, Mode::Sb | Mode::Sh) {
            return self.end_mission(Q_DESK::OPEN);
        }
        self.mission
            .mode_changed(&mut self.radio, &mut self.train, &mut self.io);
        if !self.mission.is_running() {
            self.requests.end_start();
        }
    }

    /// The driver changes the level (3.5.3.4 d, 3.5.3.8 d and h, 5.10.3.15).
    pub(super) fn change_level(&mut self, level: Level) {
        let old = self.train.level();
        self.train.set_level(level);
        if old != Some(level) {
            if old == Some(Level::One) {
                self.infill
                    .end("level 1 is left", &mut self.radio, &mut self.io);
            }
            let leaves_level_2 = old == Some(Level::Two);
            if leaves_level_2 {
                self.delete_authority();
            }
            mission::report_level(
                leaves_level_2,
                &mut self.radio,
                &mut self.train,
                &mut self.io,
            );
        }
        if level == Level::Two && !self.radio.has_established_rbc() {
            // 3.16.3.4.1.1
            self.supervision.restart(Some(self.io.now()));
            self.radio
                .ensure_rbc("the driver has changed the level to 2", false, &mut self.io);
        }
    }
}
