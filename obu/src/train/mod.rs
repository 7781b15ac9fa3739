//! The train as a position report describes it: mode, level, speed and place.

pub(crate) mod data;
pub(crate) mod groups;
pub(crate) mod movement;

use crate::command::Passage;
use crate::config::TrainData;
use etcs_link::line::Heading;
use etcs_protocol::language::TrainPacket;
use etcs_protocol::language::train::{Motion, Position, TwoGroupPosition};
use etcs_protocol::language::variables::*;
use etcs_protocol::modes::{Level, Mode};
use etcs_protocol::{Distance, Version};
use groups::{Group, Groups};
use movement::Movement;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Train {
    mode: Mode,
    /// None until a level is entered.
    level: Option<Level>,
    heading: Heading,
    movement: Movement,
    groups: Groups,
    length: Distance,
    /// How far the front may be from its estimate, either way.
    doubt: Distance,
}

impl Train {
    pub(crate) fn new(data: &TrainData) -> Self {
        Self {
            mode: Mode::Sb,
            level: None,
            heading: data.heading,
            movement: Movement::standing_at(
                data.heading.along(Distance::from_metres(data.start.into())),
            ),
            groups: Groups::default(),
            length: Distance::from_metres(data.length.into()),
            doubt: Distance::from_metres(data.accuracy.into()),
        }
    }

    pub(crate) fn mode(&self) -> Mode {
        self.mode
    }

    pub(crate) fn set_mode(&mut self, mode: Mode) {
        self.mode = mode;
    }

    pub(crate) fn level(&self) -> Option<Level> {
        self.level
    }

    pub(crate) fn is_in(&self, level: Level) -> bool {
        self.level == Some(level)
    }

    pub(crate) fn set_level(&mut self, level: Level) {
        self.level = Some(level);
    }

    pub(crate) fn movement(&self) -> &Movement {
        &self.movement
    }

    pub(crate) fn movement_mut(&mut self) -> &mut Movement {
        &mut self.movement
    }

    pub(crate) fn groups(&self) -> &Groups {
        &self.groups
    }

    pub(crate) fn groups_mut(&mut self) -> &mut Groups {
        &mut self.groups
    }

    pub(crate) fn heading(&self) -> Heading {
        self.heading
    }

    /// The rear becomes the front (5.12.2.5).
    pub(crate) fn change_cab(&mut self) {
        self.heading = self.heading.reversed();
        self.movement = Movement::standing_at(self.length - self.front());
        self.groups.turn();
    }

    pub(crate) fn delete_position(&mut self) {
        self.groups = Groups::default();
    }

    pub(crate) fn length(&self) -> Distance {
        self.length
    }

    /// The estimated front end.
    pub(crate) fn front(&self) -> Distance {
        self.movement.front()
    }

    pub(crate) fn min_safe_front(&self) -> Distance {
        self.front() - self.doubt
    }

    /// Where the estimated front is when the max safe front end is at `place`.
    pub(crate) fn front_at(&self, place: Distance) -> Distance {
        place - self.doubt
    }

    /// Where the estimated front is when the min safe front end has just passed `place`.
    pub(crate) fn past(&self, place: Distance) -> Distance {
        place + self.doubt + Distance::from_millimetres(1)
    }

    /// Where the estimated front is when the min safe rear end is at `place`.
    pub(crate) fn rear_at(&self, place: Distance) -> Distance {
        place + self.length + self.doubt
    }

    /// What a message's distances and directions refer to. Without an LRBG, distances count
    /// from here and only information for both directions holds.
    pub(crate) fn reference(&self, id: NID_LRBG) -> Group {
        self.groups.find(id).unwrap_or(Group {
            id,
            at: self.front(),
            passage: Passage::Single,
        })
    }

    /// Packet 0, or packet 1 for a single balise with no assigned direction (3.4.2.3.3).
    pub(crate) fn position(&self, version: Version) -> TrainPacket {
        let last = self.groups.last();
        let previous = self.groups.previous();
        let distance = last.map(|group| self.front() - group.at);
        let q_scale = Q_SCALE::for_distance(distance.unwrap_or_default().abs());
        let d_lrbg = distance.and_then(|distance| q_scale.steps(distance.abs()));
        // Rounded up, so that the doubt is never understated.
        let doubt = last.map(|_| q_scale.ceil(self.doubt));
        let direction = match last.map(|group| group.passage) {
            Some(Passage::Nominal) => Q_DIRLRBG::NOMINAL,
            Some(Passage::Reverse) => Q_DIRLRBG::REVERSE,
            _ => match self.groups.faces_onwards() {
                Some(true) => Q_DIRLRBG::NOMINAL,
                Some(false) => Q_DIRLRBG::REVERSE,
                None => Q_DIRLRBG::UNKNOWN,
            },
        };
        let faces_the_group = distance.is_some_and(|distance| distance < Distance::ZERO);
        let side = match (direction, faces_the_group) {
            (Q_DIRLRBG::NOMINAL, false) | (Q_DIRLRBG::REVERSE, true) => Q_DLRBG::NOMINAL,
            (Q_DIRLRBG::REVERSE, false) | (Q_DIRLRBG::NOMINAL, true) => Q_DLRBG::REVERSE,
            _ => Q_DLRBG::UNKNOWN,
        };
        let motion = Motion {
            d_lrbg: d_lrbg.map_or(D_LRBG::UNKNOWN, D_LRBG),
            q_dirlrbg: direction,
            q_dlrbg: side,
            l_doubtover: doubt.map_or(L_DOUBTOVER::UNKNOWN, L_DOUBTOVER),
            l_doubtunder: doubt.map_or(L_DOUBTUNDER::UNKNOWN, L_DOUBTUNDER),
            v_train: match self.movement.kmh() {
                0 if version >= Version::V2_3 => V_TRAIN::STANDSTILL,
                kmh => V_TRAIN::at_most(kmh),
            },
            q_dirtrain: Q_DIRTRAIN(direction.0),
            m_mode: self.mode.code(version),
            m_level: self.level.unwrap_or(Level::Zero).code(),
            ..Motion::default()
        };
        match last {
            Some(group) if group.passage == Passage::Single => {
                TrainPacket::TwoGroupPosition(TwoGroupPosition {
                    q_scale,
                    nid_lrbg: group.id,
                    nid_prvlrbg: previous.map_or(NID_PRVLRBG::UNKNOWN, |old| NID_PRVLRBG(old.id.0)),
                    motion,
                })
            }
            _ => TrainPacket::Position(Position {
                q_scale,
                nid_lrbg: last.map_or(NID_LRBG::UNKNOWN, |group| group.id),
                motion,
            }),
        }
    }
}
