//! Tells each part of a new mode or level, and of the start and end of a mission.

use super::Obu;
use crate::error::{CommandError, ContactError};
use crate::levels::LevelOrder;
use crate::mission;
use crate::radio::contacts;
use crate::radio::session::repetitions::Repeated;
use crate::radio::session::request::Request;
use crate::reports::Reports;
use crate::requests::Requests;
use crate::transitions::Conditions;
use etcs_protocol::Kind;
use etcs_protocol::language::variables::Q_DESK;
use etcs_protocol::modes::{Level, Mode, Stored};

impl Obu {
    /// `rbc` matters only in level 2.
    pub(super) fn start_mission(
        &mut self,
        rbc: Result<Request, ContactError>,
    ) -> Result<(), CommandError> {
        if self.mission.is_running() {
            return Err(CommandError::MissionRunning);
        }
        // The driver enters the level of the place, if none is stored.
        let level = self
            .train
            .level()
            .unwrap_or(self.antenna.level_at(self.train.front()));
        let rbc = (level == Level::Two).then_some(rbc).transpose()?;
        self.train.set_level(level);
        self.enter_mode(Mode::Sb);
        self.mission.start(rbc, &mut self.radio, &mut self.io);
        self.transitions.propose_start(level);
        Ok(())
    }

    pub(super) fn end_mission(&mut self, desk: Q_DESK) {
        self.infill
            .end("end of mission", &mut self.radio, &mut self.io);
        self.mission
            .end(desk, &mut self.radio, &mut self.train, &mut self.io);
    }

    /// Sets the mode, and deletes what that deletes (4.10). Nothing is reported.
    pub(super) fn enter_mode(&mut self, mode: Mode) {
        let is_deleted = |stored: Stored| stored.is_deleted_by_mode(mode);
        self.train.set_mode(mode);
        self.track.delete(is_deleted);
        self.staff.enter(mode);
        self.levels.enter(&self.train);
        self.transitions.enter(mode);
        self.mission.enter(mode);
        self.requests.end_start();
        self.radio.stop_repeating(Repeated::PostTrip);
        if is_deleted(Stored::RbcTransition) {
            self.radio.delete_transition_order(&mut self.io);
        }
        if is_deleted(Stored::InfillArea) {
            self.infill.delete_order();
        }
        if is_deleted(Stored::TrackConditions) {
            self.holes = self.holes.reset();
        }
        if mode == Mode::Sr {
            self.staff.enter_sr(&self.train, &self.national_values);
        }
    }

    pub(super) fn change_mode(&mut self, mode: Mode) {
        if self.train.mode() == mode {
            return;
        }
        self.enter_mode(mode);
        self.io.note(None, format!("the mode is {mode}"));
        if self.mission.is_running() && matches!(mode, Mode::Sb | Mode::Sh) {
            return self.end_mission(Q_DESK::OPEN);
        }
        self.mission
            .mode_changed(&mut self.radio, &mut self.train, &mut self.io);
    }

    /// Makes the transitions that are due. True if there was one.
    pub(super) fn settle_mode(&mut self) -> bool {
        let before = self.train.mode();
        if let Some(reason) = self.staff.follow(&self.train, self.io.now()) {
            self.transitions.order_trip(reason);
        }
        loop {
            let conditions = Conditions {
                train: &self.train,
                track: &self.track,
                values: &self.national_values,
                has_train_data: self.mission.has_train_data(),
                overriding: self.staff.is_overriding(),
            };
            match self.transitions.next(&conditions, &mut self.io) {
                Some(mode) => self.change_mode(mode),
                None => return self.train.mode() != before,
            }
        }
    }

    /// Sets the level, and deletes what that deletes (4.9). Nothing is reported.
    fn enter_level(&mut self, level: Level) {
        let why = format!("level {} is left", self.train.level().unwrap_or(level));
        if self.train.is_in(Level::One) {
            // 3.5.3.8 h
            self.infill.end(&why, &mut self.radio, &mut self.io);
        }
        if self.train.is_in(Level::Two) {
            // 3.5.3.8 d
            for peer in self.radio.partners(Kind::RBC) {
                self.radio.abort(peer, &why, &mut self.io);
            }
        }
        self.train.set_level(level);
        self.io.note(None, format!("the level is {level}"));
        self.track
            .delete(|stored| stored.is_deleted_by_level(level));
        if Stored::Parameters.is_deleted_by_level(level) {
            self.reports = Reports::default();
            self.requests = Requests::default();
        }
        if level == Level::Two {
            self.radio.stop_repeating(Repeated::Leaving);
            // 3.16.3.4.1.1
            self.supervision.restart(Some(self.io.now()));
        }
        self.transitions.note_level_switch();
    }

    /// The driver changes the level (3.5.3.4 d, 5.10.1.6.1, 5.10.3.15).
    pub(super) fn change_level(&mut self, level: Level) {
        let leaves_level_2 = self.train.is_in(Level::Two) && level != Level::Two;
        let changes = !self.train.is_in(level);
        if changes {
            self.levels.delete_order();
            self.levels.forget_exit();
            self.enter_level(level);
        }
        if level == Level::Two {
            self.radio
                .ensure_rbc("the driver has changed the level to 2", false, &mut self.io);
        }
        let reported = self.settle_mode();
        if leaves_level_2 {
            mission::report_leaving(&mut self.radio, &mut self.train, &mut self.io);
        } else if changes && !reported {
            self.report();
        }
    }

    /// Switches to the ordered level, if the train is at its border, and uses what has waited
    /// for that (4.8.5.5). True if the level is a new one. The mode is still to be settled.
    pub(super) fn switch_level(&mut self) -> bool {
        let Some((level, held)) = self.levels.take_due(&self.train) else {
            return false;
        };
        let changes = !self.train.is_in(level);
        if changes {
            self.enter_level(level);
            // 5.10.4.1
            if matches!(level, Level::Zero | Level::National) && self.train.mode() != Mode::Nl {
                self.transitions.ask_afterwards(&self.io);
            }
        }
        for set in held {
            self.evaluate(set);
        }
        changes
    }

    /// Settles the mode, and reports a new level even if the mode stays (3.6.5.1.4 g).
    pub(super) fn settle(&mut self, level_has_switched: bool) {
        if level_has_switched && self.train.is_in(Level::Two) {
            self.radio
                .ensure_rbc("the level has switched to 2", false, &mut self.io);
        }
        if !self.settle_mode() && level_has_switched {
            self.report();
        }
    }

    pub(super) fn advance_levels(&mut self) {
        let front = self.train.front();
        if let Some(border) = self.antenna.cross(front) {
            self.take_lineside_order(border);
        } else if let Some(entry) = self.antenna.entry(front)
            && self.levels.order().is_none()
            && self.mission.is_running()
        {
            self.take_lineside_order(entry);
        }
        let switched = self.switch_level();
        self.settle(switched);
        if self.levels.take_exit(&self.train) {
            mission::report_leaving(&mut self.radio, &mut self.train, &mut self.io);
        }
        let is_outside = self.mission.is_running() && !self.train.is_in(Level::Two);
        if is_outside && self.radio.is_without_rbc() && self.antenna.take_call(front) {
            self.call_entry_rbc();
        }
        self.levels.keep_from(|peer| self.radio.is_partner(peer));
    }

    fn take_lineside_order(&mut self, order: LevelOrder) {
        let is_announcement = order.border > self.train.front();
        // 4.8.4: some modes take no announcement, and Reversing takes no order.
        let taken = match self.train.mode() {
            Mode::Sh | Mode::Ps | Mode::Sm => !is_announcement,
            mode => mode != Mode::Rv,
        };
        if taken && self.train.level().is_some_and(|level| level != order.level) {
            self.levels.take_order(order, self.train.mode());
        }
    }

    fn call_entry_rbc(&mut self) {
        let why = "the train approaches level 2";
        let border = self
            .antenna
            .entry(self.train.front())
            .map(|entry| entry.border);
        let request = match border.and_then(|border| self.antenna.rbc_at(border)) {
            Some((rbc, number)) => contacts::look_up(rbc, number, why, &self.io),
            None => self.radio.contacts().entered(why, &self.io),
        };
        match request {
            Ok(request) => self.radio.establish(request, &mut self.io),
            Err(cause) => self.note(format!("no session can be established: {cause}")),
        }
    }
}
