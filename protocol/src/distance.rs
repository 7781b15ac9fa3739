//! Lengths and places along the track.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};

/// A length along the track, to the millimetre. A place is its distance from some origin.
/// Sums stop at the ends of the range instead of overflowing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Distance(i64);

impl Distance {
    /// No length.
    pub const ZERO: Self = Self(0);
    /// Further than any place.
    pub const MAX: Self = Self(i64::MAX);

    /// That many metres.
    pub const fn from_metres(metres: i64) -> Self {
        Self(metres.saturating_mul(1000))
    }

    /// That many millimetres.
    pub const fn from_millimetres(millimetres: i64) -> Self {
        Self(millimetres)
    }

    /// Whole metres, rounded towards zero.
    pub const fn metres(self) -> i64 {
        self.0 / 1000
    }

    /// The exact value.
    pub const fn millimetres(self) -> i64 {
        self.0
    }

    /// The same length without its sign.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }
}

impl Add for Distance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Distance {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Neg for Distance {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

impl AddAssign for Distance {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Distance {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Sum for Distance {
    fn sum<I: Iterator<Item = Self>>(distances: I) -> Self {
        distances.fold(Self::ZERO, Add::add)
    }
}

/// In metres, with as many decimals as it has: `12.5 m`.
impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} m", self.0 as f64 / 1000.0)
    }
}
