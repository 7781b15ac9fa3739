//! The structure of SaPDUs and what their MACs cover (6.2.5, 6.2.3.2).

use super::{Kmac, Reason, SessionKey};
use crate::{EtcsId, Kind, ale::Carrier, language::MAX_MESSAGE};
use subtle::ConstantTimeEq;

/// Single DES with modified MAC algorithm 3, the only safety feature.
const SAFETY_FEATURE: u8 = 1;

/// Which end of a safe connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// The caller, B. Its direction flag is 0.
    Initiator,
    /// The called end, A. Its direction flag is 1.
    Responder,
}

impl Role {
    /// The other end.
    pub fn other(self) -> Self {
        if self == Self::Initiator {
            Self::Responder
        } else {
            Self::Initiator
        }
    }

    /// Refuses a header whose direction flag is not this sender's (table 28).
    pub(super) fn check_flag(self, header: u8) -> Result<(), Reason> {
        match (self, header & 1) {
            (Self::Initiator, 1) => Err(Reason::FLAG_1),
            (Self::Responder, 0) => Err(Reason::FLAG_0),
            _ => Ok(()),
        }
    }
}

crate::words! {
    /// The message type identifier (table 7).
    pub enum Mti {
        /// First authentication.
        Au1 = "AU1",
        /// Second authentication.
        Au2 = "AU2",
        /// Third authentication.
        Au3 = "AU3",
        /// Authentication response.
        Ar = "AR",
        /// Data.
        Dt = "DT",
        /// Disconnect.
        Di = "DI",
    }
}

impl Mti {
    const CODES: [(Self, u8); 6] = [
        (Self::Au1, 1),
        (Self::Au2, 2),
        (Self::Au3, 3),
        (Self::Ar, 9),
        (Self::Dt, 5),
        (Self::Di, 8),
    ];

    /// The type of a SaPDU; none if it is empty or the code is not defined.
    pub fn of(sapdu: &[u8]) -> Option<Self> {
        let code = sapdu.first()? >> 1 & 15;
        Self::CODES
            .iter()
            .find(|entry| entry.1 == code)
            .map(|entry| entry.0)
    }

    fn header(self, from: Role) -> u8 {
        let code = Self::CODES
            .iter()
            .find(|entry| entry.0 == self)
            .map_or(0, |entry| entry.1);
        code << 1 | u8::from(from == Role::Responder)
    }
}

/// The two ends of a safe connection and what they have agreed so far.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Association {
    /// The caller.
    pub initiator: EtcsId,
    /// The called end.
    pub responder: EtcsId,
    /// The caller's random number.
    pub rb: [u8; 8],
    /// The responder's random number.
    pub ra: [u8; 8],
    pub(super) key: Option<SessionKey>,
}

impl Association {
    /// An association without a key, whose MACs are zeros and are not checked.
    pub fn new(initiator: EtcsId, responder: EtcsId, rb: [u8; 8], ra: [u8; 8]) -> Self {
        Self {
            initiator,
            responder,
            rb,
            ra,
            key: None,
        }
    }

    /// Derives the session key from the random numbers.
    pub fn set_key(&mut self, kmac: Option<&Kmac>) {
        self.key = kmac.map(|kmac| SessionKey::derive(kmac, self.ra, self.rb));
    }

    pub(super) fn has_key(&self) -> bool {
        self.key.is_some()
    }

    /// The identity of one end.
    pub fn identity(&self, role: Role) -> EtcsId {
        if role == Role::Initiator {
            self.initiator
        } else {
            self.responder
        }
    }

    /// A SaPDU and the ALE packet type for it. `data` is the message of a DT, or the reason
    /// and sub-reason of a DI.
    pub fn build(&self, mti: Mti, from: Role, data: &[u8]) -> (Carrier, Vec<u8>) {
        let mut sapdu = Vec::with_capacity(data.len() + 21);
        if matches!(mti, Mti::Au1 | Mti::Au2) {
            let [kind, a, b, c] = self.identity(from).to_octets();
            sapdu.extend([kind << 5 | mti.header(from), a, b, c, SAFETY_FEATURE]);
            sapdu.extend(if mti == Mti::Au1 { self.rb } else { self.ra });
        } else {
            sapdu.push(mti.header(from));
            sapdu.extend_from_slice(data);
        }
        let carrier = match mti {
            Mti::Au1 => return (Carrier::request(self.initiator, self.responder), sapdu),
            Mti::Di => return (Carrier::Disconnect, sapdu),
            Mti::Au2 => Carrier::Response(self.responder),
            Mti::Au3 | Mti::Ar | Mti::Dt => Carrier::Data,
        };
        sapdu.extend(self.mac(from, &sapdu));
        (carrier, sapdu)
    }

    /// The MAC of a SaPDU that is given without one (6.2.3.2.1.8 to 11).
    pub fn mac(&self, from: Role, body: &[u8]) -> [u8; 8] {
        let Some(key) = &self.key else { return [0; 8] };
        let [_, destination @ ..] = self.identity(from.other()).to_octets();
        let [_, caller @ ..] = self.initiator.to_octets();
        let (second, third): (&[u8], &[u8]) = match Mti::of(body) {
            Some(Mti::Au2) => (&self.rb, &caller),
            Some(Mti::Au3) => (&self.rb, &self.ra),
            _ => (&[], &[]),
        };
        let length = (destination.len() + body.len() + second.len() + third.len()) as u16;
        key.mac(&[&length.to_be_bytes(), &destination, body, second, third])
    }

    /// Checks the MAC, then the direction flag (6.3.3.5.6), and gives the octets between
    /// header and MAC. `bad_mac` is the reason for a wrong MAC.
    pub(super) fn open<'a>(
        &self,
        from: Role,
        sapdu: &'a [u8],
        bad_mac: Reason,
    ) -> Result<&'a [u8], Reason> {
        let Some((body @ [header, data @ ..], mac)) = sapdu.split_last_chunk::<8>() else {
            return Err(bad_mac);
        };
        if self.has_key()
            && !bool::from(
                u64::from_ne_bytes(self.mac(from, body)).ct_eq(&u64::from_ne_bytes(*mac)),
            )
        {
            return Err(bad_mac);
        }
        from.check_flag(*header).map(|()| data)
    }
}

/// Refuses a SaPDU whose length does not suit its type (table 32).
pub(super) fn check_length(mti: Mti, sapdu: &[u8]) -> Result<(), Reason> {
    let (sizes, reason) = match mti {
        Mti::Au1 => (13..=13, Reason::AU1_LENGTH),
        Mti::Au2 => (21..=21, Reason::AU2_LENGTH),
        Mti::Au3 => (9..=9, Reason::AU3_LENGTH),
        Mti::Ar => (9..=9, Reason::AR_LENGTH),
        Mti::Dt => (10..=MAX_MESSAGE + 9, Reason::DT_LENGTH),
        Mti::Di => (3..=3, Reason::INVALID_FIELD),
    };
    if sizes.contains(&sapdu.len()) {
        Ok(())
    } else {
        Err(reason)
    }
}

/// The sender and the random number of an AU1 or AU2 (tables 8 and 9).
pub(super) fn introduction(sapdu: &[u8]) -> Result<(EtcsId, [u8; 8]), Reason> {
    let Some(&[header, a, b, c, feature, random @ ..]) = sapdu.first_chunk::<13>() else {
        return Err(Reason::INVALID_FIELD);
    };
    let sender = EtcsId::from_octets([header >> 5, a, b, c]);
    if feature != SAFETY_FEATURE {
        Err(Reason::SAFETY_FEATURE)
    } else if sender.kind() > Kind::ENGINE {
        Err(Reason::INVALID_FIELD)
    } else {
        Ok((sender, random))
    }
}

/// The reason in a DI; unknown if it has none.
pub(super) fn disconnect_reason(sapdu: &[u8]) -> Reason {
    match *sapdu {
        [_, code, sub] if Mti::of(sapdu) == Some(Mti::Di) => Reason { code, sub },
        _ => Reason::UNKNOWN,
    }
}
