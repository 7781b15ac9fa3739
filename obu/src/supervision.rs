//! Supervision of the safe connection, and the radio holes that suspend it
//! (Subset-026 3.16.3.4, 3.5.4.4).

use crate::Obu;
use crate::session::{CONTACT_ERROR, Phase};
use crate::train::{Group, Level};
use etcs_link::{Event, Reaction};
use etcs_protocol::language::track::{NationalValues, Stretch};
use etcs_protocol::language::variables::{D_TRACKINIT, M_NVCONTACT, Q_SCALE, T_NVCONTACT};
use etcs_protocol::{Kind, TICK, Time};

/// `M_TRACKCOND` for a radio hole.
const RADIO_HOLE: u8 = 4;
/// Holes that are remembered at once; past it the furthest are forgotten.
const MOST_HOLES: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Stage {
    #[default]
    Watching,
    /// The reaction is applied, at this time.
    Reacted(Time),
    /// The connection has been set up anew as well.
    Released,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Supervision {
    /// By default there is no limit and no reaction (A.3.2).
    values: (T_NVCONTACT, M_NVCONTACT),
    /// Values that hold from a place ahead.
    pub(crate) announced: Option<(i64, (T_NVCONTACT, M_NVCONTACT))>,
    /// The time that the clock is compared with.
    reference: Option<Time>,
    stage: Stage,
    /// The error waits until the link works again (7.5.1.64).
    pub(crate) owes_error: bool,
}

impl Supervision {
    pub(crate) fn announce(&mut self, values: &NationalValues, group: Group) {
        let distance = if values.d_validnv.0 == 32_767 {
            0
        } else {
            values.q_scale.millimetres(values.d_validnv.0)
        };
        self.announced = Some((
            group.at + distance,
            (values.t_nvcontact, values.m_nvcontact),
        ));
    }

    pub(crate) fn restart(&mut self, reference: Option<Time>) {
        (self.reference, self.stage) = (reference, Stage::Watching);
    }
}

impl Obu {
    pub(crate) fn contact_deadline(&self) -> Option<Time> {
        let Supervision {
            values: (limit, _),
            reference,
            stage,
            ..
        } = &self.supervision;
        let applies = self.train.level == Some(Level::Two) && self.train.mode.supervises_contact();
        let reference = reference.filter(|_| limit.0 != 255 && applies && !self.in_hole)?;
        match stage {
            // "Greater than", so a tick more.
            Stage::Watching => Some(reference + Time::from_secs(limit.0.into()) + TICK),
            Stage::Reacted(time) => Some(*time + self.io.config.timers.contact_release),
            Stage::Released => None,
        }
    }

    /// The link to the supervising RBC works again.
    pub(crate) fn report_contact_error(&mut self) {
        let peer = self.supervising();
        if let Some(session) = self
            .sessions
            .iter_mut()
            .find(|session| Some(session.peer()) == peer && session.is_ready())
            && std::mem::take(&mut self.supervision.owes_error)
        {
            session.error(CONTACT_ERROR);
        }
    }

    pub(crate) fn advance_supervision(&mut self) {
        if let Some((_, values)) = self
            .supervision
            .announced
            .take_if(|announced| announced.0 <= self.train.front)
        {
            self.supervision.values = values;
        }
        while self
            .contact_deadline()
            .is_some_and(|due| due <= self.io.now)
        {
            if self.supervision.stage == Stage::Watching {
                let (limit, reaction) = self.supervision.values;
                let reaction = [Reaction::Trip, Reaction::ServiceBrake]
                    .get(usize::from(reaction.0))
                    .copied()
                    .unwrap_or(Reaction::Nothing);
                self.io.emit(Event::Reaction {
                    reaction,
                    reason: format!("no radio message within T_NVCONTACT, {} s", limit.0),
                });
                (self.supervision.stage, self.supervision.owes_error) =
                    (Stage::Reacted(self.io.now), true);
            } else {
                // 3.16.3.4.3
                self.supervision.stage = Stage::Released;
                let peer = self.supervising();
                let silent = self
                    .sessions
                    .iter_mut()
                    .filter(|session| Some(session.peer()) == peer && session.is_ready());
                silent.for_each(|session| {
                    session.release("still no message after T_NVCONTACT", &mut self.io)
                });
            }
        }
    }

    /// Packet 68 or 206 replaces what was known from its first place on (3.7.3.1).
    pub(crate) fn announce_holes<'a>(
        &mut self,
        scale: Q_SCALE,
        reset: Option<D_TRACKINIT>,
        conditions: impl Iterator<Item = (&'a Stretch, u8)>,
        group: Group,
    ) {
        let mut start = group.at;
        let mut holes = Vec::new();
        for (stretch, condition) in conditions {
            start += scale.millimetres(stretch.d_trackcond.0);
            holes.extend(
                (condition == RADIO_HOLE)
                    .then(|| start..start + scale.millimetres(stretch.l_trackcond.0)),
            );
        }
        if let Some(from) = reset
            .map(|distance| group.at + scale.millimetres(distance.0))
            .or(holes.first().map(|hole| hole.start))
        {
            self.holes.retain(|hole| hole.start < from);
            self.holes
                .iter_mut()
                .for_each(|hole| hole.end = hole.end.min(from));
        }
        self.holes.extend(holes);
        self.holes.truncate(MOST_HOLES);
    }

    pub(crate) fn hole_marks(&self) -> impl Iterator<Item = i64> {
        self.holes
            .iter()
            .flat_map(|hole| [hole.start, hole.end + self.train.length])
    }

    pub(crate) fn advance_holes(&mut self) {
        let (front, length) = (self.train.front, self.train.length);
        self.holes.retain(|hole| front < hole.end + length);
        let inside = self.hole_by_command || self.holes.iter().any(|hole| hole.start <= front);
        if std::mem::replace(&mut self.in_hole, inside) == inside {
            return;
        }
        self.io.note(
            None,
            if inside {
                "the train enters an announced radio hole"
            } else {
                "the train has left the radio hole"
            },
        );
        if inside {
            // 3.5.3.8 g. The wish stays, for the end of the hole.
            for session in self
                .sessions
                .iter_mut()
                .filter(|session| session.phase == Phase::Opening)
            {
                session.end("the train enters a radio hole", &mut self.io);
                self.wanted.push(session.request.clone());
            }
            return;
        }
        // 3.16.3.4.1.3 and 3.5.3.4 e
        self.supervision.restart(Some(self.io.now));
        self.wanted
            .iter_mut()
            .for_each(|request| request.limited = false);
        if self.train.level == Some(Level::Two) && self.partners(Kind::RBC).is_empty() {
            self.try_establish(self.usual_contact("the radio hole has ended"));
        }
    }
}
