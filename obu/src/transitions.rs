//! Which mode the train goes to next (Subset-026 4.6), and what the driver must acknowledge.
//! The numbers in brackets are the conditions of 4.6.3.

use crate::io::Io;
use crate::national_values::NationalValues;
use crate::track::Track;
use crate::track::authority::ModeArea;
use crate::train::Train;
use etcs_link::{Event, Reaction};
use etcs_protocol::modes::{Level, Mode};
use etcs_protocol::{Distance, Time};

/// The service brake follows if the driver has not acknowledged within this time (A.3.1).
const ACKNOWLEDGEMENT_TIME: Time = Time::from_secs(5);

/// What the conditions ask about.
pub(crate) struct Conditions<'a> {
    pub(crate) train: &'a Train,
    pub(crate) track: &'a Track,
    pub(crate) values: &'a NationalValues,
    pub(crate) has_train_data: bool,
    pub(crate) overriding: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Transitions {
    /// A command has set the mode, which then stays until something new happens.
    forced: bool,
    /// Why the train is to be tripped.
    trip: Option<String>,
    /// The level has switched since the mode was last decided.
    level_switched: bool,
    /// A mode that waits for the driver.
    proposal: Option<Mode>,
    /// The driver has acknowledged it.
    acknowledged: bool,
    /// When the brake follows, for a change that has happened and is not acknowledged.
    owed: Option<Time>,
    /// Message 6 has come in this Post Trip.
    exit_recognised: bool,
}

impl Conditions<'_> {
    /// The furthest area that the confidence interval of the front overlaps.
    fn area(&self) -> Option<&ModeArea> {
        self.track.areas().iter().rfind(|area| {
            let stretch =
                self.train.front_at(area.stretch.start)..self.train.past(area.stretch.end);
            stretch.contains(&self.train.front())
        })
    }

    /// The area in whose acknowledgement window the front is.
    fn window(&self) -> Option<&ModeArea> {
        let mut areas = self.track.areas().iter();
        areas.find(|area| (area.window..area.stretch.start).contains(&self.train.front()))
    }

    fn is_slow_enough(&self, area: &ModeArea) -> bool {
        let limit = area.kmh.or(self.values.ceiling(area.mode));
        limit.is_none_or(|kmh| self.train.movement().kmh() <= kmh)
    }

    /// The mode after a trip, or after Post Trip meets another level [7, 62, 63, 68, 77 to 79].
    fn after_trip(&self) -> Mode {
        match self.train.level() {
            Some(Level::Zero | Level::National) if !self.has_train_data => Mode::Sh,
            Some(Level::Zero) => Mode::Un,
            Some(Level::National) => Mode::Sn,
            _ => Mode::Pt,
        }
    }
}

impl Transitions {
    pub(crate) fn force(&mut self) {
        self.forced = true;
    }

    /// A new authority lets the conditions decide again.
    pub(crate) fn unforce(&mut self) {
        self.forced = false;
    }

    pub(crate) fn order_trip(&mut self, reason: impl Into<String>) {
        self.trip.get_or_insert(reason.into());
    }

    pub(crate) fn note_level_switch(&mut self) {
        self.level_switched = true;
        self.forced = false;
    }

    pub(crate) fn propose(&mut self, mode: Mode) {
        self.proposal = Some(mode);
    }

    /// Proposes the mode in which a mission starts. In level 2 that is for the RBC to say.
    pub(crate) fn propose_start(&mut self, level: Level) {
        self.proposal = match level {
            Level::Zero => Some(Mode::Un),
            Level::National => Some(Mode::Sn),
            Level::One => Some(Mode::Sr),
            _ => None,
        };
    }

    pub(crate) fn proposal(&self) -> Option<Mode> {
        self.proposal
    }

    /// Asks the driver to acknowledge a change that does not wait for that.
    pub(crate) fn ask_afterwards(&mut self, io: &Io) {
        if !io.config().driver.acknowledges {
            self.owed.get_or_insert(io.now() + ACKNOWLEDGEMENT_TIME);
        }
    }

    pub(crate) fn awaits_driver(&self, train: &Train) -> bool {
        self.proposal.is_some() || self.owed.is_some() || is_stopped_by_trip(train)
    }

    pub(crate) fn acknowledge(&mut self, train: &Train) {
        self.acknowledged = self.proposal.is_some() || is_stopped_by_trip(train);
        self.owed = None;
        self.forced = false;
    }

    /// Whether the driver is late, so that the service brake is applied (5.9.2.4, 5.10.4.2).
    pub(crate) fn is_driver_late(&self, now: Time) -> bool {
        self.owed.is_some_and(|due| due <= now)
    }

    pub(crate) fn deadline(&self, now: Time) -> Option<Time> {
        self.owed.filter(|&due| due > now)
    }

    pub(crate) fn recognise_exit(&mut self) {
        self.exit_recognised = true;
    }

    pub(crate) fn is_exit_recognised(&self) -> bool {
        self.exit_recognised
    }

    /// Forgets what belonged to the last mode.
    pub(crate) fn enter(&mut self, mode: Mode) {
        self.forced = false;
        self.proposal = None;
        self.acknowledged = false;
        self.exit_recognised = false;
        if matches!(mode, Mode::Sb | Mode::Tr) {
            self.owed = None;
        }
    }

    /// The mode that is due, if it is not the present one.
    pub(crate) fn next(&mut self, conditions: &Conditions<'_>, io: &mut Io) -> Option<Mode> {
        use Mode::*;
        let train = conditions.train;
        // [12, 16]
        let overrun = conditions
            .track
            .end()
            .is_some_and(|end| train.past(end) <= train.front());
        if overrun && train.mode().has_authority() {
            self.order_trip("the end of the authority is passed");
        }
        let for_level =
            std::mem::take(&mut self.level_switched).then(|| self.for_new_level(conditions, io));
        if let Some(reason) = self.trip.take()
            && matches!(
                train.mode(),
                Sb | Sh | Sm | Fs | Ad | Ls | Sr | Os | Un | Sn
            )
        {
            io.emit(Event::Reaction {
                reaction: Reaction::Trip,
                reason,
            });
            return Some(Tr);
        }
        if let Some(mode) = for_level.flatten().filter(|&mode| mode != train.mode()) {
            return Some(mode);
        }
        if !self.forced
            && let Some(mode) = self
                .by_itself(conditions, io)
                .filter(|&mode| mode != train.mode())
        {
            return Some(mode);
        }
        self.proposal
            .take_if(|_| self.acknowledged || io.config().driver.acknowledges)
    }

    fn for_new_level(&mut self, conditions: &Conditions<'_>, io: &Io) -> Option<Mode> {
        use Mode::*;
        match (conditions.train.level()?, conditions.train.mode()) {
            // [21, 56]
            (Level::Zero, Fs | Ad | Ls | Sr | Os | Sn) => Some(Un),
            (Level::National, Fs | Ad | Ls | Sr | Os | Un) => Some(Sn),
            (Level::Zero | Level::National, Pt) => Some(conditions.after_trip()),
            // What was proposed belongs to the old level.
            (level, Sb | Pt) if self.proposal.is_some() => {
                self.propose_start(level);
                None
            }
            // [44, 45]
            (Level::One | Level::Two, Un | Sn) if conditions.overriding => Some(Sr),
            // [39]
            (Level::One | Level::Two, Un | Sn) if conditions.track.authority().is_none() => {
                self.order_trip("the new level is entered without an authority");
                None
            }
            // [25, 34, 61, 71]
            (Level::One | Level::Two, Un | Sn) => {
                Some(self.enter_area(conditions, io).unwrap_or(Fs))
            }
            _ => None,
        }
    }

    /// The mode of the area that the train is in [40, 51, 72 to 74].
    fn enter_area(&mut self, conditions: &Conditions<'_>, io: &Io) -> Option<Mode> {
        let mode = conditions.area()?.mode;
        if mode != conditions.train.mode() {
            self.ask_afterwards(io);
        }
        Some(mode)
    }

    /// What follows from the train's place and speed. It may also propose a mode.
    fn by_itself(&mut self, conditions: &Conditions<'_>, io: &Io) -> Option<Mode> {
        let train = conditions.train;
        let authorised = conditions.track.authority().is_some();
        match train.mode() {
            Mode::Tr if train.movement().is_standing() => self.propose(conditions.after_trip()),
            // 5.11.2.2, S160
            Mode::Pt if train.is_in(Level::One) => self.propose(Mode::Sr),
            Mode::Sb | Mode::Pt if authorised => match conditions.area() {
                // 5.7.4, 5.9.5
                Some(area) => self.propose(area.mode),
                // [10, 31]
                None => return Some(Mode::Fs),
            },
            Mode::Sr | Mode::Fs | Mode::Ad | Mode::Ls | Mode::Os if authorised => {
                return self.along_the_profile(conditions, io);
            }
            _ => {}
        }
        None
    }

    fn along_the_profile(&mut self, conditions: &Conditions<'_>, io: &Io) -> Option<Mode> {
        let mode = conditions.train.mode();
        let window = conditions.window();
        // The driver has acknowledged the area ahead [73 to 76].
        if window.is_some_and(|area| area.mode == mode) {
            return None;
        }
        if let Some(area_mode) = self
            .enter_area(conditions, io)
            .filter(|&area_mode| area_mode != mode)
        {
            return Some(area_mode);
        }
        // [31, 32, 75, 76]
        if conditions.area().is_none() && !matches!(mode, Mode::Fs | Mode::Ad) {
            return Some(Mode::Fs);
        }
        // 5.9.3.2 and 5.9.3.4 [15, 50, 70]
        match window {
            Some(area) if conditions.is_slow_enough(area) => self.propose(area.mode),
            Some(_) => {}
            None => self.proposal = None,
        }
        None
    }
}

/// Only then can the driver acknowledge the trip [7].
fn is_stopped_by_trip(train: &Train) -> bool {
    train.mode() == Mode::Tr && train.movement().is_standing()
}

/// The places at which the mode may change.
pub(crate) fn marks(track: &Track, train: &Train) -> impl Iterator<Item = Distance> {
    let areas = track.areas().iter().flat_map(|area| {
        [
            area.window,
            train.front_at(area.stretch.start),
            train.past(area.stretch.end),
        ]
    });
    areas.chain(track.end().map(|end| train.past(end)))
}
