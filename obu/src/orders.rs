//! What the packets of a radio message or a balise group order.

use crate::Obu;
use crate::session::Request;
use crate::train::{Group, Mode};
use etcs_link::{Digits, Event};
use etcs_protocol::language::track::{RbcTransition, SessionManagement};
use etcs_protocol::language::variables::{NID_LRBG, NID_RADIO};
use etcs_protocol::language::{TrackContent, TrackMessage, TrackPacket};
use etcs_protocol::{EtcsId, Finding, Gravity, Kind};

/// Packet 42, or its twin without a telephone number (7.4.2.7.2).
pub(crate) fn session_order(content: &TrackContent) -> Option<SessionManagement> {
    match content {
        TrackContent::SessionManagement(order) => Some(order.clone()),
        TrackContent::FrmcsSession(order) => Some(SessionManagement {
            q_rbc: order.q_rbc,
            nid_c: order.nid_c,
            nid_rbc: order.nid_rbc,
            nid_radio: NID_RADIO::SHORT_NUMBER,
            q_sleepsession: order.q_sleepsession,
        }),
        _ => None,
    }
}

/// Packet 131, or its twin without a telephone number (7.4.2.7.1).
fn transition_order(content: &TrackContent) -> Option<RbcTransition> {
    match content {
        TrackContent::RbcTransition(order) => Some(order.clone()),
        TrackContent::FrmcsTransition(order) => Some(RbcTransition {
            q_scale: order.q_scale,
            d_rbctr: order.d_rbctr,
            nid_c: order.nid_c,
            nid_rbc: order.nid_rbc,
            nid_radio: NID_RADIO::SHORT_NUMBER,
            q_sleepsession: order.q_sleepsession,
        }),
        _ => None,
    }
}

impl Obu {
    /// Obeys packets that refer to `group`. `from` is the trackside, or none for a balise.
    pub(crate) fn obey(&mut self, packets: &[TrackPacket], group: Group, from: Option<EtcsId>) {
        let mut packets: Vec<&TrackPacket> = packets.iter().collect();
        // Their order in the message must not matter (8.4.1.3): the network comes first, then
        // what ends sessions, then what starts them.
        packets.sort_by_key(|packet| {
            match (packet.content.number(), session_order(&packet.content)) {
                (45 | 245, _) => (0, packet.content.number()),
                (_, Some(order)) => (1, order.q_rbc.0),
                (number, None) => (2, number),
            }
        });
        for packet in packets {
            let result = match group.admits(packet.q_dir) {
                true => self.obey_one(&packet.content, group, from),
                false if group.nominal.is_some() => {
                    Err("it is for the other direction (3.6.3.1.3)".into())
                }
                false => {
                    Err("it is for one direction, and the train's is not known (3.6.3.1.4)".into())
                }
            };
            if let Err(cause) = result {
                self.io.note(
                    from,
                    format!(
                        "packet {} is not followed: {cause}",
                        packet.content.number()
                    ),
                );
            }
        }
    }

    /// Once an RBC has used a balise group, places that refer to none mean nothing (3.6.2.2.2.3).
    pub(crate) fn drop_placeless(&mut self, peer: EtcsId, message: &mut TrackMessage) {
        let Some(session) = self
            .sessions
            .iter_mut()
            .find(|session| session.peer() == peer)
        else {
            return;
        };
        let unknown = message.nid_lrbg == NID_LRBG::UNKNOWN;
        session.referenced |= !unknown;
        if unknown && session.referenced && peer.kind() == Kind::RBC {
            let has_place = |content: &TrackContent| {
                matches!(content.number(), 68 | 206) || transition_order(content).is_some()
            };
            for packet in message
                .packets
                .extract_if(.., |packet| has_place(&packet.content))
            {
                let text = format!(
                    "packet {} gives a place, but NID_LRBG is unknown",
                    packet.content.number()
                );
                self.io.emit(Event::finding(
                    peer,
                    Finding::new(Gravity::Fatal, "3.6.2.2.2.3", text),
                ));
            }
        }
    }

    fn obey_one(
        &mut self,
        content: &TrackContent,
        group: Group,
        from: Option<EtcsId>,
    ) -> Result<(), String> {
        if let Some(order) = session_order(content) {
            return self.manage(&order, from);
        }
        if let Some(order) = transition_order(content) {
            self.awake_for(order.q_sleepsession.0)?;
            return self.order_handover(
                EtcsId::rbc(order.nid_c.0, order.nid_rbc.0),
                order.nid_radio,
                group.at + order.q_scale.millimetres(order.d_rbctr.0),
            );
        }
        match content {
            TrackContent::NetworkOrder(order) => self.order_network(
                Some(order.q_networktype.map_or(2, |kind| kind.0)),
                order.nid_mn.map(|id| Digits(id.0.into())),
            ),
            TrackContent::NetworkType(kind) => self.order_network(Some(kind.0), None),
            TrackContent::NationalValues(values) => self.supervision.announce(values, group),
            TrackContent::TrackConditions(list) => {
                let conditions = list
                    .first
                    .iter()
                    .chain(list.more.iter().flatten())
                    .map(|item| (&item.stretch, item.m_trackcond.0));
                self.announce_holes(list.q_scale, list.d_trackinit, conditions, group);
            }
            TrackContent::NewTrackConditions(list) => {
                let conditions = list
                    .first
                    .iter()
                    .chain(list.more.iter().flatten())
                    .map(|item| (&item.stretch, item.m_trackcondbc.0));
                self.announce_holes(list.q_scale, list.d_trackinit, conditions, group);
            }
            TrackContent::RequestParameters(parameters) if from.is_some() => {
                self.authority.parameters = Some(parameters.clone())
            }
            TrackContent::ReportParameters(parameters) if from.is_some() => {
                self.set_reports(parameters, group)
            }
            TrackContent::InfillArea(area) if from.is_none() => {
                self.announce_infill(area, group)?
            }
            TrackContent::InfillSession(order) if from.is_some() => self.neighbouring_riu(order)?,
            _ => {}
        }
        Ok(())
    }

    fn awake_for(&self, q_sleepsession: u8) -> Result<(), String> {
        if self.train.mode == Mode::Sl && q_sleepsession == 0 {
            Err("the unit is sleeping, and Q_SLEEPSESSION is 0".into())
        } else {
            Ok(())
        }
    }

    /// An order leads to no attempt while no mobile is registered (3.5.6.7, 3.5.6.8).
    pub(crate) fn ordered(&self, request: Result<Request, String>) -> Result<Request, String> {
        if self.is_registered() {
            request
        } else {
            Err("no mobile is registered to a radio network (3.5.6.7)".into())
        }
    }

    fn manage(&mut self, order: &SessionManagement, from: Option<EtcsId>) -> Result<(), String> {
        self.awake_for(order.q_sleepsession.0)?;
        let (id, why) = (
            EtcsId::rbc(order.nid_c.0, order.nid_rbc.0),
            "ordered by the trackside",
        );
        if order.q_rbc.0 == 1 {
            let request = self.ordered(if id.is_unknown() {
                self.last_known(why)
            } else {
                self.request(id, order.nid_radio, why)
            })?;
            self.establish(request);
            return Ok(());
        }
        let peer = if id.is_unknown() {
            from.or(self.memory.rbc)
        } else {
            Some(id)
        };
        let peer = peer
            .filter(|peer| self.partners(Kind::RBC).contains(peer))
            .ok_or_else(|| format!("there is no session with {id} to terminate"))?;
        self.terminate(peer, why);
        // The accepting RBC has cancelled the handover (3.15.1.4.4).
        self.handover
            .take_if(|handover| handover.accepting == peer && !handover.front_passed);
        Ok(())
    }
}
