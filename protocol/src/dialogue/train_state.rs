//! What the messages so far tell of the train's mode, level, train data and emergency stops.

use super::coverage::Standing;
use crate::language::variables::*;
use crate::language::{TrackBody, TrainBody, TrainMessage, TrainPacket};
use crate::modes::{Fact, Facts, Information, Level, Mode, Rejection, Stored};
use crate::{Distance, Version};

/// How far the train data have come in this session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum TrainData {
    /// Acknowledged, or the start of the session was not seen.
    #[default]
    Fine,
    NotSent,
    Unacknowledged,
}

/// One state that the train may be in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) mode: Mode,
    pub(super) level: Level,
    facts: Facts,
}

impl State {
    /// The first state after Trip.
    pub(super) fn in_post_trip(self) -> Self {
        Self {
            mode: Mode::Pt,
            ..self
        }
    }

    /// The same, if another RBC may have recognised the trip or revoked the stops.
    pub(super) fn helped_by_another(self) -> Self {
        Self {
            facts: self
                .facts
                .without(Fact::TripExitUnrecognised)
                .without(Fact::EmergencyStop),
            ..self
        }
    }

    /// Why the train must discard this. What cannot be seen, such as a level announced by
    /// balise, is taken in the trackside's favour.
    pub(super) fn rejects(self, information: Information, facts: Facts) -> Option<Rejection> {
        let facts = self.facts.and(facts).with(Fact::Level2Announced, true);
        let is_excused = match (self.mode, information) {
            // The tables define nothing for these.
            (Mode::Sf | Mode::Is, _) => true,
            // v3.3.0 accepts it.
            (Mode::Nl, Information::Text) => true,
            // The contact is stored for later (4.8.4, exception 3).
            (Mode::Sh | Mode::Ps, Information::SessionOrder) => true,
            _ => false,
        };
        information
            .from_rbc(self.level, self.mode, facts)
            .rejection()
            .filter(|_| !is_excused)
    }
}

/// A set of emergency stops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Stops(u16);

impl Stops {
    fn set(&mut self, stop: NID_EM, member: bool) {
        let bit = 1u16.unbounded_shl(stop.0.into());
        self.0 = if member { self.0 | bit } else { self.0 & !bit };
    }

    fn has(self, stop: NID_EM) -> bool {
        self.0.unbounded_shr(stop.0.into()) & 1 == 1
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct TrainState {
    /// From its last report on this connection.
    reported: Option<(Mode, Level)>,
    standing: Option<Standing>,
    data: TrainData,
    ordered_stops: Stops,
    accepted_stops: Stops,
    /// It was seen in Trip, and no message 6 has passed since.
    tripped: bool,
}

impl TrainState {
    /// At the start of a session.
    pub(super) fn starting() -> Self {
        Self {
            data: TrainData::NotSent,
            ..Self::default()
        }
    }

    /// Reports may have been lost, and with them a whole visit to another mode.
    pub(super) fn interrupted(&mut self) {
        *self = Self::default();
    }

    pub(super) fn current(&self) -> Option<State> {
        let (mode, level) = self.reported?;
        let facts = Facts::default()
            .with(
                Fact::NoTrainData,
                self.data == TrainData::NotSent && mode == Mode::Sb,
            )
            .with(
                Fact::TrainDataUnacknowledged,
                self.data == TrainData::Unacknowledged,
            )
            .with(Fact::EmergencyStop, self.accepted_stops != Stops::default())
            .with(Fact::TripExitUnrecognised, self.tripped);
        Some(State { mode, level, facts })
    }

    /// Whether this is the repetition of a stop that the train has not answered (3.10.1.3).
    pub(super) fn is_repeated_stop(&self, body: &TrackBody) -> bool {
        let stop = match *body {
            TrackBody::ConditionalStop(ref stop) => stop.nid_em,
            TrackBody::UnconditionalStop(stop) => stop,
            _ => return false,
        };
        self.ordered_stops.has(stop) && !self.accepted_stops.has(stop)
    }

    pub(super) fn standing(&self) -> Option<Standing> {
        self.standing
    }

    /// Whether the train is in Post Trip and waits for message 6.
    pub(super) fn awaits_recognition(&self) -> bool {
        self.tripped && self.reported == Some((Mode::Pt, Level::Two))
    }

    pub(super) fn follow_track(&mut self, body: &TrackBody) {
        match *body {
            TrackBody::TrainDataAck(_) => self.data = TrainData::Fine,
            TrackBody::TripExitRecognised => self.tripped = false,
            TrackBody::ConditionalStop(ref stop) => self.ordered_stops.set(stop.nid_em, true),
            TrackBody::UnconditionalStop(stop) => self.ordered_stops.set(stop, true),
            TrackBody::StopRevocation(stop) => {
                self.ordered_stops.set(stop, false);
                self.accepted_stops.set(stop, false);
            }
            _ => {}
        }
    }

    /// Gives the mode that the train has entered, if it reports a new one.
    pub(super) fn follow_train(
        &mut self,
        message: &TrainMessage,
        version: Version,
    ) -> Option<Mode> {
        let has_data = message
            .packets
            .iter()
            .any(|packet| matches!(packet, TrainPacket::TrainData(_)));
        if has_data && self.data == TrainData::NotSent {
            self.data = TrainData::Unacknowledged;
        }
        if let TrainBody::StopAck(ack) = &message.body
            && self.ordered_stops.has(ack.nid_em)
        {
            self.accepted_stops
                .set(ack.nid_em, !ack.q_emergencystop.is_rejection(version));
        }
        let (scale, group, motion) = message.position()?;
        let before = self.reported.map(|(mode, _)| mode);
        self.reported = Mode::from_code(motion.m_mode).zip(Level::from_code(motion.m_level));
        if version < Version::V2_0 && self.reported == Some((Mode::Ls, Level::National)) {
            // At X = 1 this value stands for a national system too.
            self.reported = Some((Mode::Sn, Level::National));
        }
        let (mode, _) = self.reported?;
        let located = motion.d_lrbg != D_LRBG::UNKNOWN && motion.q_dirlrbg != Q_DIRLRBG::UNKNOWN;
        self.standing = (located && matches!(mode, Mode::Sb | Mode::Pt)).then(|| {
            // The report is rounded, so the front may be a step further.
            let front: Distance = motion.front(scale) + scale.step();
            Standing { group, front }
        });
        if before == Some(mode) {
            return None;
        }
        self.tripped = match mode {
            Mode::Tr => true,
            Mode::Pt => self.tripped || before.is_some_and(|before| before != Mode::Tr),
            _ => false,
        };
        if Stored::EmergencyStops.is_deleted_by_mode(mode) {
            self.accepted_stops = Stops::default();
        }
        Some(mode)
    }
}
