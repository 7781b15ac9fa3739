//! What the radio does at the border between two RBCs (3.15.1). `handover` holds the state.

use super::Radio;
use super::handover::Handover;
use super::orders::TransitionOrder;
use super::sending::Outgoing;
use super::session::Session;
use super::session::repetitions::Repeated;
use crate::delivery::Delivery;
use crate::error::OrderError;
use crate::io::Io;
use crate::status::Role;
use crate::train::Train;
use etcs_protocol::{Distance, EtcsId, Kind, Time};

/// The accepting RBC has become the supervising one.
#[derive(Debug)]
pub(crate) struct Switch {
    /// The time in the stamp of its last message (3.16.3.4.1.2).
    pub(crate) heard: Option<Time>,
    /// What it sent before.
    pub(crate) held: Vec<Delivery>,
}

impl Radio {
    /// Packet 131, with the border at this place.
    pub(crate) fn obey_transition_order(
        &mut self,
        order: TransitionOrder,
        border: Distance,
        io: &mut Io,
    ) -> Result<(), OrderError> {
        if order.rbc.is_unknown() || self.supervising() == Some(order.rbc) {
            return Err(OrderError::NoOtherRbc(order.rbc));
        }
        match &mut self.handover {
            Some(same) if same.accepting() == order.rbc => same.move_border(border),
            _ => {
                let keep = self.next_handing_over();
                self.terminate_all(Kind::RBC, keep, "a new transition order has come", io);
                self.handover = Some(Handover::new(keep, order, border));
            }
        }
        // With one mobile the request waits until the handing-over RBC has let go (3.15.1.3.2).
        let request = self.ordered(order.rbc, order.number, "it is to accept a handover", io)?;
        self.want(request);
        Ok(())
    }

    /// The RBC that hands over under a new order (3.15.1.3.2.2 to 3.15.1.3.2.4).
    fn next_handing_over(&self) -> Option<EtcsId> {
        match &self.handover {
            Some(old) if old.passed().max_safe_front && self.session(old.accepting()).is_none() => {
                Some(old.accepting())
            }
            _ => self.supervising(),
        }
    }

    pub(crate) fn forget_handover(&mut self) {
        self.handover = None;
    }

    /// The RBC of the stored transition order.
    pub(crate) fn accepting(&self) -> Option<EtcsId> {
        let handover = self.handover.as_ref()?;
        handover.has_order().then(|| handover.accepting())
    }

    /// The part that `peer` plays in a handover, if it is an RBC and does not supervise.
    pub(crate) fn bystander(&self, peer: EtcsId) -> Option<Role> {
        let stands_by =
            peer.kind() == Kind::RBC && self.handover.as_ref()?.supervising() != Some(peer);
        stands_by.then(|| self.role(peer))
    }

    /// Keeps a set of information for the border. True if the oldest has had to go.
    pub(crate) fn hold(&mut self, set: Delivery) -> bool {
        self.handover
            .as_mut()
            .is_some_and(|handover| handover.hold(set))
    }

    /// A new mode has deleted the order (4.10). A session that stands is the RBC's to end.
    pub(crate) fn delete_transition_order(&mut self, io: &mut Io) {
        let Some(handover) = &mut self.handover else {
            return;
        };
        handover.delete_order();
        if !handover.has_order() {
            let accepting = handover.accepting();
            self.abort(accepting, "the transition order is deleted", io);
        }
    }

    /// Reports as the train crosses the border, and switches to the accepting RBC.
    pub(crate) fn advance_handover(&mut self, train: &mut Train, io: &mut Io) -> Option<Switch> {
        let handover = self.handover.as_mut()?;
        let passed = handover.follow(train);
        let handing_over = handover.handing_over();
        let accepting = handover.accepting();
        if passed.estimated_front {
            // 3.15.1.3.7
            self.contacts.remember_rbc(accepting, handover.number(), io);
        }
        if passed.min_safe_rear {
            self.send(accepting, Outgoing::report(), train, io);
            if let Some(peer) = handing_over {
                self.abort(peer, "the train has passed the border", io);
                self.send(
                    peer,
                    Outgoing::report().repeated(Repeated::Leaving),
                    train,
                    io,
                );
            }
        } else if passed.max_safe_front {
            self.report(train, io);
        }
        let held = self.handover.as_mut()?.switch()?;
        io.note(accepting, "is now the supervising RBC");
        let heard = self.session(accepting).and_then(Session::heard);
        Some(Switch { heard, held })
    }

    /// Ends the handover once only one RBC, or none, is left.
    pub(crate) fn finish_handover(&mut self, io: &mut Io) {
        let is_gone = |peer| self.sessions.get(peer).is_none() && !self.sessions.is_partner(peer);
        // Without an order, whichever RBC is left is an ordinary one.
        self.handover.take_if(|handover| {
            let one_is_gone =
                is_gone(handover.accepting()) || handover.handing_over().is_none_or(is_gone);
            !handover.has_order() && one_is_gone
        });
        if let Some(handover) = &mut self.handover
            && self.sessions.get(handover.accepting()).is_none()
        {
            handover.empty_buffer();
        }
        let finished = self.handover.take_if(|handover| {
            let failed = is_gone(handover.accepting()) && handover.passed().estimated_front;
            handover.handing_over().is_none_or(is_gone) && (handover.has_switched() || failed)
        });
        // The front may still be short of the border when the handing-over RBC lets go.
        if let Some(handover) = finished {
            self.contacts
                .remember_rbc(handover.accepting(), handover.number(), io);
        }
    }
}
