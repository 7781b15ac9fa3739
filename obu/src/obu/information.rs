//! Hands each message and packet, from the radio or a balise group, to the part that it is for.

use super::Obu;
use crate::authority::{self, Offer};
use crate::command::Passage;
use crate::error::OrderError;
use crate::radio::Outgoing;
use crate::radio::orders::{SessionOrder, TransitionOrder};
use crate::radio::session::outbox::Question;
use crate::reports::Reports;
use crate::train::groups::Group;
use etcs_link::{Digits, Event, Reaction};
use etcs_protocol::EtcsId;
use etcs_protocol::language::bodies::ConditionalStop;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackContent, TrackMessage, TrackPacket, TrainBody};
use etcs_protocol::modes::{Level, Mode};

/// When a packet takes effect among those of its message, whose own order must not matter
/// (8.4.1.3).
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Network(u8),
    EndsSession,
    StartsSession,
    Other(u8),
}

impl Turn {
    fn of(content: &TrackContent) -> Self {
        match (content, SessionOrder::of(content)) {
            (TrackContent::NetworkOrder(_) | TrackContent::NetworkType(_), _) => {
                Self::Network(content.number())
            }
            (_, Some(order)) if order.terminates() => Self::EndsSession,
            (_, Some(_)) => Self::StartsSession,
            (_, None) => Self::Other(content.number()),
        }
    }
}

fn gives_a_place(content: &TrackContent) -> bool {
    matches!(
        content,
        TrackContent::TrackConditions(_) | TrackContent::NewTrackConditions(_)
    ) || TransitionOrder::of(content).is_some()
}

impl Obu {
    /// The train passes a balise group.
    pub(super) fn pass(&mut self, group: Group, packets: &[TrackPacket]) {
        self.train.groups_mut().pass(group);
        self.infill
            .pass(group.id, &mut self.radio, &mut self.train, &mut self.io);
        // 3.6.5.1.6: the content comes before the report.
        self.route_packets(packets, group, None);
        if self.reports.at_groups() {
            self.report();
        }
        // A driver in Staff Responsible would now select "start".
        if self.train.mode() == Mode::Sr && self.train.is_in(Level::Two) {
            self.requests.select_start();
        }
    }

    /// Acts on a consistent message.
    pub(super) fn route_message(&mut self, peer: EtcsId, mut message: TrackMessage) {
        if let Some(session) = self.radio.session_mut(peer)
            && !session.takes_reference(message.nid_lrbg)
        {
            for packet in message
                .packets
                .extract_if(.., |packet| gives_a_place(&packet.content))
            {
                let number = packet.content.number();
                let text = format!("packet {number} gives a place, but NID_LRBG is unknown");
                self.io.blame(peer, "3.6.2.2.2.3", text);
            }
        }
        let message = self.radio.filter(peer, message, &mut self.io);
        let group = self.train.reference(message.nid_lrbg);
        self.route_body(peer, &message, group);
        self.route_packets(&message.packets, group, Some(peer));
    }

    fn route_body(&mut self, peer: EtcsId, message: &TrackMessage, group: Group) {
        let Self {
            radio, train, io, ..
        } = self;
        let awaits_authority = matches!(train.mode(), Mode::Sb | Mode::Sr | Mode::Pt);
        match message.body {
            TrackBody::TrainAccepted | TrackBody::PositionConfirmed => {
                self.mission.accepted(peer, radio, train, io);
            }
            TrackBody::TrainRejected => self.mission.rejected(peer, radio, train, io),
            TrackBody::TrainDataAck(stamp) => {
                let may_start = self.mission.data_acknowledged(peer, stamp, radio, io);
                if may_start {
                    self.requests.select_start();
                }
            }
            TrackBody::SrAuthorisation(_) if self.mission.takes_authority() && awaits_authority => {
                self.delete_authority();
                self.change_mode(Mode::Sr);
            }
            TrackBody::MovementAuthority | TrackBody::ShiftedAuthority(_)
                if self.mission.takes_authority() =>
            {
                let Some(offer) = Offer::of(message, group) else {
                    return;
                };
                if train.groups().find(group.id).is_none() {
                    let text = "the authority is not followed: it refers to no balise group";
                    return io.note(peer, text);
                }
                self.authority.grant(offer, io.now());
                self.requests.end_start();
                if awaits_authority {
                    self.change_mode(Mode::Fs);
                }
            }
            TrackBody::ShortenRequest => {
                let offer = Offer::of(message, group);
                let answer = if offer.is_some_and(|offer| self.authority.shorten(offer, train)) {
                    TrainBody::ShorteningGranted(message.t_train)
                } else {
                    TrainBody::ShorteningRejected(message.t_train)
                };
                self.send(peer, Outgoing::new(answer));
            }
            TrackBody::ConditionalStop(ref stop) => self.conditional_stop(peer, stop, group),
            TrackBody::UnconditionalStop(nid_em) => {
                let reason = format!("unconditional emergency stop {}", nid_em.0);
                io.emit(Event::Reaction {
                    reaction: Reaction::Trip,
                    reason,
                });
                self.acknowledge_stop(peer, nid_em, Q_EMERGENCYSTOP::NOT_RELEVANT);
            }
            TrackBody::StopRevocation(nid_em) => {
                io.note(peer, format!("emergency stop {} is revoked", nid_em.0));
            }
            TrackBody::TrackAheadFreeRequest(ref request) if group.admits(request.q_dir) => {
                self.send(peer, Outgoing::new(TrainBody::TrackAheadFree));
            }
            TrackBody::ShuntingAuthorised(stamp) => self.shunting_answer(peer, stamp, true),
            TrackBody::ShuntingRefused(stamp) => self.shunting_answer(peer, stamp, false),
            TrackBody::CoordinateAssignment(orientation) => {
                train.groups_mut().assign(group.id, orientation);
            }
            _ => {}
        }
    }

    fn shunting_answer(&mut self, peer: EtcsId, stamp: T_TRAIN, granted: bool) {
        let Some(session) = self.radio.session_mut(peer) else {
            return;
        };
        if !session.takes_answer(Question::Shunting, stamp, &mut self.io) {
            return;
        }
        if granted {
            self.change_mode(Mode::Sh);
        } else {
            self.io.note(peer, "shunting is refused");
        }
    }

    fn conditional_stop(&mut self, peer: EtcsId, stop: &ConditionalStop, group: Group) {
        if !group.admits(stop.q_dir) {
            let text = "message 15 is not followed: it is not for the train's direction";
            return self.io.note(peer, text);
        }
        let answer = self.authority.conditional_stop(stop, group, &self.train);
        let outcome = authority::describe_stop(answer);
        self.io.note(
            peer,
            format!("conditional emergency stop {} is {outcome}", stop.nid_em.0),
        );
        self.acknowledge_stop(peer, stop.nid_em, answer);
    }

    fn acknowledge_stop(&mut self, peer: EtcsId, nid_em: NID_EM, answer: Q_EMERGENCYSTOP) {
        if let Some(version) = self.radio.version(peer) {
            self.send(
                peer,
                Outgoing::new(authority::stop_ack(nid_em, answer, version)),
            );
        }
    }

    /// Obeys packets that refer to `group`. `from` is the trackside, or none for a balise.
    fn route_packets(&mut self, packets: &[TrackPacket], group: Group, from: Option<EtcsId>) {
        let mut packets: Vec<&TrackPacket> = packets.iter().collect();
        packets.sort_by_key(|packet| Turn::of(&packet.content));
        for packet in packets {
            let result = if group.admits(packet.q_dir) {
                self.route_packet(&packet.content, group, from)
            } else if group.passage == Passage::Single {
                Err(OrderError::UnknownDirection)
            } else {
                Err(OrderError::OtherDirection)
            };
            if let Err(cause) = result {
                let number = packet.content.number();
                self.io
                    .note(from, format!("packet {number} is not followed: {cause}"));
            }
        }
    }

    fn route_packet(
        &mut self,
        content: &TrackContent,
        group: Group,
        from: Option<EtcsId>,
    ) -> Result<(), OrderError> {
        if let Some(order) = SessionOrder::of(content) {
            self.check_awake(order.q_sleepsession)?;
            return self.radio.obey_session_order(order, from, &mut self.io);
        }
        if let Some(order) = TransitionOrder::of(content) {
            self.check_awake(order.q_sleepsession)?;
            return self.radio.obey_transition_order(
                order,
                group.at + order.distance,
                &mut self.io,
            );
        }
        let Self {
            radio, train, io, ..
        } = self;
        let by_radio = from.is_some();
        match content {
            TrackContent::NetworkOrder(order) => {
                let kind = order.q_networktype.unwrap_or(Q_NETWORKTYPE::GSM_R);
                radio.order_network(Some(kind), order.nid_mn.map(|id| Digits(id.0.into())), io);
            }
            TrackContent::NetworkType(kind) => radio.order_network(Some(*kind), None, io),
            TrackContent::NationalValues(values) => self.national_values.announce(values, group),
            TrackContent::TrackConditions(list) => self.holes.announce(list, group),
            TrackContent::NewTrackConditions(list) => self.holes.announce_at_1_1(list, group),
            TrackContent::RequestParameters(parameters) if by_radio => {
                self.requests.set_parameters(parameters);
            }
            TrackContent::ReportParameters(parameters) if by_radio => {
                self.reports = Reports::new(parameters, group, train, io.now());
                if parameters.m_loc == M_LOC::NOW {
                    radio.report(train, io);
                }
            }
            TrackContent::InfillArea(area) if !by_radio => {
                self.infill.announce(area, group, train)?
            }
            TrackContent::InfillSession(order) if by_radio => {
                self.infill.obey_neighbour_order(order, radio, io)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn check_awake(&self, q_sleepsession: Q_SLEEPSESSION) -> Result<(), OrderError> {
        if self.train.mode() == Mode::Sl && q_sleepsession == Q_SLEEPSESSION::IGNORE {
            return Err(OrderError::Sleeping);
        }
        Ok(())
    }
}
