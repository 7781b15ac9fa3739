//! Hands each accepted message and packet to the part that it is for.

use super::Obu;
use crate::delivery::Delivery;
use crate::driver;
use crate::error::OrderError;
use crate::levels::LevelOrder;
use crate::radio::Outgoing;
use crate::radio::orders::{SessionOrder, TransitionOrder};
use crate::radio::session::outbox::Question;
use crate::radio::session::repetitions::Repeated;
use crate::reports::Reports;
use crate::track::authority::Authority;
use crate::track::stops;
use etcs_link::Digits;
use etcs_protocol::EtcsId;
use etcs_protocol::language::bodies::{ConditionalStop, SrAuthorisation};
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackContent, TrainBody};
use etcs_protocol::modes::{Information, Mode};

impl Obu {
    /// A message itself, or a balise group's authority.
    pub(super) fn route_main(
        &mut self,
        information: Information,
        authority: Option<Authority>,
        delivery: &Delivery,
    ) {
        match (information, authority, delivery.from) {
            // 4.6.3, conditions 18 and 67
            (Information::SignalSpeed, ..) if self.staff.is_overriding() => {}
            (Information::SignalSpeed, ..) => {
                self.transitions.order_trip("a balise group orders a trip")
            }
            (Information::Authority, Some(authority), _) => {
                self.take_authority(authority, delivery)
            }
            (Information::ShortenRequest, Some(authority), Some(peer)) => {
                // 3.8.6.1
                let stops_at = self.train.front()
                    + driver::stopping_distance(self.train.movement(), &self.config().driver);
                let answer = if stops_at <= authority.end {
                    self.take_authority(authority, delivery);
                    TrainBody::ShorteningGranted(delivery.stamp)
                } else {
                    TrainBody::ShorteningRejected(delivery.stamp)
                };
                self.send(peer, Outgoing::new(answer));
            }
            (_, _, Some(peer)) => self.route_body(peer, delivery),
            _ => {}
        }
    }

    fn take_authority(&mut self, authority: Authority, delivery: &Delivery) {
        if self.train.groups().find(delivery.group.id).is_none() {
            let why = "it refers to no balise group";
            return self.io.note(
                delivery.from,
                format!("the authority is discarded by 3.8.3.9, because {why}"),
            );
        }
        self.track.grant(authority);
        self.staff
            .list_for_shunting(delivery.contents(), delivery.group.id);
        // 5.8.4.1.1
        if !matches!(self.train.mode(), Mode::Un | Mode::Sn) {
            self.staff.end_override();
        }
        self.requests.end_start();
        self.transitions.unforce();
    }

    fn route_body(&mut self, peer: EtcsId, delivery: &Delivery) {
        let Self {
            radio, train, io, ..
        } = self;
        match delivery.body {
            TrackBody::TrainAccepted | TrackBody::PositionConfirmed => {
                self.mission.accepted(peer, radio, train, io)
            }
            TrackBody::TrainRejected => self.mission.rejected(peer, radio, train, io),
            TrackBody::TrainDataAck(stamp) => {
                let may_start = self.mission.data_acknowledged(peer, stamp, radio, io);
                if may_start {
                    self.requests.select_start();
                }
            }
            TrackBody::SrAuthorisation(ref body) => self.authorise_sr(body, delivery),
            TrackBody::TripExitRecognised => {
                radio.stop_repeating(Repeated::PostTrip);
                self.transitions.recognise_exit();
                self.start_after_trip();
            }
            TrackBody::ConditionalStop(ref stop) => self.conditional_stop(peer, stop, delivery),
            TrackBody::UnconditionalStop(stop) => {
                self.track.unconditional_stop(stop);
                self.transitions
                    .order_trip(format!("unconditional emergency stop {}", stop.0));
                self.acknowledge_stop(peer, stop, Q_EMERGENCYSTOP::NOT_RELEVANT);
            }
            TrackBody::StopRevocation(stop) => {
                self.track.revoke_stop(stop);
                io.note(peer, format!("emergency stop {} is revoked", stop.0));
                self.start_after_trip();
            }
            TrackBody::TrackAheadFreeRequest(ref request)
                if delivery.group.admits(request.q_dir) =>
            {
                self.send(peer, Outgoing::new(TrainBody::TrackAheadFree));
            }
            TrackBody::ShuntingAuthorised(stamp)
                if radio.takes_answer(peer, Question::Shunting, stamp, io) =>
            {
                self.change_mode(Mode::Sh);
                self.staff
                    .list_for_shunting(delivery.contents(), delivery.group.id);
            }
            TrackBody::ShuntingRefused(stamp)
                if radio.takes_answer(peer, Question::Shunting, stamp, io) =>
            {
                io.note(peer, "shunting is refused");
            }
            TrackBody::CoordinateAssignment(orientation) => {
                train.groups_mut().assign(delivery.group.id, orientation)
            }
            _ => {}
        }
    }

    /// The driver selects "start" as soon as that is offered (5.11.2.2, S140).
    fn start_after_trip(&mut self) {
        if self.train.mode() == Mode::Pt
            && self.transitions.is_exit_recognised()
            && !self.track.stops().any()
        {
            self.requests.select_start();
        }
    }

    fn authorise_sr(&mut self, body: &SrAuthorisation, delivery: &Delivery) {
        let end = match body.d_sr {
            D_SR::INFINITE => None,
            D_SR(count) => Some(self.train.front() + body.q_scale.distance(count)),
        };
        self.staff
            .authorise(end, delivery.contents(), delivery.group.id);
        self.requests.end_start();
        if self.train.mode() != Mode::Sr {
            self.transitions.propose(Mode::Sr);
        }
    }

    fn conditional_stop(&mut self, peer: EtcsId, stop: &ConditionalStop, delivery: &Delivery) {
        if !delivery.group.admits(stop.q_dir) {
            let text =
                "message 15 is not followed: it is not for the train's direction (3.6.3.1.3)";
            return self.io.note(peer, text);
        }
        let place = delivery.reference + stop.q_scale.distance(stop.d_emergencystop.0);
        let answer = self
            .track
            .conditional_stop(stop.nid_em, place, delivery.received_at);
        let outcome = stops::describe(answer);
        self.io.note(
            peer,
            format!("conditional emergency stop {} is {outcome}", stop.nid_em.0),
        );
        self.acknowledge_stop(peer, stop.nid_em, answer);
    }

    fn acknowledge_stop(&mut self, peer: EtcsId, stop: NID_EM, answer: Q_EMERGENCYSTOP) {
        if let Some(version) = self.radio.version(peer) {
            self.send(
                peer,
                Outgoing::new(stops::acknowledgement(stop, answer, version)),
            );
        }
    }

    pub(super) fn route_packet(
        &mut self,
        content: &TrackContent,
        delivery: &Delivery,
    ) -> Result<(), OrderError> {
        let reference = delivery.reference;
        if let Some(order) = SessionOrder::of(content) {
            self.check_awake(order.q_sleepsession)?;
            return self
                .radio
                .obey_session_order(order, delivery.from, &mut self.io);
        }
        if let Some(order) = TransitionOrder::of(content) {
            self.check_awake(order.q_sleepsession)?;
            if matches!(self.train.mode(), Mode::Sh | Mode::Ps) {
                // 4.8.4, exception 8
                self.radio.store_contact(content, &mut self.io);
                return Ok(());
            }
            return self.radio.obey_transition_order(
                order,
                reference + order.distance,
                &mut self.io,
            );
        }
        let Self {
            radio, train, io, ..
        } = self;
        match content {
            TrackContent::NetworkOrder(order) => {
                let kind = order.q_networktype.unwrap_or(Q_NETWORKTYPE::GSM_R);
                radio.order_network(Some(kind), order.nid_mn.map(|id| Digits(id.0.into())), io);
            }
            TrackContent::NetworkType(kind) => radio.order_network(Some(*kind), None, io),
            TrackContent::NationalValues(values) => {
                self.national_values.announce(values, reference)
            }
            TrackContent::LevelTransition(packet) => {
                if let Some(order) = LevelOrder::announced(packet, reference, train) {
                    self.levels.take_order(order, train.mode());
                }
            }
            TrackContent::ConditionalTransition(packet) => {
                if let Some(order) = LevelOrder::conditional(packet, train) {
                    self.levels.take_order(order, train.mode());
                }
            }
            // Packet 206 takes its place (6.6.3.2.3, translation 9).
            TrackContent::TrackConditions(_)
                if delivery
                    .contents()
                    .any(|other| matches!(other, TrackContent::NewTrackConditions(_))) => {}
            TrackContent::TrackConditions(list) => self.holes.announce(list, reference),
            TrackContent::NewTrackConditions(list) => self.holes.announce_at_1_1(list, reference),
            TrackContent::RequestParameters(parameters) => self.requests.set_parameters(parameters),
            TrackContent::ReportParameters(parameters) => {
                self.reports = Reports::new(parameters, reference, train, io.now());
                if parameters.m_loc == M_LOC::NOW {
                    radio.report(train, io);
                }
            }
            TrackContent::InfillArea(area) => self.infill.announce(area, reference),
            TrackContent::InfillSession(order) => {
                self.infill.obey_neighbour_order(order, radio, io)?
            }
            TrackContent::PlainText(packet) | TrackContent::OldPlainText(packet) => {
                let text: String = packet
                    .text
                    .0
                    .iter()
                    .map(|character| char::from(character.0))
                    .collect();
                io.note(delivery.from, format!("text for the driver: {text}"));
            }
            _ => self.track.store(content, delivery),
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
