//! Sends a train what it lacks: asks each part in turn what is due, and packs it into messages.

use super::authority::{End, Situation, is_authority};
use super::outlook::Outlook;
use super::{Mission, answers, description, stops};
use crate::io::Io;
use crate::track::Track;
use crate::track::area::Area;
use crate::track::restrictions::Restriction;
use crate::train::session::Session;
use etcs_protocol::language::variables::NID_LRBG;
use etcs_protocol::language::{TrackBody, TrackContent, TrackPacket};
use etcs_protocol::modes::{Information, Mode};

fn send(
    body: TrackBody,
    contents: Vec<TrackContent>,
    outlook: &Outlook<'_>,
    session: &mut Session,
    io: &mut Io,
) {
    let q_dir = outlook.position.q_dir;
    let packets = contents
        .into_iter()
        .map(|content| TrackPacket { q_dir, content });
    session.answer(body, packets.collect(), io);
}

impl Mission {
    /// Does what has become due since [`Self::wake`].
    pub(crate) fn plan(&mut self, track: &mut Track, session: &mut Session, io: &mut Io) {
        if !session.can_serve() || !std::mem::take(&mut self.is_awake) {
            return;
        }
        if self.stops.any() && self.state.accepts(Information::StopRevocation) {
            for revocation in self.stops.take_revocations() {
                stops::send(revocation, session, io);
            }
        }
        self.parameters.tell(&self.state, session, io);
        let is_placed = |outlook: &Outlook<'_>| {
            let has_room = || track.occupancy.has_room_for(session.engine());
            !track.keeps_trains_apart() || (outlook.position.is_on_line && has_room())
        };
        // Most reports from a train off the line ask for nothing.
        if !self.authority.is_requested() && !self.is_on_line() {
            return;
        }
        match self.outlook(track, io).filter(is_placed) {
            Some(outlook) => self.plan_ahead(outlook, track, session, io),
            None => self.answer_without_place(session, io),
        }
        self.occupy(track, session, io);
    }

    /// An authority has a place and a direction, so all that is left is Staff Responsible.
    fn answer_without_place(&mut self, session: &mut Session, io: &mut Io) {
        // No train runs on an authority without a position, so such a mode is not believed.
        let is_implausible = self.state.has_authority() && session.lrbg() == NID_LRBG::UNKNOWN;
        let accepts = is_implausible || self.state.accepts(Information::SrAuthorisation);
        if self.authority.is_requested() && accepts {
            self.authority.drop_request();
            session.answer(answers::staff_responsible(), Vec::new(), io);
        }
    }

    fn plan_ahead(
        &mut self,
        mut outlook: Outlook<'_>,
        track: &Track,
        session: &mut Session,
        io: &mut Io,
    ) {
        let body = description::body(&mut outlook);
        let outlook = &outlook;
        let enters = outlook.level_entry.is_some();
        let in_force = if outlook.position.is_on_line {
            track.restrictions.all()
        } else {
            &[]
        };
        let is_ours = self.state.has_train_data() && !matches!(outlook.area, Area::Outside);
        // In Trip much would be accepted, but deleted on the way out of it.
        let may_tell = is_ours && !self.state.is_in(Mode::Tr);
        let restricts = may_tell
            && outlook.area.is_inside()
            && self.state.accepts_when(Information::Restriction, enters);
        // Message 24 cannot shift its reference. And a train keeps only three messages for a
        // new level (4.8.5.3), so there each must be whole.
        let only_with_authority = enters || outlook.position.faces_its_group();
        if restricts {
            self.withdraw_outdated_restrictions(in_force, outlook, session);
        }
        if restricts && !enters {
            let revocations = self.restrictions.take_revocations(in_force, outlook);
            if !revocations.is_empty() {
                send(TrackBody::General, revocations, outlook, session, io);
            }
        }
        let has_cargo = only_with_authority && may_tell && {
            let announcements =
                self.announcements
                    .clone()
                    .take_due(outlook, &self.state, io.missions());
            !announcements.is_empty()
                || (restricts && self.restrictions.lacks_any(in_force, outlook))
        };
        if let Some(end) = self.decide(outlook, has_cargo, track, session, io) {
            if outlook.position.is_on_line {
                self.withdraw_authority(session);
            }
            // A shortened authority deletes what lay beyond it (A.3.4), so each tells all again.
            self.announcements.repeat();
            if enters {
                self.restrictions.doubt();
            }
            let on_sight = self.authority.on_sight_from(outlook, io.now());
            let mut contents =
                description::authority(outlook, session.lrbg(), end.place, on_sight, io.missions());
            contents.extend(
                self.announcements
                    .take_due(outlook, &self.state, io.missions()),
            );
            contents.extend(self.restrictions.take_due(in_force, outlook));
            send(body, contents, outlook, session, io);
        }
        if !may_tell || only_with_authority {
            return;
        }
        loop {
            let mut contents = self
                .announcements
                .take_due(outlook, &self.state, io.missions());
            if restricts {
                contents.extend(self.restrictions.take_due(in_force, outlook));
            }
            if contents.is_empty() {
                break;
            }
            send(TrackBody::General, contents, outlook, session, io);
        }
    }

    fn decide(
        &mut self,
        outlook: &Outlook<'_>,
        has_cargo: bool,
        track: &Track,
        session: &mut Session,
        io: &mut Io,
    ) -> Option<End> {
        let enters = outlook.level_entry.is_some();
        if !self.state.accepts_when(Information::Authority, enters) {
            return None;
        }
        if outlook.keeps_apart && matches!(outlook.area, Area::Outside) {
            if self.authority.is_requested() {
                self.authority.drop_request();
                io.note(
                    session.engine(),
                    "gets no authority: it is in the area of another RBC",
                );
            }
            return None;
        }
        let untold_from = self
            .restrictions
            .untold_from(track.restrictions.all(), outlook);
        let situation = Situation {
            engine: session.engine(),
            outlook,
            state: &self.state,
            track,
            untold_from: untold_from.filter(|_| outlook.position.is_on_line),
            has_cargo,
            now: io.now(),
        };
        if !self.stops.any() {
            return self.authority.decide(&situation);
        }
        // While a stop stands the train takes no authority (3.10.2.4), but a further stop.
        if let Some(place) = self.authority.obstacle(&situation)
            && self
                .stop(Some(outlook.along(place)), track, session, io)
                .is_ok()
        {
            self.authority.cut(place);
        }
        None
    }

    /// A packet 65 or 66 that is still being repeated would undo a newer one.
    fn withdraw_outdated_restrictions(
        &mut self,
        in_force: &[Restriction],
        outlook: &Outlook<'_>,
        session: &mut Session,
    ) {
        let changing = self.restrictions.changing(in_force, outlook);
        if changing.is_empty() {
            return;
        }
        let is_outdated = |packet: &TrackPacket| match &packet.content {
            TrackContent::Restriction(old) => changing.contains(&old.nid_tsr),
            TrackContent::Revocation(identity) => changing.contains(identity),
            _ => false,
        };
        let withdrawn = session.withdraw(|message| message.packets.iter().any(is_outdated));
        if withdrawn.iter().any(is_authority) {
            self.authority.request();
        }
        self.take_back(&withdrawn);
    }

    /// Stops repeating an authority that must not arrive after what follows it.
    pub(super) fn withdraw_authority(&mut self, session: &mut Session) {
        let withdrawn = session.withdraw(is_authority);
        self.take_back(&withdrawn);
    }

    /// Brings the train's claim on the track up to date.
    pub(super) fn occupy(&self, track: &mut Track, session: &Session, io: &Io) {
        if !track.keeps_trains_apart() || !self.is_on_line() {
            return;
        }
        let Some(outlook) = self.outlook(track, io) else {
            return;
        };
        let old = track.occupancy.claim(session.engine());
        let has_heard = !session.is_sending(is_authority);
        let claim = self.authority.claim(&outlook, &self.state, old, has_heard);
        track.occupancy.set(session.engine(), Some(claim));
    }
}
