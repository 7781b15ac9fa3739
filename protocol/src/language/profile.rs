//! Authorities and profiles as places and values (Subset-026 3.6.3.2, 3.8.4.5).

use super::TrackBody;
use super::track::{Authority, GradientProfile, SpeedProfile};
use super::variables::{G_A, Q_FRONT, Q_GDIR, Q_SCALE, V_EMA, V_STATIC};
use crate::Distance;
use std::ops::Range;

/// A train keeps this many changes of one profile; Subset-040 4.3.2.1 asks for 50.
const MOST_CHANGES: usize = 256;

/// A value that changes along the track, and may be unknown in places.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Profile<T> {
    /// In order of place. Each holds up to the next; before the first nothing is known.
    changes: Vec<(Distance, Option<T>)>,
}

impl<T> Default for Profile<T> {
    fn default() -> Self {
        Self {
            changes: Vec::new(),
        }
    }
}

impl<T: Copy> Profile<T> {
    /// Each of the `steps` counts from the one before, and the first from `reference`.
    fn from_steps(reference: Distance, steps: impl Iterator<Item = (Distance, Option<T>)>) -> Self {
        let mut place = reference;
        let mut changes = Vec::new();
        for (distance, value) in steps {
            place += distance;
            changes.push((place, value));
            if value.is_none() {
                break;
            }
        }
        Self { changes }
    }

    /// Takes a new profile, which replaces this one from its start on (3.7.3.1).
    pub fn update(&mut self, new: Self) {
        let Some(start) = new.start() else { return };
        self.changes.retain(|(place, _)| *place < start);
        self.changes.extend(new.changes);
        let surplus = self.changes.len().saturating_sub(MOST_CHANGES);
        self.changes.drain(..surplus);
    }

    /// Where its first value starts.
    pub fn start(&self) -> Option<Distance> {
        self.changes.first().map(|(place, _)| *place)
    }

    /// Where it ends; none if its last value holds without limit (3.6.3.2.2 d).
    pub fn end(&self) -> Option<Distance> {
        self.changes
            .last()
            .filter(|(_, value)| value.is_none())
            .map(|(place, _)| *place)
    }

    /// Each stretch with a known value.
    pub fn stretches(&self) -> impl Iterator<Item = (Range<Distance>, T)> {
        let ends = self
            .changes
            .iter()
            .skip(1)
            .map(|(place, _)| *place)
            .chain([Distance::MAX]);
        self.changes
            .iter()
            .zip(ends)
            .filter_map(|(&(start, value), end)| Some((start..end, value?)))
    }

    /// Whether a value is known all the way from `from` to `to`.
    pub fn covers(&self, from: Distance, to: Distance) -> bool {
        let mut reached = None;
        for (stretch, _) in self.stretches() {
            let needed = reached.unwrap_or(from);
            if stretch.start <= needed && needed <= stretch.end {
                reached = Some(stretch.end);
            }
        }
        reached.is_some_and(|reached| reached >= to)
    }
}

/// A step of the static speed profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct StaticSpeed {
    /// The speed for a train of no special category, in km/h.
    pub kmh: u16,
    /// Whether it holds until the rear has left it.
    pub until_rear: bool,
}

impl GradientProfile {
    /// The gradients in per mille, uphill positive, with distances counted from `reference`.
    pub fn profile(&self, reference: Distance) -> Profile<i16> {
        let steps = [&self.first].into_iter().chain(&self.more).map(|step| {
            let gradient = match (step.g_a, step.q_gdir) {
                (G_A::END_OF_PROFILE, _) => None,
                (G_A(per_mille), Q_GDIR::UPHILL) => Some(i16::from(per_mille)),
                (G_A(per_mille), _) => Some(-i16::from(per_mille)),
            };
            (self.q_scale.distance(step.d_gradient.0), gradient)
        });
        Profile::from_steps(reference, steps)
    }
}

impl SpeedProfile {
    /// The speeds, with distances counted from `reference`.
    pub fn profile(&self, reference: Distance) -> Profile<StaticSpeed> {
        let steps = [&self.first].into_iter().chain(&self.more).map(|step| {
            let speed = (step.v_static != V_STATIC::END_OF_PROFILE).then(|| StaticSpeed {
                kmh: step.v_static.kmh(),
                until_rear: step.q_front == Q_FRONT::TRAIN_LENGTH_DELAY,
            });
            (self.q_scale.distance(step.d_static.0), speed)
        });
        Profile::from_steps(reference, steps)
    }
}

impl Authority {
    /// From the reference to the end of the authority.
    pub fn length(&self, scale: Q_SCALE) -> Distance {
        let sections = self.sections.iter().map(|section| section.l_section.0);
        sections
            .chain([self.l_endsection.0])
            .map(|count| scale.distance(count))
            .sum()
    }

    /// From the reference to the supervised location: the end of the overlap, or else the
    /// danger point, or else the end of the authority (3.8.4.5).
    pub fn supervised_length(&self, scale: Q_SCALE) -> Distance {
        let overlap = self.overlap.as_ref().map(|overlap| overlap.d_ol.0);
        let beyond = overlap.or(self.d_dp.map(|distance| distance.0));
        // A limit of authority has no supervised location (3.8.4.5.2).
        let beyond = beyond.filter(|_| self.v_ema == V_EMA(0));
        self.length(scale) + scale.distance(beyond.unwrap_or(0))
    }
}

impl TrackBody {
    /// How far the message shifts its reference from the balise group, in that group's nominal
    /// direction (3.6.3.2.5).
    pub fn shift(&self) -> Distance {
        match self {
            Self::ShiftedAuthority(body) => body.q_scale.shift(body.d_ref),
            Self::SmAuthorisation(body) => body.q_scale.shift(body.d_ref),
            Self::ConditionalStop(body) => body.q_scale.shift(body.d_ref.unwrap_or_default()),
            Self::TrackAheadFreeRequest(body) => body.q_scale.shift(body.d_ref.unwrap_or_default()),
            _ => Distance::ZERO,
        }
    }
}
