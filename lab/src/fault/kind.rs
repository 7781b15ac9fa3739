//! The kinds of fault, and their names.

use etcs_protocol::language::{Reading, Variable};
use etcs_protocol::safety::Mti;
use etcs_protocol::settings::Item;
use etcs_protocol::{Version, hex};
use std::time::Duration;

const FAULTS: &str = "mac, flag, type, size, feature, identity, entity, checksum, length, \
    stamp[=old|same|ahead|unknown], VARIABLE=value, replay, drop, delay=TIME, chop, cut, \
    raw=HEX, refuse, reset, stall";

etcs_protocol::words! {
    pub(crate) enum Stamp {
        Old = "old",
        Same = "same",
        Ahead = "ahead",
        Unknown = "unknown",
    }
}

/// What is done to one packet; `docs/scenarios.md` has the table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Fault {
    Mac,
    Flag,
    Type,
    Size,
    Feature,
    Identity,
    Entity,
    Checksum,
    Length,
    Stamp(Stamp),
    Field(&'static Variable, String),
    Replay,
    Drop,
    Delay(Duration),
    Chop,
    Cut,
    Raw(Vec<u8>),
    Refuse,
    Reset,
    Stall,
}

impl Fault {
    /// Refuses a fault that would leave this kind of SaPDU as it is.
    pub(crate) fn check(&self, mti: Mti) -> Result<(), String> {
        match (self, mti) {
            (Self::Mac, Mti::Au1 | Mti::Di) => Err(format!("{mti} has no MAC")),
            (Self::Feature | Self::Identity | Self::Entity, Mti::Au1 | Mti::Au2) => Ok(()),
            (Self::Feature | Self::Identity | Self::Entity, _) => {
                Err("feature, identity and entity are faults of AU1 and AU2".into())
            }
            (Self::Stamp(_) | Self::Field(..), _) if mti != Mti::Dt => {
                Err(format!("{mti} has no stamp and no variables"))
            }
            _ => Ok(()),
        }
    }

    /// Whether it changes what a MAC covers.
    pub(super) fn changes_sapdu(&self) -> bool {
        let is_of_handshake = matches!(self, Self::Feature | Self::Identity | Self::Entity);
        is_of_handshake
            || matches!(
                self,
                Self::Flag | Self::Type | Self::Size | Self::Stamp(_) | Self::Field(..)
            )
    }

    /// What [`Self::Mac`] makes of a MAC.
    pub(crate) fn wrong_mac(mac: [u8; 8]) -> [u8; 8] {
        (u64::from_be_bytes(mac) ^ 1).to_be_bytes()
    }

    /// The variable that this fault sets, if `message` has none of that name that can hold the value.
    pub(crate) fn lacking(&self, message: &[u8], version: Version) -> Option<&'static str> {
        let Self::Field(variable, text) = self else {
            return None;
        };
        let fields = Reading::new(message, version).fields;
        let last = fields.iter().rfind(|field| field.variable == *variable);
        last.is_none_or(|field| field.parse(text, version).is_err())
            .then(|| variable.name(version))
    }
}

impl std::str::FromStr for Fault {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        let (name, value) = word
            .split_once('=')
            .map_or((word, None), |(name, value)| (name, Some(value)));
        Ok(match (name.to_ascii_lowercase().as_str(), value) {
            ("mac", None) => Self::Mac,
            ("flag", None) => Self::Flag,
            ("type", None) => Self::Type,
            ("size", None) => Self::Size,
            ("feature", None) => Self::Feature,
            ("identity", None) => Self::Identity,
            ("entity", None) => Self::Entity,
            ("checksum", None) => Self::Checksum,
            ("length", None) => Self::Length,
            ("stamp", kind) => Self::Stamp(kind.unwrap_or("old").parse()?),
            ("replay", None) => Self::Replay,
            ("drop", None) => Self::Drop,
            ("delay", Some(time)) => Self::Delay(Duration::read(time)?),
            ("chop", None) => Self::Chop,
            ("cut", None) => Self::Cut,
            ("raw", Some(digits)) => Self::Raw(hex::decode(digits)?),
            ("refuse", None) => Self::Refuse,
            ("reset", None) => Self::Reset,
            ("stall", None) => Self::Stall,
            _ => {
                let (variable, value) = Variable::find(&name.to_ascii_uppercase())
                    .zip(value)
                    .ok_or_else(|| format!("{word:?} is not a fault; there are: {FAULTS}"))?;
                at_some_version(Version::default(), |version| variable.check(value, version))?;
                Self::Field(variable, value.into())
            }
        })
    }
}

/// What `read` gives at `first`, or else at any version; failing all, the error at `first`.
pub(crate) fn at_some_version<T>(
    first: Version,
    read: impl Fn(Version) -> Result<T, String>,
) -> Result<T, String> {
    read(first).or_else(|error| {
        Version::ALL
            .iter()
            .find_map(|&version| read(version).ok())
            .ok_or(error)
    })
}
