//! Applies the tables of 4.8.3 and 4.8.4, with their exceptions.

use super::facts::{Fact, Facts};
use super::information::Information;
use super::mode::{Level, Mode};
use super::tables::{self, Cell, LEVELS, MODES};
use std::fmt;

/// Where information comes from (4.8.3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// The RBC.
    Rbc,
    /// A balise group, a loop or an RIU, and it is not infill.
    Balise,
    /// The same, as infill.
    Infill,
}

/// What a train does with a piece of information.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// It passes this filter.
    Accepted,
    /// It waits in the transition buffer for the announced level (4.8.5).
    Buffered,
    /// It is discarded.
    Rejected(Rejection),
}

/// Why a train discards information. It shows as the rest of a sentence after "because".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rejection(Cause);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Cause {
    Source,
    Level(Level),
    LevelException(&'static Exception),
    Mode(Mode),
    ModeException(Mode, &'static Exception),
}

/// An exception that rejects what its cell accepts, where `fact` holds.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Exception {
    number: u8,
    fact: Fact,
    reason: &'static str,
}

macro_rules! exceptions {
    ($($number:literal $fact:ident $reason:literal;)*) => {
        &[$(Exception { number: $number, fact: Fact::$fact, reason: $reason }),*]
    };
}

/// The exceptions of 4.8.3 that buffer what their cell rejects.
const BUFFERING: [(u8, Fact); 2] = [(1, Fact::Level1Announced), (2, Fact::Level2Announced)];
/// The one exception of 4.8.3 that rejects where a fact does not hold.
const NEEDS_LEVEL_2: &Exception = &Exception {
    number: 9,
    fact: Fact::Level2Announced,
    reason: "no transition to level 2 is announced",
};

const LEVEL_EXCEPTIONS: &[Exception] = exceptions! {
    3 TrainDataUnacknowledged "its train data are not acknowledged yet";
    4 Uncovered "the speed and gradient profiles do not cover the authority (3.7.2.3)";
    5 EmergencyStop "an emergency stop is not revoked yet (3.10.2.4)";
    8 RestrictionInhibited "revocable restrictions from balises are inhibited";
    10 AmbiguousGroup "the balise group was reported with different previous groups";
    11 LevelOrderPending "a level transition is ordered already";
    12 TextUnacknowledged "a text with the same identifier is not acknowledged yet";
    13 NoImmediateEntry "no immediate order to level 1 or 2 comes with it";
    14 NamesAcceptingRbc "it names the accepting RBC of a transition order";
    15 NotRegistered "no mobile is registered to the radio network that comes with it";
    16 UnlinkedGroup "it lists level 1 and comes from an unlinked balise group";
    17 ConsistLengthUnacknowledged "its safe consist length is not acknowledged yet";
    18 TripOrder "infill cannot give a trip order";
};

const MODE_EXCEPTIONS: &[Exception] = exceptions! {
    1 TripExitUnrecognised "message 6 has not come yet";
    2 DeskClosed "no cab is active";
    3 EstablishesSession "only stores the contact of an order to establish a session";
    4 NoTrainData "has no valid train data";
    5 Immediate "takes no immediate order";
    6 OverrideActive "override is active";
    7 Announcement "takes no order for a further place";
    8 Announcement "takes no order for a further place";
    9 OutsideLimitedSupervision "is outside the Limited Supervision area";
    10 OutsideLimitedSupervision "is outside the Limited Supervision area";
    11 NoRunningNumber "has no valid running number";
    12 EstablishesSession "takes only an order to terminate";
    14 AnswersOldRequest "the stamp is not that of its last request";
};

impl Cell {
    /// The first of its exceptions that applies.
    fn exception(self, known: &'static [Exception], facts: Facts) -> Option<&'static Exception> {
        if self.exceptions.is_empty() {
            return None;
        }
        known
            .iter()
            .find(|exception| facts.has(exception.fact) && self.lists(exception.number))
    }

    fn lists(self, exception: u8) -> bool {
        self.exceptions.contains(&exception)
    }
}

fn cell<T: PartialEq>(row: &[Cell], columns: &[T], wanted: &T) -> Option<Cell> {
    let index = columns.iter().position(|column| column == wanted)?;
    row.get(index).copied()
}

fn rejected(cause: Cause) -> Verdict {
    Verdict::Rejected(Rejection(cause))
}

impl Information {
    /// The first filter (4.8.3). What the source cannot send at all is rejected.
    pub fn by_level(self, source: Source, level: Level, facts: Facts) -> Verdict {
        let row = match source {
            Source::Rbc => tables::from_rbc(self),
            Source::Balise => tables::from_balise(self),
            Source::Infill => tables::as_infill(self),
        };
        let Some(cell) = row.and_then(|row| cell(row, &LEVELS, &level)) else {
            return rejected(Cause::Source);
        };
        if !cell.accepted {
            let waits = BUFFERING
                .iter()
                .any(|&(number, fact)| cell.lists(number) && facts.has(fact));
            return if waits {
                Verdict::Buffered
            } else {
                rejected(Cause::Level(level))
            };
        }
        if cell.lists(NEEDS_LEVEL_2.number) && !facts.has(NEEDS_LEVEL_2.fact) {
            return rejected(Cause::LevelException(NEEDS_LEVEL_2));
        }
        match cell.exception(LEVEL_EXCEPTIONS, facts) {
            Some(exception) => rejected(Cause::LevelException(exception)),
            None => Verdict::Accepted,
        }
    }

    /// The third filter (4.8.4). In SF and IS, for which nothing is defined, all is rejected.
    pub fn by_mode(self, source: Source, mode: Mode, facts: Facts) -> Verdict {
        // 4.8.4.1.1
        let takes_source =
            source != Source::Infill || matches!(mode, Mode::Fs | Mode::Ad | Mode::Ls);
        let cell = tables::by_mode(self).and_then(|row| cell(row, &MODES, &mode));
        let Some(cell) = cell.filter(|cell| cell.accepted && takes_source) else {
            return rejected(Cause::Mode(mode));
        };
        match cell.exception(MODE_EXCEPTIONS, facts) {
            Some(exception) => rejected(Cause::ModeException(mode, exception)),
            None => Verdict::Accepted,
        }
    }

    /// Both filters, for what comes from the supervising RBC.
    pub fn from_rbc(self, level: Level, mode: Mode, facts: Facts) -> Verdict {
        match self.by_level(Source::Rbc, level, facts) {
            Verdict::Accepted => self.by_mode(Source::Rbc, mode, facts),
            other => other,
        }
    }

    pub(crate) fn can_come_from_rbc(self) -> bool {
        tables::from_rbc(self).is_some()
    }

    /// Whether its rejection rejects every packet of its message (4.8.4, exception 13).
    pub fn takes_its_packets_along(self) -> bool {
        self == Self::ManoeuvreAuthority
    }
}

impl Verdict {
    /// Why it is discarded, if it is.
    pub fn rejection(self) -> Option<Rejection> {
        match self {
            Self::Rejected(rejection) => Some(rejection),
            Self::Accepted | Self::Buffered => None,
        }
    }
}

impl Rejection {
    /// The table that says so.
    pub fn clause(self) -> &'static str {
        match self.0 {
            Cause::Source | Cause::Level(_) | Cause::LevelException(_) => "4.8.3",
            Cause::Mode(_) | Cause::ModeException(..) => "4.8.4",
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Cause::Source => f.write_str("it cannot come from there"),
            Cause::Level(level) => write!(f, "the train is in level {level}"),
            Cause::Mode(mode) => write!(f, "the train is in {mode}"),
            Cause::LevelException(Exception { number, reason, .. }) => {
                write!(f, "{reason} (exception {number})")
            }
            Cause::ModeException(mode, Exception { number, reason, .. }) => {
                write!(
                    f,
                    "the train is in {mode} and {reason} (exception {number})"
                )
            }
        }
    }
}
