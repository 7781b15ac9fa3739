//! The circumstances that the exceptions of the tables ask about.

/// Something about the train, or about one piece of information, that an exception depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fact {
    /// An order to switch to level 1 at a further place is stored.
    Level1Announced,
    /// The same for level 2.
    Level2Announced,
    /// A level transition is announced, or is ordered in the same message.
    LevelOrderPending,
    /// Train data have gone to the RBC, which has acknowledged none in this session.
    TrainDataUnacknowledged,
    /// The same for the safe consist length.
    ConsistLengthUnacknowledged,
    /// No valid train data are on board.
    NoTrainData,
    /// No valid running number is on board, or in the same message.
    NoRunningNumber,
    /// No cab is active.
    DeskClosed,
    /// An emergency stop is accepted and not revoked.
    EmergencyStop,
    /// Message 6 has not come since the trip, or the level is 1.
    TripExitUnrecognised,
    /// Override is active.
    OverrideActive,
    /// The speed and gradient profiles do not cover the authority.
    Uncovered,
    /// The order takes effect at once.
    Immediate,
    /// The order is for a further place.
    Announcement,
    /// The order is to establish a session.
    EstablishesSession,
    /// That session is with the RBC of a transition order, stored or in the same message.
    NamesAcceptingRbc,
    /// That session is ordered together with a radio network to which no mobile is registered.
    NotRegistered,
    /// The answer quotes another stamp than that of the last request.
    AnswersOldRequest,
    /// The restriction is revocable, and packet 64 is stored.
    RestrictionInhibited,
    /// The balise group was reported with different previous groups.
    AmbiguousGroup,
    /// A text with the same identifier waits for the driver.
    TextUnacknowledged,
    /// No immediate order to level 1 or 2 is in the same message.
    NoImmediateEntry,
    /// The order lists level 1 and comes from a group marked as unlinked.
    UnlinkedGroup,
    /// The signal's speed is zero.
    TripOrder,
    /// The train is not in a Limited Supervision area of the same message.
    OutsideLimitedSupervision,
}

/// A set of [`Fact`]s. What is not in it does not hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Facts(u32);

impl Facts {
    /// Adds `fact` if it `holds`.
    #[must_use]
    pub const fn with(self, fact: Fact, holds: bool) -> Self {
        Self(self.0 | (holds as u32) << fact as u32)
    }

    pub(crate) const fn without(self, fact: Fact) -> Self {
        Self(self.0 & !(1 << fact as u32))
    }

    /// The facts of both sets.
    #[must_use]
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether `fact` holds.
    pub const fn has(self, fact: Fact) -> bool {
        self.0 & 1 << fact as u32 != 0
    }
}
