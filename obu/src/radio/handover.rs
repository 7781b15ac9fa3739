//! How far one RBC/RBC handover is (Subset-026 3.15.1.3).

use super::orders::{SessionOrder, TransitionOrder};
use crate::io::Io;
use crate::train::Train;
use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::language::{TrackBody, TrackMessage};
use etcs_protocol::{Distance, EtcsId};
use std::collections::VecDeque;

/// Messages of the accepting RBC that wait for the border. Past it the oldest is lost.
const MOST_BUFFERED: usize = 16;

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
    border: Distance,
    passed: Passed,
    /// A position past the border has gone to the accepting RBC.
    reported: bool,
    /// The accepting RBC is the supervising one.
    switched: bool,
    buffer: VecDeque<TrackMessage>,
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
            border,
            passed: Passed::default(),
            reported: false,
            switched: false,
            buffer: VecDeque::new(),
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
            self.border = border;
        }
    }

    /// The places at which it goes on.
    pub(super) fn marks(&self, train: &Train) -> [Distance; 3] {
        [
            train.front_at(self.border),
            self.border,
            train.rear_at(self.border),
        ]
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

    /// Makes the accepting RBC the supervising one if that is due, and gives what has waited.
    pub(super) fn switch(&mut self) -> Option<VecDeque<TrackMessage>> {
        if !self.reported || self.switched {
            return None;
        }
        self.switched = true;
        Some(std::mem::take(&mut self.buffer))
    }

    /// Gives the part of a message that may be used now (3.15.1.3.5, 3.15.1.3.6).
    pub(super) fn filter(
        &mut self,
        from: EtcsId,
        mut message: TrackMessage,
        io: &mut Io,
    ) -> TrackMessage {
        if self.supervising() == Some(from) || matches!(message.body, TrackBody::TrainDataAck(_)) {
            return message;
        }
        let orders = message.packets.extract_if(.., |packet| {
            SessionOrder::of(&packet.content).is_some_and(SessionOrder::terminates)
        });
        let mut usable = TrackMessage::new(TrackBody::General, orders.collect());
        usable.nid_lrbg = message.nid_lrbg;
        if message.body == TrackBody::General && message.packets.is_empty() {
            return usable;
        }
        let number = message.body.number();
        if from != self.accepting {
            let why = "the accepting RBC supervises the train";
            io.note(from, format!("message {number} is ignored: {why}"));
            return usable;
        }
        let mut text = format!("message {number} waits for the border");
        self.buffer.push_back(message);
        if self.buffer.len() > MOST_BUFFERED {
            self.buffer.pop_front();
            text.push_str(", and the oldest that waited is lost");
        }
        io.note(from, text);
        usable
    }
}
