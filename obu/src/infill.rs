//! Sessions with radio infill units (Subset-026 3.9.3).

use crate::Obu;
use crate::train::{Group, Level};
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::bodies::InfillRequest;
use etcs_protocol::language::track::{InfillArea, InfillSession};
use etcs_protocol::language::variables::{NID_BG, NID_C, NID_LRBG, Q_INFILL};
use etcs_protocol::{EtcsId, Kind};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Infill {
    /// An order and the place at which it is carried out.
    pub(crate) order: Option<(i64, InfillArea)>,
    /// The RIU of the area that the train is in, and the main signal that ends it.
    pub(crate) area: Option<(EtcsId, NID_C, NID_BG)>,
}

fn riu(order: &InfillSession) -> EtcsId {
    EtcsId::rbc(order.nid_c.0, order.nid_riu.0).with_kind(Kind::RIU)
}

impl Obu {
    /// Packet 133.
    pub(crate) fn announce_infill(
        &mut self,
        area: &InfillArea,
        group: Group,
    ) -> Result<(), String> {
        if self.train.level != Some(Level::One) {
            return Err("radio infill is for level 1 only".into());
        }
        self.infill.order = Some((
            group.at + area.q_scale.millimetres(area.d_infill.0),
            area.clone(),
        ));
        Ok(())
    }

    /// 3.9.3.5
    pub(crate) fn advance_infill(&mut self) {
        let Some((_, area)) = self
            .infill
            .order
            .take_if(|order| order.0 <= self.train.front)
        else {
            return;
        };
        let peer = riu(&area.session);
        if area.session.q_riu.0 == 0 {
            // 3.5.4.3: the attempts to reconnect stop here.
            let why = "ordered by packet 133";
            let lost = self
                .sessions
                .iter_mut()
                .filter(|session| session.peer() == peer && !session.is_up());
            lost.for_each(|session| session.end(why, &mut self.io));
            return self.terminate(peer, why);
        }
        self.keep_only(Some(peer));
        self.infill.area = Some((peer, area.nid_c, area.nid_bg));
        match self.ordered(self.request(peer, area.session.nid_radio, "ordered by packet 133")) {
            Ok(request) => self.want(request),
            Err(cause) => self
                .io
                .note(peer, format!("packet 133 is not followed: {cause}")),
        }
        self.tell_riu(peer, 0);
    }

    fn keep_only(&mut self, keep: Option<EtcsId>) {
        for peer in self
            .partners(Kind::RIU)
            .into_iter()
            .filter(|&peer| Some(peer) != keep)
        {
            self.terminate(peer, "another RIU is due");
        }
    }

    /// Packet 143 (3.9.3.6).
    pub(crate) fn neighbouring_riu(&mut self, order: &InfillSession) -> Result<(), String> {
        let (peer, partners) = (riu(order), self.partners(Kind::RIU));
        if order.q_riu.0 == 0 {
            self.terminate(peer, "ordered by packet 143");
        } else if self.mobiles.len() < 2 {
            return Err("there is only one mobile (3.9.3.6.1)".into());
        } else if !partners.contains(&peer) {
            let request =
                self.ordered(self.request(peer, order.nid_radio, "ordered by packet 143"))?;
            if partners.len() > 1 {
                self.keep_only(self.infill.area.map(|area| area.0));
            }
            self.want(request);
        }
        Ok(())
    }

    /// Message 153, if `peer` serves the present area: 0 on entering it, 1 on leaving (3.9.3.10).
    pub(crate) fn tell_riu(&mut self, peer: EtcsId, q_infill: u8) {
        if let Some((_, nid_c, nid_bg)) = self.infill.area.filter(|area| area.0 == peer) {
            self.send(
                peer,
                TrainBody::InfillRequest(InfillRequest {
                    nid_c,
                    nid_bg,
                    q_infill: Q_INFILL(q_infill),
                }),
                None,
                None,
            );
        }
    }

    pub(crate) fn leave_infill_at(&mut self, group: NID_LRBG) {
        if let Some((peer, ..)) = self
            .infill
            .area
            .filter(|(_, nid_c, nid_bg)| EtcsId::rbc(nid_c.0, nid_bg.0).number() == group.0)
        {
            self.tell_riu(peer, 1);
            self.infill.area = None;
        }
    }

    /// 3.5.3.8 h, 3.9.3.16 and 5.5.3.1.2.
    pub(crate) fn end_infill(&mut self, why: &str) {
        self.infill = Infill::default();
        self.terminate_all(Kind::RIU, why);
    }
}
