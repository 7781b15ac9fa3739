//! How far one RBC/RBC handover is (Subset-026 3.15.1.3).

use super::orders::TransitionOrder;
use crate::delivery::Delivery;
use crate::train::Train;
use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::modes::TransitionBuffer;
use etcs_protocol::{Distance, EtcsId};

/// Which points of the train are past the border.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Passed {
    pub(super) max_safe_front: bool,
    pub(super) estimated_front: bool,
    pub(super) min_safe_rear: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Handover {
    handing_over: Option<EtcsId>,
    accepting: EtcsId,
    number: NID_RADIO,
    /// None once a mode has deleted the order. The accepting RBC may still be in session.
    border: Option<Distance>,
    passed: Passed,
    /// A position past the border has gone to the accepting RBC.
    reported: bool,
    /// The accepting RBC is the supervising one.
    switched: bool,
    buffer: TransitionBuffer<Delivery>,
}

impl Handover {
    pub(super) fn new(
        handing_over: Option<EtcsId>,
        order: TransitionOrder,
        border: Distance,
    ) -> Self {
        Self {
            handing_over,
            accepting: order.rbc,
            number: order.number,
            border: Some(border),
            passed: Passed::default(),
            reported: false,
            switched: false,
            buffer: TransitionBuffer::default(),
        }
    }

    pub(super) fn handing_over(&self) -> Option<EtcsId> {
        self.handing_over
    }

    pub(super) fn accepting(&self) -> EtcsId {
        self.accepting
    }

    pub(super) fn number(&self) -> NID_RADIO {
        self.number
    }

    pub(super) fn passed(&self) -> Passed {
        self.passed
    }

    pub(super) fn has_switched(&self) -> bool {
        self.switched
    }

    /// 3.15.1.3.5
    pub(super) fn supervising(&self) -> Option<EtcsId> {
        if self.switched {
            Some(self.accepting)
        } else {
            self.handing_over
        }
    }

    pub(super) fn move_border(&mut self, border: Distance) {
        if !self.passed.max_safe_front {
            self.border = Some(border);
        }
    }

    pub(super) fn has_order(&self) -> bool {
        self.border.is_some()
    }

    /// An order that the train has begun to carry out stays.
    pub(super) fn delete_order(&mut self) {
        if !self.passed.max_safe_front {
            self.border = None;
            self.empty_buffer();
        }
    }

    /// The places at which it goes on.
    pub(super) fn marks(&self, train: &Train) -> [Distance; 3] {
        match self.border {
            Some(border) => [train.front_at(border), border, train.rear_at(border)],
            None => [Distance::MAX; 3],
        }
    }

    /// Gives the points that have passed the border since the last call.
    pub(super) fn follow(&mut self, train: &Train) -> Passed {
        let passes =
            |known: &mut bool, mark| train.front() >= mark && !std::mem::replace(known, true);
        let [max_safe_front, estimated_front, min_safe_rear] = self.marks(train);
        Passed {
            max_safe_front: passes(&mut self.passed.max_safe_front, max_safe_front),
            estimated_front: passes(&mut self.passed.estimated_front, estimated_front),
            min_safe_rear: passes(&mut self.passed.min_safe_rear, min_safe_rear),
        }
    }

    /// A position has left for `peer`.
    pub(super) fn note_report(&mut self, peer: EtcsId) {
        self.reported |= peer == self.accepting && self.passed.max_safe_front;
    }

    /// Stores a set of information for the switch. True if the oldest has had to go.
    pub(super) fn hold(&mut self, set: Delivery) -> bool {
        self.buffer.push(set).is_some()
    }

    /// 4.8.5.4 b and c
    pub(super) fn empty_buffer(&mut self) {
        self.buffer = TransitionBuffer::default();
    }

    /// Makes the accepting RBC the supervising one if that is due, and gives what has waited.
    pub(super) fn switch(&mut self) -> Option<Vec<Delivery>> {
        if !self.reported || self.switched {
            return None;
        }
        self.switched = true;
        Some(self.buffer.release())
    }
}
