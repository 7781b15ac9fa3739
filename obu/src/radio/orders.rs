//! The orders that concern sessions, whichever packet carries them.

use etcs_protocol::language::TrackContent;
use etcs_protocol::language::variables::{NID_RADIO, Q_RBC, Q_SLEEPSESSION};
use etcs_protocol::{Distance, EtcsId};

/// Packet 42, or its twin without a telephone number (7.4.2.7.2).
#[derive(Clone, Copy, Debug)]
pub(crate) struct SessionOrder {
    pub(crate) q_rbc: Q_RBC,
    pub(crate) rbc: EtcsId,
    pub(crate) number: NID_RADIO,
    pub(crate) q_sleepsession: Q_SLEEPSESSION,
}

impl SessionOrder {
    pub(crate) fn of(content: &TrackContent) -> Option<Self> {
        match content {
            TrackContent::SessionManagement(order) => Some(Self {
                q_rbc: order.q_rbc,
                rbc: EtcsId::rbc(order.nid_c.0, order.nid_rbc.0),
                number: order.nid_radio,
                q_sleepsession: order.q_sleepsession,
            }),
            TrackContent::FrmcsSession(order) => Some(Self {
                q_rbc: order.q_rbc,
                rbc: EtcsId::rbc(order.nid_c.0, order.nid_rbc.0),
                number: NID_RADIO::SHORT_NUMBER,
                q_sleepsession: order.q_sleepsession,
            }),
            _ => None,
        }
    }

    pub(crate) fn terminates(self) -> bool {
        self.q_rbc == Q_RBC::TERMINATE
    }
}

/// Packet 131, or its twin without a telephone number (7.4.2.7.1).
#[derive(Clone, Copy, Debug)]
pub(crate) struct TransitionOrder {
    /// From the reference to the border.
    pub(crate) distance: Distance,
    pub(crate) rbc: EtcsId,
    pub(crate) number: NID_RADIO,
    pub(crate) q_sleepsession: Q_SLEEPSESSION,
}

impl TransitionOrder {
    pub(crate) fn of(content: &TrackContent) -> Option<Self> {
        match content {
            TrackContent::RbcTransition(order) => Some(Self {
                distance: order.q_scale.distance(order.d_rbctr.0),
                rbc: EtcsId::rbc(order.nid_c.0, order.nid_rbc.0),
                number: order.nid_radio,
                q_sleepsession: order.q_sleepsession,
            }),
            TrackContent::FrmcsTransition(order) => Some(Self {
                distance: order.q_scale.distance(order.d_rbctr.0),
                rbc: EtcsId::rbc(order.nid_c.0, order.nid_rbc.0),
                number: NID_RADIO::SHORT_NUMBER,
                q_sleepsession: order.q_sleepsession,
            }),
            _ => None,
        }
    }
}
