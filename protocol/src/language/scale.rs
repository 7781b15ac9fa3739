//! Distances and the `Q_SCALE` sent with them (7.5.1.129).

use super::variables::{D_REF, Q_SCALE};
use crate::Distance;

/// The highest count that no distance variable treats as special.
const LONGEST: u16 = 32_766;

impl Q_SCALE {
    /// The length of one count.
    pub const fn step(self) -> Distance {
        Distance::from_millimetres(match self {
            Self::TEN_CENTIMETRES => 100,
            Self::ONE_METRE => 1_000,
            _ => 10_000,
        })
    }

    /// 1 m, or 10 m where `distance` would overflow.
    pub const fn for_distance(distance: Distance) -> Self {
        Self::fitting(distance.millimetres())
    }

    /// The length of `count` steps.
    pub const fn distance(self, count: u16) -> Distance {
        Distance::from_millimetres(self.millimetres(count))
    }

    /// The length of a shift, which has a sign (7.5.1.22).
    pub const fn shift(self, shift: D_REF) -> Distance {
        Distance::from_millimetres(shift.0 as i16 as i64 * self.step().millimetres())
    }

    /// Whole steps in `distance`; none if it is negative or too long for this scale.
    pub fn steps(self, distance: Distance) -> Option<u16> {
        self.count(distance.millimetres())
    }

    /// The steps in `distance`, rounded down and kept within what a variable can hold.
    pub fn floor(self, distance: Distance) -> u16 {
        self.steps(distance.max(Distance::ZERO)).unwrap_or(LONGEST)
    }

    /// The same, rounded up.
    pub fn ceil(self, distance: Distance) -> u16 {
        self.floor(distance + self.step() - Distance::from_millimetres(1))
    }

    /// [`Self::for_distance`] in millimetres.
    pub const fn fitting(millimetres: i64) -> Self {
        if millimetres <= Self::ONE_METRE.millimetres(LONGEST) {
            Self::ONE_METRE
        } else {
            Self::TEN_METRES
        }
    }

    /// [`Self::distance`] in millimetres.
    pub const fn millimetres(self, count: u16) -> i64 {
        count as i64 * self.step().millimetres()
    }

    /// [`Self::steps`] in millimetres.
    pub fn count(self, millimetres: i64) -> Option<u16> {
        let count = millimetres.div_euclid(self.step().millimetres());
        u16::try_from(count).ok().filter(|&count| count <= LONGEST)
    }
}
