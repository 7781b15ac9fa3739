//! Level transitions that the trackside orders (Subset-026 5.10), and what waits for them.

use crate::delivery::Delivery;
use crate::train::Train;
use etcs_protocol::language::track::{ConditionalTransition, LevelTransition, RequiredLevel};
use etcs_protocol::language::variables::{D_LEVELTR, M_LEVEL};
use etcs_protocol::modes::{Level, Mode, Stored, TransitionBuffer};
use etcs_protocol::{Distance, EtcsId};

/// An order to switch to `level` when the estimated front is at `border`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LevelOrder {
    pub(crate) level: Level,
    pub(crate) border: Distance,
}

fn level_of(required: &RequiredLevel) -> Option<Level> {
    Level::from_code(M_LEVEL(required.m_leveltr.0))
}

impl LevelOrder {
    /// Packet 41. This train can use every level, so it takes the first (5.10.2.4).
    pub(crate) fn announced(
        packet: &LevelTransition,
        reference: Distance,
        train: &Train,
    ) -> Option<Self> {
        let border = match packet.d_leveltr {
            D_LEVELTR::NOW => train.front(),
            D_LEVELTR(count) => reference + packet.q_scale.distance(count),
        };
        Some(Self {
            level: level_of(&packet.first.level)?,
            border,
        })
    }

    /// Packet 46, which changes nothing if it lists the train's level (5.10.3.14).
    pub(crate) fn conditional(packet: &ConditionalTransition, train: &Train) -> Option<Self> {
        let mut listed = [&packet.first]
            .into_iter()
            .chain(&packet.more)
            .filter_map(level_of);
        if listed.any(|level| train.is_in(level)) {
            return None;
        }
        Some(Self {
            level: level_of(&packet.first)?,
            border: train.front(),
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Levels {
    order: Option<LevelOrder>,
    /// An immediate order that came in a mode that does not evaluate it (4.8.4, exception 7).
    postponed: Option<Level>,
    buffer: TransitionBuffer<Delivery>,
    /// Where the train left level 2, until its rear has too (5.10.3.3.3).
    exit: Option<Distance>,
}

fn postpones(mode: Mode) -> bool {
    matches!(mode, Mode::Sh | Mode::Ps | Mode::Sm)
}

impl Levels {
    pub(crate) fn order(&self) -> Option<LevelOrder> {
        self.order
    }

    pub(crate) fn announces(&self, level: Level) -> bool {
        self.order.is_some_and(|order| order.level == level)
    }

    /// Takes an order in place of the last (5.10.1.6, 4.8.5.4 a).
    pub(crate) fn take_order(&mut self, order: LevelOrder, mode: Mode) {
        if postpones(mode) {
            self.postponed = Some(order.level);
            return;
        }
        if !self.announces(order.level) {
            self.delete_order();
        }
        self.order = Some(order);
    }

    pub(crate) fn delete_order(&mut self) {
        self.order = None;
        self.buffer = TransitionBuffer::default();
    }

    /// Forgets what a new mode deletes, and takes up what the last one postponed.
    pub(crate) fn enter(&mut self, train: &Train) {
        if Stored::LevelAnnouncement.is_deleted_by_mode(train.mode()) {
            self.delete_order();
        }
        if let Some(level) = self.postponed.take_if(|_| !postpones(train.mode())) {
            self.take_order(
                LevelOrder {
                    level,
                    border: train.front(),
                },
                train.mode(),
            );
        }
    }

    /// Stores a set of information. True if the oldest has had to go.
    pub(crate) fn hold(&mut self, set: Delivery) -> bool {
        self.buffer.push(set).is_some()
    }

    pub(crate) fn held(&self) -> impl Iterator<Item = &Delivery> {
        self.buffer.iter()
    }

    /// Forgets what came from a trackside whose session has ended (4.8.5.4 c).
    pub(crate) fn keep_from(&mut self, is_partner: impl Fn(EtcsId) -> bool) {
        self.buffer.retain(|set| set.from.is_none_or(&is_partner));
    }

    pub(crate) fn is_due(&self, train: &Train) -> bool {
        self.order
            .is_some_and(|order| order.border <= train.front())
    }

    /// The level to switch to now, if any, and what has waited for it.
    pub(crate) fn take_due(&mut self, train: &Train) -> Option<(Level, Vec<Delivery>)> {
        let order = self.order.take_if(|order| order.border <= train.front())?;
        if order.level == Level::Two {
            self.exit = None;
        } else if train.is_in(Level::Two) {
            self.exit = Some(order.border);
        }
        Some((order.level, self.buffer.release()))
    }

    /// True once, when the min safe rear end has left level 2.
    pub(crate) fn take_exit(&mut self, train: &Train) -> bool {
        self.exit
            .take_if(|border| train.rear_at(*border) <= train.front())
            .is_some()
    }

    pub(crate) fn forget_exit(&mut self) {
        self.exit = None;
    }

    pub(crate) fn marks(&self, train: &Train) -> impl Iterator<Item = Distance> {
        let marks = [
            self.order.map(|order| order.border),
            self.exit.map(|border| train.rear_at(border)),
        ];
        marks.into_iter().flatten()
    }
}
