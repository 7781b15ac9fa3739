//! A train's last known mode, level and data, and what it accepts in them (Subset-026 4.8).

use etcs_protocol::Distance;
use etcs_protocol::language::TrackMessage;
use etcs_protocol::language::variables::{L_TRAIN, M_LEVEL, M_MODE};
use etcs_protocol::modes::{Fact, Facts, Information, Level, Mode, Rejection, Source, Stored};

/// The most that `L_TRAIN` can say, for a train whose data we lack.
const LONGEST_TRAIN: Distance = Distance::from_metres(4095);

#[derive(Debug, Default)]
pub(super) struct State {
    code: Option<M_MODE>,
    mode: Option<Mode>,
    level: Option<Level>,
    was_in_level_2: bool,
    length: Option<Distance>,
    /// Message 6 has been sent in this Post Trip.
    exit_recognised: bool,
}

/// The mode or level that a report shows for the first time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entered {
    mode: Option<Mode>,
    level: Option<Level>,
}

impl Entered {
    pub(super) fn deletes(self, stored: Stored) -> bool {
        // The only way into Post Trip leads through Trip, whose report may have been lost.
        let passed = self
            .mode
            .map(|mode| if mode == Mode::Pt { Mode::Tr } else { mode });
        passed.is_some_and(|mode| stored.is_deleted_by_mode(mode))
            || self
                .level
                .is_some_and(|level| stored.is_deleted_by_level(level))
    }
}

impl State {
    /// Notes a report. None if it shows nothing new.
    pub(super) fn follow(&mut self, code: M_MODE, level: M_LEVEL) -> Option<Entered> {
        self.code = Some(code);
        let entered = Entered {
            mode: Mode::from_code(code).filter(|&mode| self.mode != Some(mode)),
            level: Level::from_code(level).filter(|&level| self.level != Some(level)),
        };
        self.mode = entered.mode.or(self.mode);
        self.level = entered.level.or(self.level);
        self.was_in_level_2 |= self.level == Some(Level::Two);
        self.exit_recognised &= entered.mode.is_none();
        (entered.mode.is_some() || entered.level.is_some()).then_some(entered)
    }

    pub(super) fn code(&self) -> Option<M_MODE> {
        self.code
    }

    pub(super) fn is_in(&self, mode: Mode) -> bool {
        self.mode == Some(mode)
    }

    pub(super) fn has_authority(&self) -> bool {
        self.mode.is_some_and(Mode::has_authority)
    }

    pub(super) fn is_on_mission(&self) -> bool {
        self.mode.is_some_and(Mode::is_mission)
    }

    pub(super) fn is_outside_level_2(&self) -> bool {
        self.level.is_some_and(|level| level != Level::Two)
    }

    pub(super) fn has_left_level_2(&self) -> bool {
        self.was_in_level_2 && self.is_outside_level_2()
    }

    pub(super) fn take_train_data(&mut self, length: L_TRAIN) {
        self.length = Some(Distance::from_metres(length.0.into()));
    }

    pub(super) fn has_train_data(&self) -> bool {
        self.length.is_some()
    }

    pub(super) fn length(&self) -> Distance {
        self.length.unwrap_or(LONGEST_TRAIN)
    }

    /// How much of [`Self::length`] is a guess.
    pub(super) fn guessed_length(&self) -> Distance {
        if self.has_train_data() {
            Distance::ZERO
        } else {
            LONGEST_TRAIN
        }
    }

    /// True the first time in one Post Trip.
    pub(super) fn recognise_exit(&mut self) -> bool {
        !std::mem::replace(&mut self.exit_recognised, true)
    }

    /// Why the train must discard `information`, if it must. `facts` add to what is known here.
    pub(super) fn rejection(&self, information: Information, facts: Facts) -> Option<Rejection> {
        let mode = self.mode?;
        let facts = facts
            .with(
                Fact::NoTrainData,
                mode == Mode::Sb && !self.has_train_data(),
            )
            .with(Fact::TripExitUnrecognised, !self.exit_recognised);
        // What waits for the new level must suit the mode all the same.
        let by_level = information
            .by_level(Source::Rbc, self.level?, facts)
            .rejection();
        by_level.or(information.by_mode(Source::Rbc, mode, facts).rejection())
    }

    pub(super) fn accepts(&self, information: Information) -> bool {
        self.rejection(information, Facts::default()).is_none()
    }

    /// The same for a train that is, or is not, being brought into level 2.
    pub(super) fn accepts_when(&self, information: Information, enters: bool) -> bool {
        let facts = Facts::default().with(Fact::Level2Announced, enters);
        self.rejection(information, facts).is_none()
    }

    /// Whether the train must discard any part of a message.
    pub(super) fn discards_some_of(&self, message: &TrackMessage) -> bool {
        let packets = message.packets.iter();
        let mut parts = packets
            .filter_map(|packet| Information::of_packet(&packet.content))
            .chain(Information::of_message(&message.body));
        parts.any(|part| !self.accepts_when(part, !self.was_in_level_2))
    }
}
