//! Sessions with radio infill units (Subset-026 3.9.3).

use crate::error::OrderError;
use crate::io::Io;
use crate::radio::{Outgoing, Radio};
use crate::train::Train;
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::bodies::InfillRequest;
use etcs_protocol::language::track::{InfillArea, InfillSession};
use etcs_protocol::language::variables::{NID_BG, NID_C, NID_LRBG, Q_INFILL, Q_RIU};
use etcs_protocol::{Distance, EtcsId, Kind};

const ANOTHER_IS_DUE: &str = "another RIU is due";

/// The area that the train is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Area {
    riu: EtcsId,
    /// The balise group of the main signal that ends it.
    nid_c: NID_C,
    nid_bg: NID_BG,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Infill {
    /// An order and the place at which it is carried out.
    order: Option<(Distance, InfillArea)>,
    area: Option<Area>,
}

fn riu_of(order: &InfillSession) -> EtcsId {
    EtcsId::rbc(order.nid_c.0, order.nid_riu.0).with_kind(Kind::RIU)
}

impl Infill {
    /// The RIU of the area that the train is in.
    pub(crate) fn riu(&self) -> Option<EtcsId> {
        self.area.map(|area| area.riu)
    }

    pub(crate) fn mark(&self) -> Option<Distance> {
        self.order.as_ref().map(|(place, _)| *place)
    }

    /// Packet 133.
    pub(crate) fn announce(&mut self, area: &InfillArea, reference: Distance) {
        self.order = Some((
            reference + area.q_scale.distance(area.d_infill.0),
            area.clone(),
        ));
    }

    pub(crate) fn delete_order(&mut self) {
        self.order = None;
    }

    /// 3.9.3.5
    pub(crate) fn advance(&mut self, radio: &mut Radio, train: &mut Train, io: &mut Io) {
        let Some((_, order)) = self.order.take_if(|(place, _)| *place <= train.front()) else {
            return;
        };
        let riu = riu_of(&order.session);
        let why = "ordered by packet 133";
        if order.session.q_riu == Q_RIU::TERMINATE {
            // 3.5.4.3: the attempts to reconnect stop here.
            if let Some(session) = radio.session_mut(riu)
                && !session.is_up()
            {
                session.end(why, io);
            }
            return radio.terminate(riu, why, io);
        }
        radio.terminate_all(Kind::RIU, Some(riu), ANOTHER_IS_DUE, io);
        self.area = Some(Area {
            riu,
            nid_c: order.nid_c,
            nid_bg: order.nid_bg,
        });
        match radio.ordered(riu, order.session.nid_radio, why, io) {
            Ok(request) => radio.want(request),
            Err(cause) => io.note(riu, format!("packet 133 is not followed: {cause}")),
        }
        self.greet(riu, radio, train, io);
    }

    /// Packet 143 (3.9.3.6).
    pub(crate) fn obey_neighbour_order(
        &self,
        order: &InfillSession,
        radio: &mut Radio,
        io: &mut Io,
    ) -> Result<(), OrderError> {
        let riu = riu_of(order);
        let why = "ordered by packet 143";
        let partners = radio.partners(Kind::RIU);
        if order.q_riu == Q_RIU::TERMINATE {
            radio.terminate(riu, why, io);
        } else if io.config().mobiles == 1 {
            return Err(OrderError::OneMobile);
        } else if !partners.contains(&riu) {
            let request = radio.ordered(riu, order.nid_radio, why, io)?;
            if partners.len() >= io.config().mobiles {
                radio.terminate_all(Kind::RIU, self.riu(), ANOTHER_IS_DUE, io);
            }
            radio.want(request);
        }
        Ok(())
    }

    /// Tells `peer` that the train is in its area, if it is (3.9.3.10).
    pub(crate) fn greet(&self, peer: EtcsId, radio: &mut Radio, train: &mut Train, io: &mut Io) {
        if let Some(area) = self.area.filter(|area| area.riu == peer) {
            radio.send(peer, area.request(Q_INFILL::ENTER), train, io);
        }
    }

    /// Leaves the area, if `group` belongs to its main signal.
    pub(crate) fn pass(
        &mut self,
        group: NID_LRBG,
        radio: &mut Radio,
        train: &mut Train,
        io: &mut Io,
    ) {
        let ends_here =
            |area: &mut Area| EtcsId::rbc(area.nid_c.0, area.nid_bg.0).number() == group.0;
        if let Some(area) = self.area.take_if(ends_here) {
            radio.send(area.riu, area.request(Q_INFILL::EXIT), train, io);
        }
    }

    /// 3.5.3.8 h, 3.9.3.16 and 5.5.3.1.2.
    pub(crate) fn end(&mut self, why: &str, radio: &mut Radio, io: &mut Io) {
        *self = Self::default();
        radio.terminate_all(Kind::RIU, None, why, io);
    }
}

impl Area {
    /// Message 153.
    fn request(self, q_infill: Q_INFILL) -> Outgoing {
        let request = InfillRequest {
            nid_c: self.nid_c,
            nid_bg: self.nid_bg,
            q_infill,
        };
        Outgoing::new(TrainBody::InfillRequest(request))
    }
}
