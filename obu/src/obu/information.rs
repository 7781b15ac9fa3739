//! Takes each message and balise group through the filters of 4.8, piece by piece.

use super::Obu;
use crate::command::Passage;
use crate::delivery::Delivery;
use crate::error::OrderError;
use crate::filters::{self, Fate, Filters, Turn};
use crate::radio::orders::TransitionOrder;
use crate::radio::session::outbox::Question;
use crate::track::authority::Authority;
use crate::track::linking;
use crate::train::groups::Group;
use etcs_protocol::language::variables::{NID_LRBG, Q_ASPECT, Q_SRSTOP};
use etcs_protocol::language::{TrackBody, TrackContent, TrackMessage, TrackPacket};
use etcs_protocol::modes::{Fact, Facts, Information, Level, Mode, Source};
use etcs_protocol::{EtcsId, Kind};

/// The parts of a delivery that cannot be used yet.
struct Waiting {
    for_level: Delivery,
    for_border: Delivery,
}

fn gives_a_place(content: &TrackContent) -> bool {
    matches!(
        content,
        TrackContent::TrackConditions(_) | TrackContent::NewTrackConditions(_)
    ) || TransitionOrder::of(content).is_some()
}

impl Obu {
    /// The train passes a balise group.
    pub(super) fn pass(&mut self, mut group: Group, packets: Vec<TrackPacket>) {
        self.record_group(group, &packets);
        if let Some(expected) = self
            .track
            .pass(group.id)
            .filter(|_| self.train.mode().has_authority())
        {
            if group.passage == Passage::Single {
                // 3.4.2.3.2
                group.passage = expected.passage;
            } else if group.passage != expected.passage {
                self.transitions
                    .order_trip("a linked balise group is passed in the wrong direction");
            }
        }
        self.train.groups_mut().pass(group);
        self.infill
            .pass(group.id, &mut self.radio, &mut self.train, &mut self.io);
        let mode = self.train.mode();
        let mut applying = packets.iter().filter(|packet| group.admits(packet.q_dir));
        let says_stop = applying.any(|packet| match packet.content {
            TrackContent::StopIfStaffResponsible(Q_SRSTOP::STOP) => mode == Mode::Sr,
            TrackContent::DangerForShunting(Q_ASPECT::STOP) => mode == Mode::Sh,
            _ => false,
        });
        // 3.6.5.1.6: the content comes before the report.
        let switched = self.evaluate(Delivery::by_balise(group, packets, &self.train));
        let supervised = self.train.is_in(Level::One) || self.train.is_in(Level::Two);
        let version = self
            .radio
            .supervising()
            .and_then(|rbc| self.radio.version(rbc));
        if let Some(reason) = self.staff.pass(
            group.id,
            says_stop && supervised,
            mode,
            version.unwrap_or_default(),
        ) {
            self.transitions.order_trip(reason);
        }
        self.settle(switched);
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
        if matches!(
            message.body,
            TrackBody::TrainAccepted | TrackBody::TrainRejected
        ) {
            // Neither has a place, and at X = 1 their group means nothing (6.6.3.3.2).
            message.nid_lrbg = NID_LRBG::UNKNOWN;
        }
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
        let switched = self.evaluate(Delivery::by_radio(peer, message, &self.train));
        self.settle(switched);
    }

    /// Uses, stores or discards each piece of a delivery. True if it has switched the level.
    /// The mode is still to be settled (4.8.5.6).
    pub(super) fn evaluate(&mut self, mut delivery: Delivery) -> bool {
        let group = delivery.group;
        for packet in delivery
            .packets
            .extract_if(.., |packet| !group.admits(packet.q_dir))
        {
            let cause = match group.passage {
                Passage::Single => OrderError::UnknownDirection,
                _ => OrderError::OtherDirection,
            };
            let number = packet.content.number();
            self.io.note(
                delivery.from,
                format!("packet {number} is not followed: {cause}"),
            );
        }
        let is_infill =
            |packet: &TrackPacket| matches!(packet.content, TrackContent::InfillReference(_));
        let infill = delivery
            .packets
            .iter()
            .position(is_infill)
            .map(|index| Delivery {
                packets: delivery.packets.split_off(index),
                ..delivery.emptied()
            });
        let by_rbc = delivery.from.is_some_and(|peer| peer.kind() == Kind::RBC);
        let switched =
            self.evaluate_from(if by_rbc { Source::Rbc } else { Source::Balise }, &delivery);
        if let Some(infill) = infill {
            self.evaluate_infill(infill);
        }
        switched
    }

    /// Infill counts from the group at the next main signal, which linking must have announced
    /// (3.6.2.3.1, 3.8.4.6.4).
    fn evaluate_infill(&mut self, mut infill: Delivery) {
        let Some(TrackContent::InfillReference(signal)) = infill.contents().next() else {
            return;
        };
        match self
            .track
            .linked(linking::identity(signal, infill.group.id))
        {
            Some(group) => {
                infill.reference = group.at;
                self.evaluate_from(Source::Infill, &infill);
            }
            None => {
                let why = "no linking announces its main signal";
                self.io.note(
                    infill.from,
                    format!("infill is discarded by 3.8.4.6.4, because {why}"),
                );
            }
        }
    }

    fn evaluate_from(&mut self, source: Source, delivery: &Delivery) -> bool {
        let mut waiting = Waiting {
            for_level: delivery.emptied(),
            for_border: delivery.emptied(),
        };
        let mut packets: Vec<&TrackPacket> = delivery.packets.iter().collect();
        packets.sort_by_key(|packet| (Turn::of(packet), packet.content.number()));
        let main = Information::of_message(&delivery.body);
        if main.is_some_and(Information::takes_its_packets_along) {
            // The train never asks for Supervised Manoeuvre, so this answers no request of it.
            packets.retain(|packet| Turn::of(packet) == Turn::Authority);
        }
        for packet in packets
            .iter()
            .filter(|packet| Turn::of(packet) < Turn::Authority)
        {
            self.evaluate_packet(packet, source, delivery, &mut waiting);
        }
        self.evaluate_main(source, delivery, &mut waiting);
        for packet in packets
            .iter()
            .filter(|packet| Turn::of(packet) > Turn::Authority)
        {
            self.evaluate_packet(packet, source, delivery, &mut waiting);
        }
        self.hold(waiting, source, delivery);
        // 4.8.1.3.1: an immediate order counts as an announcement for the rest of its message.
        let orders_level = packets.iter().any(|packet| Turn::of(packet) == Turn::Level);
        orders_level && self.switch_level()
    }

    fn evaluate_packet(
        &mut self,
        packet: &TrackPacket,
        source: Source,
        delivery: &Delivery,
        waiting: &mut Waiting,
    ) {
        let content = &packet.content;
        let Some(information) = Information::of_packet(content) else {
            return;
        };
        let facts = filters::facts_of(
            content,
            delivery,
            self.radio.accepting(),
            self.track.inhibits_restrictions(),
        );
        let number = content.number();
        match self
            .filters(delivery.from)
            .apply(information, source, facts)
        {
            Fate::Used => {
                if let Err(cause) = self.route_packet(content, delivery) {
                    self.io.note(
                        delivery.from,
                        format!("packet {number} is not followed: {cause}"),
                    );
                }
            }
            Fate::WaitsForLevel => waiting.for_level.packets.push(packet.clone()),
            Fate::WaitsForBorder => waiting.for_border.packets.push(packet.clone()),
            Fate::Discarded(clause, why) => {
                self.io.note(
                    delivery.from,
                    format!("packet {number} is discarded by {clause}, because {why}"),
                );
                if facts.has(Fact::EstablishesSession)
                    && matches!(self.train.mode(), Mode::Sh | Mode::Ps)
                {
                    // 4.8.4, exception 3
                    self.radio.store_contact(content, &mut self.io);
                }
            }
        }
    }

    /// The message itself or a balise group's authority, with the packets that belong to it.
    fn evaluate_main(&mut self, source: Source, delivery: &Delivery, waiting: &mut Waiting) {
        let own = || {
            delivery
                .packets
                .iter()
                .filter(|packet| Turn::of(packet) == Turn::Authority)
        };
        let level_1 =
            own().find(|packet| matches!(packet.content, TrackContent::Level1Authority(_)));
        let (information, name) = match (Information::of_message(&delivery.body), level_1) {
            (Some(information), _) => (Some(information), delivery.name()),
            (None, Some(packet)) => (Information::of_packet(&packet.content), "packet 12".into()),
            (None, None) => return,
        };
        let Some(information) = information else {
            return;
        };
        let authority = Authority::of(delivery, self.io.now());
        let from = if source == Source::Infill {
            delivery.reference
        } else {
            self.train.front()
        };
        // An accepting RBC's profiles wait with its authority, which is judged at the border.
        let filters = self.filters(delivery.from);
        let is_uncovered =
            |new| filters.bystander.is_none() && !self.track.covers(from, new, delivery);
        let facts = level_1
            .map_or(Facts::default(), |packet| Facts::of_packet(&packet.content))
            .with(
                Fact::Uncovered,
                authority.as_ref().is_some_and(is_uncovered),
            )
            .with(Fact::AnswersOldRequest, self.answers_old_request(delivery));
        let set = match filters.apply(information, source, facts) {
            Fate::Used => return self.route_main(information, authority, delivery),
            Fate::WaitsForLevel => &mut waiting.for_level,
            Fate::WaitsForBorder => &mut waiting.for_border,
            Fate::Discarded(clause, why) => {
                return self.io.note(
                    delivery.from,
                    format!("{name} is discarded by {clause}, because {why}"),
                );
            }
        };
        set.body = delivery.body.clone();
        set.packets.extend(own().cloned());
    }

    fn answers_old_request(&self, delivery: &Delivery) -> bool {
        let session = delivery.from.and_then(|peer| self.radio.session(peer));
        match delivery.body {
            TrackBody::SmAuthorisation(_) | TrackBody::SmRefused(_) => true,
            TrackBody::ShuntingAuthorised(stamp) | TrackBody::ShuntingRefused(stamp) => {
                session.is_some_and(|session| session.has_asked_again(Question::Shunting, stamp))
            }
            _ => false,
        }
    }

    fn hold(&mut self, waiting: Waiting, source: Source, delivery: &Delivery) {
        let Waiting {
            mut for_level,
            for_border,
        } = waiting;
        let mut tell = |what: &str, pushes_out: bool| {
            let lost = if pushes_out {
                ", and the oldest that waited is discarded by 4.8.5.3"
            } else {
                ""
            };
            self.io.note(
                delivery.from,
                format!("{} waits for the {what}{lost}", delivery.name()),
            );
        };
        if !for_level.is_empty() {
            if source == Source::Infill {
                // Packet 136 must come first again, to mark the rest as infill.
                for_level.packets.sort_by_key(|packet| {
                    !matches!(packet.content, TrackContent::InfillReference(_))
                });
            }
            let pushes_out = self.levels.hold(for_level);
            if pushes_out || !self.levels.is_due(&self.train) {
                tell("new level", pushes_out);
            }
        }
        if !for_border.is_empty() {
            tell("border", self.radio.hold(for_border));
        }
    }

    /// The train's present state, for what comes from `peer`.
    fn filters(&self, peer: Option<EtcsId>) -> Filters {
        let session = peer.and_then(|peer| self.radio.session(peer));
        let recognised = self.transitions.is_exit_recognised() && !self.train.is_in(Level::One);
        let facts = Facts::default()
            .with(Fact::Level1Announced, self.levels.announces(Level::One))
            .with(Fact::Level2Announced, self.levels.announces(Level::Two))
            .with(Fact::LevelOrderPending, self.levels.order().is_some())
            .with(
                Fact::TrainDataUnacknowledged,
                session.is_some_and(|session| session.awaits_first_data_ack()),
            )
            .with(Fact::NoTrainData, !self.mission.has_train_data())
            .with(Fact::DeskClosed, self.mission.is_desk_closed())
            .with(Fact::EmergencyStop, self.track.stops().any())
            .with(Fact::TripExitUnrecognised, !recognised)
            .with(Fact::OverrideActive, self.staff.is_overriding());
        Filters {
            // Until a level is entered, the train is taken to be where a radio is of use.
            level: self.train.level().unwrap_or(Level::Two),
            mode: self.train.mode(),
            facts,
            bystander: peer.and_then(|peer| self.radio.bystander(peer)),
            awaits_border: self.radio.accepting().is_some(),
        }
    }
}
