//! Announced radio holes, in which the train neither calls nor supervises the connection
//! (Subset-026 3.5.4.4, 3.16.3.4.1.3).

use crate::command::Crossing;
use crate::radio::session::Coverage;
use crate::train::Train;
use etcs_protocol::Distance;
use etcs_protocol::language::track::{NewTrackConditions, Stretch, TrackConditions};
use etcs_protocol::language::variables::{D_TRACKINIT, M_TRACKCOND, M_TRACKCONDBC, Q_SCALE};
use std::ops::Range;

/// Holes that are remembered at once; past it the furthest are forgotten.
const MOST_HOLES: usize = 64;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Holes {
    ahead: Vec<Range<Distance>>,
    by_command: bool,
    inside: bool,
}

impl Holes {
    pub(crate) fn coverage(&self) -> Coverage {
        if self.inside {
            Coverage::RadioHole
        } else {
            Coverage::Covered
        }
    }

    /// The same without the announced holes, as after a mode that resets them.
    pub(crate) fn reset(&self) -> Self {
        Self {
            ahead: Vec::new(),
            ..*self
        }
    }

    pub(crate) fn command(&mut self, crossing: Crossing) {
        self.by_command = crossing == Crossing::Enter;
    }

    /// Packet 68.
    pub(crate) fn announce(&mut self, list: &TrackConditions, reference: Distance) {
        let items = list.first.iter().chain(list.more.iter().flatten());
        let items = items.map(|item| (&item.stretch, item.m_trackcond == M_TRACKCOND::RADIO_HOLE));
        self.replace(list.q_scale, list.d_trackinit, items, reference);
    }

    /// Packet 206.
    pub(crate) fn announce_at_1_1(&mut self, list: &NewTrackConditions, reference: Distance) {
        let items = list.first.iter().chain(list.more.iter().flatten());
        let items = items.map(|item| {
            (
                &item.stretch,
                item.m_trackcondbc == M_TRACKCONDBC::RADIO_HOLE,
            )
        });
        self.replace(list.q_scale, list.d_trackinit, items, reference);
    }

    /// A packet replaces what was known from its first place on (3.7.3.1). Each of the
    /// `conditions` says whether it is a radio hole.
    fn replace<'a>(
        &mut self,
        scale: Q_SCALE,
        reset: Option<D_TRACKINIT>,
        conditions: impl Iterator<Item = (&'a Stretch, bool)>,
        reference: Distance,
    ) {
        let mut start = reference;
        let mut holes = Vec::new();
        for (stretch, is_hole) in conditions {
            start += scale.distance(stretch.d_trackcond.0);
            if is_hole {
                holes.push(start..start + scale.distance(stretch.l_trackcond.0));
            }
        }
        let reset = reset.map(|distance| reference + scale.distance(distance.0));
        if let Some(from) = reset.or(holes.first().map(|hole| hole.start)) {
            self.ahead.retain(|hole| hole.start < from);
            for hole in &mut self.ahead {
                hole.end = hole.end.min(from);
            }
        }
        self.ahead.extend(holes);
        self.ahead.truncate(MOST_HOLES);
    }

    pub(crate) fn marks(&self, train: &Train) -> impl Iterator<Item = Distance> {
        self.ahead
            .iter()
            .flat_map(|hole| [hole.start, hole.end + train.length()])
    }

    /// Says whether the train has entered or left a hole since the last call.
    pub(crate) fn follow(&mut self, train: &Train) -> Option<Crossing> {
        self.ahead
            .retain(|hole| train.front() < hole.end + train.length());
        let inside = self.by_command || self.ahead.iter().any(|hole| hole.start <= train.front());
        if std::mem::replace(&mut self.inside, inside) == inside {
            return None;
        }
        Some(if inside {
            Crossing::Enter
        } else {
            Crossing::Leave
        })
    }
}
