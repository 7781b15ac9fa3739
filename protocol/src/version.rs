//! System versions (Subset-026 3.17, 7.5.1.79).

use std::{fmt, str::FromStr};

/// A system version X.Y, as carried by `M_VERSION`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(u8);

impl Version {
    /// Baseline 2.
    pub const V1_0: Self = Self(0x10);
    /// Baseline 2 with the additions of Subset-026 v3.3.0.
    pub const V1_1: Self = Self(0x11);
    /// Subset-026 v3.3.0 and v3.4.0.
    pub const V2_0: Self = Self(0x20);
    /// Subset-026 v3.6.0.
    pub const V2_1: Self = Self(0x21);
    /// The first reduced envelope of Subset-026 v4.0.0.
    pub const V2_2: Self = Self(0x22);
    /// The functions of 3.0 that are compatible with X = 2.
    pub const V2_3: Self = Self(0x23);
    /// Subset-026 v4.0.0.
    pub const V3_0: Self = Self(0x30);
    /// Every version that this crate implements, oldest first.
    pub const ALL: &[Self] = &[
        Self::V1_0,
        Self::V1_1,
        Self::V2_0,
        Self::V2_1,
        Self::V2_2,
        Self::V2_3,
        Self::V3_0,
    ];
    /// Above every value of `M_VERSION`: the open end of a range.
    pub(crate) const END: Self = Self(0x80);

    /// The version in the low seven bits.
    pub const fn from_bits(bits: u8) -> Self {
        Self(bits & 0x7f)
    }

    /// The value of `M_VERSION`.
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// X. Versions are compatible when it is equal.
    pub const fn major(self) -> u8 {
        self.0 >> 4
    }

    /// Refuses a version that is not in [`Self::ALL`], and says which there are.
    #[doc(hidden)]
    pub fn check_known(self, setting: &str) -> Result<(), String> {
        if Self::ALL.contains(&self) {
            return Ok(());
        }
        let all = Vec::from_iter(Self::ALL.iter().map(Self::to_string));
        Err(format!("{setting}: there are {}", all.join(", ")))
    }

    /// False for the values that 7.5.1.79 marks "not valid".
    pub fn is_valid(self) -> bool {
        !matches!(self.major(), 1 | 2) || Self::ALL.contains(&self)
    }
}

impl Default for Version {
    fn default() -> Self {
        Self::V2_1
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.major(), self.0 & 15)
    }
}

impl FromStr for Version {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text
            .trim()
            .split_once('.')
            .map(|(x, y)| (x.parse::<u8>(), y.parse::<u8>()));
        match numbers {
            Some((Ok(x @ 0..=7), Ok(y @ 0..=15))) => Ok(Self(x << 4 | y)),
            _ => Err(format!("{text:?} is not a system version such as 2.1")),
        }
    }
}
