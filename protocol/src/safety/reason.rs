//! Reason and sub-reason codes (6.3.3.5).

use crate::{Finding, Gravity};
use std::fmt;

/// Why a safe connection ended, or a SaPDU was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reason {
    /// The reason code.
    pub code: u8,
    /// The sub-reason code.
    pub sub: u8,
}

macro_rules! reasons {
    ($($name:ident = $code:literal / $sub:literal $text:literal;)*) => {
        impl Reason {
            $(#[doc = concat!($code, "/", $sub, ": ", $text, ".")]
            pub const $name: Self = Self { code: $code, sub: $sub };)*

            fn text(self) -> &'static str {
                match (self.code, self.sub) {
                    $(($code, $sub) => $text,)*
                    (0, _) => "normal release",
                    (128.., _) => "national or implementation-specific reason",
                    _ => "undefined reason",
                }
            }
        }
    };
}

reasons! {
    NORMAL = 0 / 0 "normal release";
    NETWORK_ERROR = 1 / 1 "network error";
    NO_RESOURCE = 1 / 2 "network resource not available";
    NO_SERVICE = 1 / 3 "service temporarily not available";
    TRANSPORT_UNKNOWN = 1 / 5 "no transport service, for an unknown reason";
    CALLED_UNAVAILABLE = 1 / 6 "called user not available";
    NO_MOBILE = 1 / 8 "no mobile is registered";
    MISSING_KEY = 3 / 2 "missing authentication key";
    KEY_PROBLEM = 3 / 3 "key management problem";
    KEY_NOT_VALID = 3 / 4 "authentication key not currently valid";
    SAFETY_FEATURE = 3 / 29 "requested safety feature is not supported";
    MAC = 4 / 1 "MAC error";
    AU2_MAC = 4 / 2 "MAC error in AU2: do both ends have the same key?";
    AU3_MAC = 4 / 3 "MAC error in AU3: do both ends have the same key?";
    AR_MAC = 4 / 4 "MAC error in AR";
    REPLAY = 5 / 1 "authentication message replayed after establishment";
    FLAG_0 = 6 / 1 "direction flag 0 instead of 1";
    FLAG_1 = 6 / 2 "direction flag 1 instead of 0";
    TIMEOUT = 7 / 3 "timeout at connection establishment";
    INVALID_FIELD = 8 / 1 "invalid information field";
    WRONG_RESPONDER = 8 / 4 "the responding ETCS identity is not the one called";
    INVALID_AU1 = 8 / 5 "invalid AU1";
    NOT_AU2 = 9 / 1 "AU1 was answered by something other than AU2";
    NOT_AU3 = 9 / 2 "AU2 was answered by something other than AU3";
    NOT_AR = 9 / 3 "AU3 was answered by something other than AR";
    AU1_LENGTH = 10 / 1 "AU1 length error";
    AU2_LENGTH = 10 / 2 "AU2 length error";
    AU3_LENGTH = 10 / 3 "AU3 length error";
    DT_LENGTH = 10 / 5 "DT length error";
    AR_LENGTH = 10 / 8 "AR length error";
    UNKNOWN = 127 / 127 "unknown reason";
}

impl Reason {
    /// Whether it is about this end's key store, and so no fault of the peer.
    pub(super) fn is_own(self) -> bool {
        [Self::MISSING_KEY, Self::KEY_PROBLEM, Self::KEY_NOT_VALID].contains(&self)
    }

    /// The finding against a peer whose SaPDU was refused for this reason.
    pub fn finding(self) -> Finding {
        let clause = match self.code {
            4 => "Subset-037-2 6.2.3.2.1",
            6 => "Subset-037-2 6.2.5.1.7",
            5 | 9 => "Subset-037-2 6.2.6",
            7 => "Subset-037-2 6.2.4.2.16",
            8 if self == Self::INVALID_FIELD => "Subset-037-2 6.2.5",
            10 => "Subset-037-2 6.2.5",
            _ => "Subset-037-2 6.3.3.5",
        };
        Finding::new(Gravity::Fatal, clause, self.to_string())
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}/{})", self.text(), self.code, self.sub)
    }
}
