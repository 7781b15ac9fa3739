//! Takes a train from start to end of mission. This file follows what the train reports;
//! `planning` sends what it then lacks, and `orders` what the operator orders.

mod announcements;
mod answers;
mod authority;
pub(super) mod description;
mod orders;
mod outlook;
mod parameters;
mod planning;
mod position;
mod restrictions;
mod ruler;
mod state;
mod stops;

use super::session::Session;
use crate::io::Io;
use crate::status::SessionStatus;
use crate::track::Track;
use crate::track::area::Area;
use crate::track::occupancy::Claim;
use announcements::Announcements;
use authority::{Authority, is_authority};
use etcs_link::line::Heading;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackMessage, TrainBody, TrainMessage, TrainPacket};
use etcs_protocol::modes::{Information, Mode, Stored};
use outlook::Outlook;
use parameters::Parameters;
use position::Position;
use restrictions::Restrictions;
use state::{Entered, State};
use stops::Stops;

/// What the trackside knows of one train's mission.
#[derive(Debug, Default)]
pub(crate) struct Mission {
    state: State,
    position: Option<Position>,
    authority: Authority,
    announcements: Announcements,
    restrictions: Restrictions,
    parameters: Parameters,
    stops: Stops,
    /// The single balise that has been given a direction.
    assigned: Option<NID_LRBG>,
    /// The group of a position that the train has been told to delete, and may still report.
    deleted: Option<NID_LRBG>,
    is_rejected: bool,
    /// The connection was lost after the last report.
    was_cut_off: bool,
    /// Something has changed since the last plan.
    is_awake: bool,
}

/// Why a session is to end.
struct Farewell {
    reason: &'static str,
    /// Whether the train has gone from this RBC's track.
    is_gone: bool,
}

impl Mission {
    pub(super) fn status(&self, session: &Session) -> SessionStatus {
        let placed = self.position.filter(|position| position.is_on_line);
        let end = placed.zip(self.authority.end());
        SessionStatus {
            peer: session.engine(),
            state: session.state(),
            connected: session.conn().is_some(),
            system_version: session.version(),
            lrbg: session.lrbg(),
            mode: self.state.code(),
            place: placed.map(|position| position.heading.along(position.front)),
            heading: placed.map(|position| position.heading),
            kmh: self.position.map(|position| position.kmh),
            authority_end: end.map(|(position, end)| position.heading.along(end)),
            emergency_stops: self.stops.identities().collect(),
        }
    }

    pub(crate) fn is_on_line(&self) -> bool {
        self.position.is_some_and(|position| position.is_on_line)
    }

    /// Reads what the next message will need, to bring it into the cache.
    pub(super) fn warm(&self) {
        std::hint::black_box((
            self.is_on_line(),
            self.state.code(),
            self.authority.is_requested(),
            self.stops.any(),
            self.is_awake,
        ));
    }

    pub(crate) fn note_lost_connection(&mut self) {
        self.was_cut_off = true;
    }

    /// Makes it plan again.
    pub(crate) fn wake(&mut self) {
        self.is_awake = true;
    }

    fn outlook<'a>(&self, track: &'a Track, io: &Io) -> Option<Outlook<'a>> {
        Some(Outlook::new(
            self.position?,
            &self.state,
            track,
            io.missions(),
        ))
    }

    /// Acts on a message that is not about the session itself.
    pub(super) fn serve(
        &mut self,
        message: &TrainMessage,
        track: &mut Track,
        session: &mut Session,
        io: &mut Io,
    ) {
        let answer = answers::to(message, io.missions());
        if let Some(answer) = &answer
            && matches!(message.body, TrainBody::StartReport(_))
        {
            self.is_rejected = *answer == TrackBody::TrainRejected;
            self.deleted = answers::deletes_position(&message.body, answer).then(|| session.lrbg());
        }
        self.follow_report(message, track, session, io);
        self.answer_post_trip(message, track, session, io);
        if let Some(farewell) = self.farewell(message, track, io) {
            self.occupy(track, session, io);
            if farewell.is_gone {
                track.occupancy.set(session.engine(), None);
            }
            return session.order_termination(farewell.reason, io);
        }
        if let Some(answer) = answer {
            session.answer(answer, Vec::new(), io);
        }
        if self.is_rejected {
            return;
        }
        self.assign_coordinates(message, track, session, io);
        for packet in &message.packets {
            self.follow_packet(message.t_train, packet, session, io);
        }
        match &message.body {
            TrainBody::AuthorityRequest(_) => self.authority.request(),
            TrainBody::StopAck(answer) => {
                if let Some(place) = self.stops.answered(answer, session.version()) {
                    self.authority.cut(place);
                }
            }
            _ => {}
        }
        self.occupy(track, session, io);
        self.wake();
    }

    fn follow_report(
        &mut self,
        message: &TrainMessage,
        track: &mut Track,
        session: &mut Session,
        io: &Io,
    ) {
        let Some((_, group, motion)) = message.position() else {
            return;
        };
        if let Some(entered) = self.state.follow(motion.m_mode, motion.m_level) {
            self.enter(entered, session);
        }
        if std::mem::take(&mut self.was_cut_off) {
            // A whole visit to a mode that deletes these may have gone unreported.
            self.announcements = Announcements::default();
            self.restrictions.doubt();
        }
        // What the train sent before it had our answer still has the deleted position.
        self.deleted = self.deleted.filter(|&deleted| {
            deleted == group
                && (self.state.is_in(Mode::Sb) || matches!(message.body, TrainBody::StartReport(_)))
        });
        if self.deleted.is_some() {
            session.forget_lrbg();
        }
        let position = Position::of(message, track, io.now()).filter(|_| self.deleted.is_none());
        let frame = |position: Option<Position>| position.map(|it| (it.is_on_line, it.heading));
        if frame(position) != frame(self.position) {
            // The places that were noted mean nothing in the other direction.
            self.authority.forget();
            self.announcements = Announcements::default();
        }
        self.position = position;
        if !self.is_on_line()
            && track.keeps_trains_apart()
            && let Some(front) = position::surroundings(message, track)
        {
            let claim = Claim {
                heading: Heading::Rising,
                rear: front.start - self.state.length(),
                front: front.end,
                reach: front.end + self.state.length(),
                guessed: [self.state.guessed_length(); 2],
                waits: false,
            };
            track.occupancy.set(session.engine(), Some(claim));
        }
    }

    /// The train is in a new mode or level, which discards some things and has deleted others.
    fn enter(&mut self, entered: Entered, session: &mut Session) {
        let withdrawn = session.withdraw(|message| self.state.discards_some_of(message));
        self.take_back(&withdrawn);
        // An authority that is still on its way arrives in the new mode.
        if entered.deletes(Stored::Authority) && !session.is_sending(is_authority) {
            self.authority.forget();
        }
        if !self.state.is_in(Mode::Sb) {
            self.authority.drop_request();
        }
        let is_stop = |message: &TrackMessage| {
            matches!(
                message.body,
                TrackBody::ConditionalStop(_) | TrackBody::UnconditionalStop(_)
            )
        };
        self.stops
            .forget_deleted(entered, session.is_sending(is_stop));
        self.announcements.forget_deleted(entered);
        self.restrictions.forget_deleted(entered);
        self.parameters.forget_deleted(entered);
    }

    /// What was in these messages counts as untold again.
    fn take_back(&mut self, messages: &[TrackMessage]) {
        for message in messages {
            self.stops.take_back(&message.body);
            for packet in &message.packets {
                self.announcements.take_back(&packet.content);
                self.restrictions.take_back(&packet.content);
                self.parameters.take_back(&packet.content);
            }
        }
    }

    fn farewell(&self, message: &TrainMessage, track: &Track, io: &Io) -> Option<Farewell> {
        message.position()?;
        let farewell = |reason, is_gone| Some(Farewell { reason, is_gone });
        let is_report = message.body == TrainBody::PositionReport;
        if matches!(message.body, TrainBody::EndOfMission(_)) {
            return farewell("end of mission", false);
        }
        if is_report && self.state.is_in(Mode::Sh) {
            return farewell("the train is shunting", false);
        }
        let outlook = self.is_on_line().then(|| self.outlook(track, io)).flatten();
        if is_report && self.state.has_left_level_2() {
            // 5.10.3.3.3: the session lasts until the rear is out too.
            if outlook.as_ref().is_some_and(Outlook::straddles_level_exit) {
                return None;
            }
            let is_gone = outlook.is_some_and(|outlook| !outlook.is_in_level_2_at(outlook.rear));
            return farewell("the train has left level 2", is_gone);
        }
        // 3.15.1.2.7
        let outlook = outlook?;
        let has_left = match outlook.area {
            Area::Leaving(border) => outlook.has_cleared(border),
            Area::Outside => true,
            Area::Inside { .. } => false,
        };
        if has_left && self.announcements.has_told_border() {
            return farewell("the train has passed the border", true);
        }
        None
    }

    /// 5.11.2.2, S120. Each report gets its answer, since a whole trip may have gone unseen.
    fn answer_post_trip(
        &mut self,
        message: &TrainMessage,
        track: &Track,
        session: &mut Session,
        io: &mut Io,
    ) {
        if !self.state.is_in(Mode::Pt) || !self.state.accepts(Information::TripExitRecognition) {
            return;
        }
        let is_elsewhere = self
            .outlook(track, io)
            .is_some_and(|outlook| matches!(outlook.area, Area::Outside));
        // After an authority the train is out of Post Trip by the time that this would arrive.
        let repeats =
            message.body == TrainBody::PositionReport && !session.is_sending(is_authority);
        if !is_elsewhere && (self.state.recognise_exit() || repeats) {
            session.answer(TrackBody::TripExitRecognised, Vec::new(), io);
        }
    }

    fn assign_coordinates(
        &mut self,
        message: &TrainMessage,
        track: &Track,
        session: &mut Session,
        io: &mut Io,
    ) {
        let group = session.lrbg();
        if let Some(body) = answers::coordinates(message, track)
            && group != NID_LRBG::UNKNOWN
            && self.state.accepts(Information::CoordinateAssignment)
            && self.assigned.replace(group) != Some(group)
        {
            session.answer(body, Vec::new(), io);
        }
    }

    fn follow_packet(
        &mut self,
        stamp: T_TRAIN,
        packet: &TrainPacket,
        session: &mut Session,
        io: &mut Io,
    ) {
        match packet {
            TrainPacket::TrainData(data) => {
                self.state.take_train_data(data.l_train);
                if self.state.accepts(Information::TrainDataAck) {
                    session.answer(TrackBody::TrainDataAck(stamp), Vec::new(), io);
                }
            }
            TrainPacket::ErrorReport(error) => {
                let meaning = M_ERROR::VARIABLE.meaning(error.0.into(), session.version(), 0);
                let text = format!("reports error {}: {}", error.0, meaning.unwrap_or_default());
                io.note(session.engine(), text);
            }
            _ => {}
        }
    }
}
