//! When the train reports its position (Subset-026 3.6.5, packet 58).

use crate::train::Train;
use etcs_protocol::language::track::ReportParameters;
use etcs_protocol::language::variables::{D_CYCLOC, M_LOC, Q_LGTLOC, T_CYCLOC};
use etcs_protocol::{Distance, Time};

/// A cycle of 0 s or 0 m would never end.
pub(crate) const SHORTEST_CYCLE: Time = Time::from_millis(100);
const SHORTEST_DISTANCE: Distance = Distance::from_metres(1);

/// How often a report is due, and when or where it is next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Cycle<T> {
    every: T,
    next: T,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reports {
    by_time: Option<Cycle<Time>>,
    by_distance: Option<Cycle<Distance>>,
    places: Vec<Distance>,
    /// True until packet 58 says otherwise (3.6.5.1.4).
    at_groups: bool,
}

impl Default for Reports {
    fn default() -> Self {
        Self {
            by_time: None,
            by_distance: None,
            places: Vec::new(),
            at_groups: true,
        }
    }
}

impl Reports {
    /// What packet 58 asks for.
    pub(crate) fn new(
        parameters: &ReportParameters,
        reference: Distance,
        train: &Train,
        now: Time,
    ) -> Self {
        let scale = parameters.q_scale;
        let time = match parameters.t_cycloc {
            T_CYCLOC::INFINITE => None,
            T_CYCLOC(seconds) => Some(Time::from_secs(seconds.into()).max(SHORTEST_CYCLE)),
        };
        let distance = match parameters.d_cycloc {
            D_CYCLOC::NEVER => None,
            D_CYCLOC(count) => Some(scale.distance(count).max(SHORTEST_DISTANCE)),
        };
        let mut place = reference;
        let mut places = Vec::new();
        for location in &parameters.locations {
            place += scale.distance(location.d_loc.0);
            places.push(match location.q_lgtloc {
                Q_LGTLOC::MAX_SAFE_FRONT_END => train.front_at(place),
                _ => train.rear_at(place),
            });
        }
        Self {
            by_time: time.map(|every| Cycle {
                every,
                next: now + every,
            }),
            by_distance: distance.map(|every| Cycle {
                every,
                next: train.front() + every,
            }),
            places,
            at_groups: parameters.m_loc == M_LOC::EVERY_BALISE_GROUP,
        }
    }

    pub(crate) fn at_groups(&self) -> bool {
        self.at_groups
    }

    /// Whether a report has become due since the last call.
    pub(crate) fn take_due(&mut self, now: Time, front: Distance) -> bool {
        let mut due = self.places.extract_if(.., |place| *place <= front).count() > 0;
        if let Some(cycle) = &mut self.by_time
            && cycle.next <= now
        {
            due = true;
            cycle.next += cycle.every;
            if cycle.next <= now {
                cycle.next = now + cycle.every;
            }
        }
        if let Some(cycle) = &mut self.by_distance
            && cycle.next <= front
        {
            due = true;
            let late = (front - cycle.next).millimetres() % cycle.every.millimetres();
            cycle.next = front + cycle.every - Distance::from_millimetres(late);
        }
        due
    }

    pub(crate) fn marks(&self) -> impl Iterator<Item = Distance> {
        self.places
            .iter()
            .copied()
            .chain(self.by_distance.map(|cycle| cycle.next))
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        self.by_time.map(|cycle| cycle.next)
    }
}
