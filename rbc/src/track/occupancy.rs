//! Which train holds which part of the track. A claim outlives the train's session, because a
//! train that has gone silent is still there.

use etcs_link::line::Heading;
use etcs_protocol::{Distance, EtcsId};
use foldhash::HashMap;
use std::collections::BTreeSet;
use std::ops::{Bound, Range};

/// An authority ends this far short of what another train holds.
pub(crate) const GAP: Distance = Distance::from_metres(20);
/// Past this many, a further train gets no authority.
const MOST_CLAIMS: usize = 100_000;
/// The nearest train would do, but for trains whose doubts make them seem to overlap.
const NEIGHBOURS: usize = 4;

/// What one train holds. The places are [`Heading::along`] it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Claim {
    pub(crate) heading: Heading,
    /// The min safe rear end.
    pub(crate) rear: Distance,
    /// The estimated front end, which puts the trains in order.
    pub(crate) front: Distance,
    /// The furthest place that it may come to.
    pub(crate) reach: Distance,
    /// How much of the rear, and of the reach, is only there because the length is not known.
    pub(crate) guessed: [Distance; 2],
    /// Whether another train is what limits its authority.
    pub(crate) waits: bool,
}

impl Claim {
    /// In places of the line.
    pub(crate) fn stretch(&self) -> Range<Distance> {
        self.heading.stretch(&(self.rear..self.reach))
    }

    fn key(&self, engine: EtcsId) -> (Distance, EtcsId) {
        (self.heading.along(self.front), engine)
    }

    /// Where an authority must end for a train that comes towards it with `heading`.
    fn limit_for(&self, heading: Heading) -> Distance {
        heading.stretch(&self.stretch()).start - GAP
    }
}

#[derive(Debug, Default)]
pub(crate) struct Occupancy {
    claims: HashMap<EtcsId, Claim>,
    in_order: BTreeSet<(Distance, EtcsId)>,
    /// Trains whose authorities a neighbour's change may concern.
    woken: BTreeSet<EtcsId>,
}

impl Occupancy {
    pub(crate) fn claim(&self, engine: EtcsId) -> Option<Claim> {
        self.claims.get(&engine).copied()
    }

    pub(crate) fn has_room_for(&self, engine: EtcsId) -> bool {
        self.claims.len() < MOST_CLAIMS || self.claims.contains_key(&engine)
    }

    /// In the order of rising places.
    pub(crate) fn all(&self) -> impl Iterator<Item = (EtcsId, Claim)> {
        let engines = self.in_order.iter().map(|&(_, engine)| engine);
        engines.filter_map(|engine| Some((engine, self.claim(engine)?)))
    }

    /// The nearest other trains towards `heading`.
    fn beyond(&self, key: (Distance, EtcsId), heading: Heading) -> Vec<(EtcsId, Claim)> {
        let with_claim = |&(_, engine): &(Distance, EtcsId)| Some((engine, self.claim(engine)?));
        let is_other = |entry: &&(Distance, EtcsId)| entry.1 != key.1;
        if heading == Heading::Rising {
            let above = self
                .in_order
                .range((Bound::Excluded(key), Bound::Unbounded));
            above
                .filter(is_other)
                .take(NEIGHBOURS)
                .filter_map(with_claim)
                .collect()
        } else {
            let below = self.in_order.range(..key).rev();
            below
                .filter(is_other)
                .take(NEIGHBOURS)
                .filter_map(with_claim)
                .collect()
        }
    }

    /// Where the trains ahead make the authority of this one end. A guess at a train's length
    /// takes back nothing of what is `granted`.
    pub(crate) fn limit(
        &self,
        engine: EtcsId,
        heading: Heading,
        front: Distance,
        granted: Option<Distance>,
    ) -> Option<Distance> {
        let limit = |claim: &Claim| {
            let [behind, ahead] = claim.guessed;
            let cautious = claim.limit_for(heading);
            let sure = cautious
                + if claim.heading == heading {
                    behind
                } else {
                    ahead
                };
            granted.map_or(cautious, |granted| granted.clamp(cautious, sure))
        };
        let ahead = self.beyond((heading.along(front), engine), heading);
        ahead.iter().map(|(_, claim)| limit(claim)).min()
    }

    /// Sets what a train holds, or with none frees it.
    pub(crate) fn set(&mut self, engine: EtcsId, claim: Option<Claim>) {
        let old = match claim {
            Some(claim) if self.has_room_for(engine) => self.claims.insert(engine, claim),
            Some(_) => return,
            None => self.claims.remove(&engine),
        };
        let held = |claim: Claim| (claim.key(engine), claim.stretch(), claim.guessed);
        if old.map(held) == claim.map(held) {
            return;
        }
        if let Some(old) = old {
            self.in_order.remove(&old.key(engine));
            self.wake(old.key(engine), |other| other.waits);
        }
        if let Some(claim) = claim {
            self.in_order.insert(claim.key(engine));
            self.wake(claim.key(engine), |other| {
                other.reach > claim.limit_for(other.heading)
            });
        }
    }

    /// Wakes the nearest train on each side, if it runs towards `key` and `is_concerned`.
    fn wake(&mut self, key: (Distance, EtcsId), is_concerned: impl Fn(&Claim) -> bool) {
        for side in [Heading::Rising, Heading::Falling] {
            let mut neighbours = self.beyond(key, side).into_iter();
            if let Some((engine, claim)) = neighbours.find(|(_, claim)| claim.heading != side)
                && is_concerned(&claim)
            {
                self.woken.insert(engine);
            }
        }
    }

    pub(crate) fn take_woken(&mut self) -> Option<EtcsId> {
        self.woken.pop_first()
    }
}
