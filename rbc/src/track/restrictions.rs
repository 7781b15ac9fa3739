//! The temporary speed restrictions that are in force (Subset-026 3.11.5).

use etcs_protocol::Distance;
use etcs_protocol::language::variables::NID_TSR;
use std::ops::{Range, RangeInclusive};

/// The identities for an RBC. The lower ones are for balises (7.5.1.99).
const IDENTITIES: RangeInclusive<u8> = 127..=254;

/// A temporary speed restriction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restriction {
    /// The name that the operator gave it.
    pub id: String,
    /// Its identity in packets 65 and 66.
    pub nid_tsr: NID_TSR,
    /// Where it holds, for both directions.
    pub stretch: Range<Distance>,
    /// Its speed.
    pub kmh: u16,
    /// Differs between any two that were ever set, though they may share their identities.
    pub(crate) serial: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Restrictions {
    in_force: Vec<Restriction>,
    last_serial: u64,
}

impl Restrictions {
    pub(crate) fn all(&self) -> &[Restriction] {
        &self.in_force
    }

    fn take(&mut self, id: &str) -> Option<Restriction> {
        let mut all = self.in_force.iter();
        let index = all.position(|restriction| restriction.id.eq_ignore_ascii_case(id))?;
        Some(self.in_force.remove(index))
    }

    fn free_identity(&self) -> Option<NID_TSR> {
        let is_free = |nid: &NID_TSR| self.in_force.iter().all(|other| other.nid_tsr != *nid);
        IDENTITIES.map(NID_TSR).find(is_free)
    }

    /// Sets one, in place of any with the same name. False if no identity is free.
    pub(crate) fn set(&mut self, id: String, stretch: Range<Distance>, kmh: u16) -> bool {
        let replaced = self.take(&id).map(|old| old.nid_tsr);
        let Some(nid_tsr) = replaced.or_else(|| self.free_identity()) else {
            return false;
        };
        self.last_serial += 1;
        self.in_force.push(Restriction {
            id,
            nid_tsr,
            stretch,
            kmh,
            serial: self.last_serial,
        });
        true
    }

    /// False if none has this name.
    pub(crate) fn lift(&mut self, id: &str) -> bool {
        self.take(id).is_some()
    }
}
