//! Distances and the `Q_SCALE` sent with them (7.5.1.129).

use super::variables::Q_SCALE;

/// The highest count that no distance variable treats as special.
const LONGEST: i64 = 32_766;

impl Q_SCALE {
    const fn step(self) -> i64 {
        match self.0 {
            0 => 100,
            1 => 1_000,
            _ => 10_000,
        }
    }

    /// 1 m, or 10 m where `millimetres` would overflow.
    pub const fn fitting(millimetres: i64) -> Self {
        if millimetres <= LONGEST * 1_000 {
            Self(1)
        } else {
            Self(2)
        }
    }

    /// The length of `count` steps.
    pub const fn millimetres(self, count: u16) -> i64 {
        count as i64 * self.step()
    }

    /// Whole steps in `millimetres`; none if negative or too long for this scale.
    pub fn count(self, millimetres: i64) -> Option<u16> {
        let count = millimetres.div_euclid(self.step());
        (0..=LONGEST).contains(&count).then_some(count as u16)
    }
}
