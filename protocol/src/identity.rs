//! Who speaks: ETCS identities (Subset-037-2 6.3.2.2).

use std::fmt;

/// Which way a message travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From an RBC or RIU.
    TrackToTrain,
    /// From an on-board unit.
    TrainToTrack,
}

impl Direction {
    /// The direction of a message number (Subset-026 8.5).
    pub const fn of_message(nid_message: u8) -> Self {
        if nid_message < 128 {
            Self::TrackToTrain
        } else {
            Self::TrainToTrack
        }
    }

    /// The other way.
    pub const fn reverse(self) -> Self {
        match self {
            Self::TrackToTrain => Self::TrainToTrack,
            Self::TrainToTrack => Self::TrackToTrain,
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TrackToTrain => "track-to-train",
            Self::TrainToTrack => "train-to-track",
        })
    }
}

/// An ETCS ID type (Subset-037-2 table 8).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Kind(pub u8);

impl Kind {
    /// A radio infill unit.
    pub const RIU: Self = Self(0);
    /// A radio block centre.
    pub const RBC: Self = Self(1);
    /// An on-board unit.
    pub const ENGINE: Self = Self(2);

    /// Whether this is an RBC or an RIU.
    pub fn is_trackside(self) -> bool {
        self == Self::RBC || self == Self::RIU
    }
}

/// An ETCS ID with its type. A train shows as its number, an RBC or RIU as `NID_C:NID_RBC`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EtcsId {
    kind: Kind,
    number: u32,
}

const UNKNOWN: u32 = 0x3fff;

impl EtcsId {
    /// The identity in the low 24 bits of `number`.
    pub const fn new(kind: Kind, number: u32) -> Self {
        Self {
            kind,
            number: number & 0xff_ffff,
        }
    }

    /// The train with this `NID_ENGINE`.
    pub const fn engine(number: u32) -> Self {
        Self::new(Kind::ENGINE, number)
    }

    /// The RBC with this `NID_C` and `NID_RBC`.
    pub const fn rbc(nid_c: u16, nid_rbc: u16) -> Self {
        Self::new(Kind::RBC, (nid_c as u32) << 14 | (nid_rbc as u32 & UNKNOWN))
    }

    /// The same number with another type.
    pub const fn with_kind(self, kind: Kind) -> Self {
        Self::new(kind, self.number)
    }

    /// Reads `NID_C:NID_RBC`.
    pub fn parse_rbc(text: &str) -> Result<Self, String> {
        match text
            .trim()
            .split_once(':')
            .map(|(c, n)| (c.parse(), n.parse()))
        {
            Some((Ok(nid_c @ 0..=1023), Ok(number @ 0..=16383))) => Ok(Self::rbc(nid_c, number)),
            _ => Err(format!(
                "{text:?} is not an identity such as 353:5 (NID_C up to 1023, then a number up to 16383)"
            )),
        }
    }

    /// Reads a `NID_ENGINE`.
    pub fn parse_engine(text: &str) -> Result<Self, String> {
        match text.trim().parse() {
            Ok(number @ 0..=0xff_ffff) => Ok(Self::engine(number)),
            _ => Err(format!(
                "{text:?} is not an engine number from 0 to 16777215"
            )),
        }
    }

    /// The ETCS ID type.
    pub const fn kind(self) -> Kind {
        self.kind
    }

    /// All 24 bits.
    pub const fn number(self) -> u32 {
        self.number
    }

    /// `NID_C` of an RBC or RIU.
    pub const fn nid_c(self) -> u16 {
        (self.number >> 14) as u16
    }

    /// `NID_RBC` or `NID_RIU`.
    pub const fn nid_rbc(self) -> u16 {
        (self.number & UNKNOWN) as u16
    }

    /// Whether this is "ETCS ID unknown" (table 21), which any RBC may answer.
    pub fn is_unknown(self) -> bool {
        self.kind != Kind::ENGINE && self.number & UNKNOWN == UNKNOWN
    }

    /// Whether `responder` may answer a call to this identity. Equipment and key files often
    /// do not tell an RIU from an RBC, so neither does this.
    pub fn admits(self, responder: Self) -> bool {
        let trackside = responder.kind.is_trackside();
        let same_kind = self.kind == responder.kind || (self.kind.is_trackside() && trackside);
        (same_kind && self.number == responder.number) || (self.is_unknown() && trackside)
    }

    /// The direction of the messages that this entity sends.
    pub fn sends(self) -> Direction {
        if self.kind == Kind::ENGINE {
            Direction::TrainToTrack
        } else {
            Direction::TrackToTrain
        }
    }

    /// The type octet, then the number.
    pub const fn to_octets(self) -> [u8; 4] {
        ((self.kind.0 as u32) << 24 | self.number).to_be_bytes()
    }

    /// The reverse of [`Self::to_octets`].
    pub const fn from_octets(octets: [u8; 4]) -> Self {
        Self::new(Kind(octets[0]), u32::from_be_bytes(octets))
    }
}

impl fmt::Display for EtcsId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::ENGINE => write!(f, "{}", self.number),
            _ => write!(f, "{}:{}", self.nid_c(), self.nid_rbc()),
        }
    }
}

impl std::str::FromStr for EtcsId {
    type Err = String;

    /// Reads either displayed form.
    fn from_str(text: &str) -> Result<Self, String> {
        if text.contains(':') {
            Self::parse_rbc(text)
        } else {
            Self::parse_engine(text)
        }
    }
}
