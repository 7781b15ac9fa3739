//! Notices when an end answers a packet that the proxy has spoiled, and so should have refused.
//!
//! Only an answer that nothing else can have caused counts: the next step of the handshake, or
//! message 32 to the first message 155 of a session.

use super::watch::Side;
use crate::fault::Fault;
use crate::input::Entry;
use etcs_protocol::language::bodies::{from_track, from_train};
use etcs_protocol::safety::Mti;
use etcs_protocol::{Finding, Gravity};

/// A packet that its receiver has to refuse (Subset-037-2 6.2.6).
pub(super) struct Spoiled {
    receiver: Side,
    mti: Mti,
    flaw: &'static str,
}

impl Spoiled {
    /// None if `faults` leave the SaPDU acceptable, or if its answer would prove nothing.
    pub(super) fn new(
        sapdu: &[u8],
        faults: &[Fault],
        receiver: Side,
        starts_session: bool,
    ) -> Option<Self> {
        let mti = Mti::of(sapdu)?;
        let is_initiation = starts_session && sapdu.get(1) == Some(&from_train::Initiation);
        let is_replaced = faults.iter().any(|fault| matches!(fault, Fault::Raw(_)));
        if is_replaced || mti == Mti::Di || (mti == Mti::Dt && !is_initiation) {
            return None;
        }
        let flaw = faults.iter().find_map(|fault| match fault {
            // Equipment that sends zeros for a MAC does not check one either.
            Fault::Mac if !sapdu.ends_with(&[0; 8]) => Some("MAC"),
            Fault::Flag => Some("direction flag"),
            Fault::Type => Some("type"),
            Fault::Size => Some("length"),
            _ => None,
        })?;
        Some(Self {
            receiver,
            mti,
            flaw,
        })
    }

    /// Whether this later packet could earn the same answer honestly.
    pub(super) fn is_made_good_by(&self, entry: &Entry, mti: Option<Mti>) -> bool {
        entry.direction != self.receiver && mti == Some(self.mti)
    }

    /// The finding, if `entry` is the answer.
    pub(super) fn judge(&self, entry: &Entry, mti: Option<Mti>) -> Option<Finding> {
        let number = entry.reading.as_ref().and_then(|reading| reading.number());
        let (packet, answer) = match (self.mti, mti?) {
            _ if entry.direction != self.receiver => return None,
            (Mti::Au1, Mti::Au2) => ("AU1", "AU2"),
            (Mti::Au2, Mti::Au3) => ("AU2", "AU3"),
            (Mti::Au3, Mti::Ar) => ("AU3", "AR"),
            (Mti::Ar, Mti::Dt) => ("AR", "a message"),
            (Mti::Dt, Mti::Dt) if number == Some(from_track::SystemVersion) => {
                ("message 155", "message 32")
            }
            _ => return None,
        };
        let flaw = self.flaw;
        let text = format!("answers with {answer}, though its {packet} had a wrong {flaw}");
        Some(Finding::new(Gravity::Fatal, "Subset-037-2 6.2.6", text))
    }
}
