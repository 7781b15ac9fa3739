//! Gathers from each part what limits the train's speed, and lets the driver act on it.

use super::Obu;
use crate::config::Drive;
use crate::driver::Demand;
use crate::track::authority::Authority;
use crate::track::{Limit, Track};
use crate::train::movement::Speed;
use etcs_protocol::language::variables::M_NVCONTACT;
use etcs_protocol::modes::{Level, Mode};

impl Obu {
    pub(super) fn advance_driver(&mut self) {
        if self.driver.is_due(self.io.now()) {
            let speed = self
                .driver
                .step(&self.demand(), self.train.movement(), &self.io);
            self.change_speed(speed);
        }
        if self.is_braked_for_silence() && self.train.movement().is_standing() {
            // 3.16.3.4.5
            self.track.cut(self.train.front());
        }
    }

    pub(super) fn change_speed(&mut self, speed: Speed) {
        if speed == self.train.movement().speed() {
            return;
        }
        let stood = self.train.movement().is_standing();
        self.train.movement_mut().set_speed(self.io.now(), speed);
        // 3.6.5.1.4: on reaching standstill, and on leaving it.
        if stood || speed == Speed::ZERO {
            self.report();
        }
        // The speed is a condition of some transitions.
        self.settle_mode();
    }

    fn is_braked_for_silence(&self) -> bool {
        self.supervision.has_reacted()
            && self.train.mode().has_authority()
            && self.contact_limit().is_some()
            && self.national_values.contact_reaction() == M_NVCONTACT::SERVICE_BRAKE
    }

    fn demand(&self) -> Demand {
        if self.train.mode() == Mode::Tr {
            Demand::EmergencyBrake
        } else if self.is_braked_for_silence() || self.transitions.is_driver_late(self.io.now()) {
            Demand::ServiceBrake
        } else if self.driver.drive() == Drive::Auto {
            Demand::Limits(self.limits())
        } else {
            Demand::Limits(Vec::new())
        }
    }

    fn limits(&self) -> Vec<Limit> {
        let Self {
            train,
            track,
            national_values: values,
            ..
        } = self;
        let mode = train.mode();
        let may_run = match mode {
            // A driver who has asked for an authority waits for the answer.
            Mode::Sr => !self.requests.is_starting() && track.authority().is_none(),
            Mode::Un | Mode::Sn => true,
            _ => mode.has_authority() && track.authority().is_some(),
        };
        let top_speed = if may_run {
            self.config().train.max_speed
        } else {
            0
        };
        let mut limits = track.limits(train, values);
        limits.push(Limit::beyond(train.front(), top_speed));
        // In an area of the mode profile, that profile gives the speed.
        if let Some(kmh) = values
            .ceiling(mode)
            .filter(|_| !track.areas().iter().any(|area| area.mode == mode))
        {
            limits.push(Limit::beyond(train.front(), kmh));
        }
        if let Some(area) = track
            .areas()
            .iter()
            .find(|area| area.mode == mode && area.stretch.end > train.min_safe_front())
            && let Some(kmh) = area.kmh.or(values.ceiling(mode))
        {
            limits.push(Limit::beyond(train.front(), kmh));
        }
        limits.extend(track.restrictions(train));
        limits.extend(self.staff.limits(train, values));
        limits.extend(self.limits_of_next_level());
        limits
    }

    /// What the lineside would tell a driver who approaches another level.
    fn limits_of_next_level(&self) -> Vec<Limit> {
        let Some(order) = self
            .levels
            .order()
            .filter(|order| !self.train.is_in(order.level))
        else {
            return Vec::new();
        };
        if matches!(order.level, Level::Zero | Level::National) {
            let ceiling = self.national_values.ceiling(Mode::Un);
            return Vec::from_iter(ceiling.map(|kmh| Limit::beyond(order.border, kmh)));
        }
        let mut ahead = Track::default();
        for set in self.levels.held() {
            for content in set.contents() {
                ahead.store(content, set);
            }
            if let Some(authority) = Authority::of(set, self.io.now()) {
                ahead.grant(authority);
            }
        }
        let has_authority = ahead.authority().is_some() || self.track.authority().is_some();
        if order.level == Level::Two && !has_authority && !self.staff.is_overriding() {
            return vec![Limit::beyond(order.border, 0)];
        }
        let mut limits = ahead.limits(&self.train, &self.national_values);
        limits.extend(ahead.restrictions(&self.train));
        limits
    }
}
