//! The stored track data: authority, gradients, speeds, restrictions, linking and emergency
//! stops (Subset-026 3.7, 3.8, 3.10, 3.11).

pub(crate) mod authority;
pub(crate) mod linking;
pub(crate) mod stops;

use crate::delivery::Delivery;
use crate::national_values::NationalValues;
use crate::train::Train;
use crate::train::groups::Group;
use authority::{Authority, ModeArea};
use etcs_protocol::language::variables::{NID_EM, NID_LRBG, NID_TSR, Q_EMERGENCYSTOP, Q_FRONT};
use etcs_protocol::language::{Profile, StaticSpeed, TrackContent};
use etcs_protocol::modes::Stored;
use etcs_protocol::{Distance, Time};
use linking::Linking;
use std::ops::Range;
use stops::Stops;

/// Past this many restrictions the oldest is forgotten; Subset-040 4.3.2.1 asks for 30.
const MOST_RESTRICTIONS: usize = 256;

/// A speed that the train must keep while its estimated front is in a stretch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Limit {
    pub(crate) stretch: Range<Distance>,
    pub(crate) kmh: u16,
}

impl Limit {
    /// From `place` on.
    pub(crate) fn beyond(place: Distance, kmh: u16) -> Self {
        Self {
            stretch: place..Distance::MAX,
            kmh,
        }
    }

    /// For a speed that holds along `track`, whatever the doubt about the train's position.
    fn along(track: &Range<Distance>, kmh: u16, until_rear: bool, train: &Train) -> Self {
        let end = if until_rear {
            train.rear_at(track.end)
        } else {
            train.past(track.end)
        };
        Self {
            stretch: train.front_at(track.start)..end,
            kmh,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Restriction {
    id: NID_TSR,
    stretch: Range<Distance>,
    kmh: u16,
    until_rear: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Track {
    authority: Option<Authority>,
    gradients: Profile<i16>,
    speeds: Profile<StaticSpeed>,
    restrictions: Vec<Restriction>,
    /// Packet 64 has come.
    inhibits_restrictions: bool,
    linking: Linking,
    stops: Stops,
}

impl Track {
    pub(crate) fn authority(&self) -> Option<&Authority> {
        self.authority.as_ref()
    }

    pub(crate) fn end(&self) -> Option<Distance> {
        self.authority().map(|authority| authority.end)
    }

    pub(crate) fn expires(&self) -> Option<Time> {
        self.authority()?.expires
    }

    pub(crate) fn areas(&self) -> &[ModeArea] {
        self.authority().map_or(&[], |authority| &authority.areas)
    }

    pub(crate) fn stops(&self) -> &Stops {
        &self.stops
    }

    pub(crate) fn inhibits_restrictions(&self) -> bool {
        self.inhibits_restrictions
    }

    pub(crate) fn linked(&self, id: NID_LRBG) -> Option<Group> {
        self.linking.find(id)
    }

    /// What the linking expected of a group that the train passes.
    pub(crate) fn pass(&mut self, id: NID_LRBG) -> Option<Group> {
        self.linking.pass(id)
    }

    /// Stores an accepted packet, if it describes the track.
    pub(crate) fn store(&mut self, content: &TrackContent, delivery: &Delivery) {
        let reference = delivery.reference;
        match content {
            TrackContent::GradientProfile(packet) => {
                self.gradients.update(packet.profile(reference))
            }
            TrackContent::SpeedProfile(packet) => self.speeds.update(packet.profile(reference)),
            TrackContent::Linking(packet) => {
                self.linking = Linking::new(packet, delivery.group.id, reference);
            }
            TrackContent::Restriction(packet) => {
                // 3.11.5.9
                self.lift(packet.nid_tsr);
                let start = reference + packet.q_scale.distance(packet.d_tsr.0);
                if self.restrictions.len() == MOST_RESTRICTIONS {
                    self.restrictions.remove(0);
                }
                self.restrictions.push(Restriction {
                    id: packet.nid_tsr,
                    stretch: start..start + packet.q_scale.distance(packet.l_tsr.0),
                    kmh: packet.v_tsr.kmh(),
                    until_rear: packet.q_front == Q_FRONT::TRAIN_LENGTH_DELAY,
                });
            }
            TrackContent::Revocation(id) => self.lift(*id),
            TrackContent::InhibitRestrictions => self.inhibits_restrictions = true,
            _ => {}
        }
    }

    fn lift(&mut self, id: NID_TSR) {
        if id != NID_TSR::NON_REVOCABLE {
            self.restrictions.retain(|restriction| restriction.id != id);
        }
    }

    /// Whether the profiles reach from `from` to the supervised location (3.7.2.3). Those that
    /// come with the authority count, even in a mode that discards them (4.8.3, exception 4).
    pub(crate) fn covers(
        &self,
        from: Distance,
        authority: &Authority,
        delivery: &Delivery,
    ) -> bool {
        let mut known = self.clone();
        for content in delivery.contents() {
            known.store(content, delivery);
        }
        let to = authority.supervised_end;
        // An authority that ends behind the train needs no profile further than its end.
        let from = from.min(to);
        known.gradients.covers(from, to) && known.speeds.covers(from, to)
    }

    pub(crate) fn grant(&mut self, authority: Authority) {
        self.authority = Some(authority);
    }

    /// Withdraws the end of the authority to `place`.
    pub(crate) fn cut(&mut self, place: Distance) {
        if let Some(authority) = &mut self.authority {
            authority.cut(place);
        }
    }

    /// A stop at `place`, for a train whose min safe front end was at `front` (3.10.2.2).
    pub(crate) fn conditional_stop(
        &mut self,
        stop: NID_EM,
        place: Distance,
        front: Distance,
    ) -> Q_EMERGENCYSTOP {
        if front > place {
            return Q_EMERGENCYSTOP::REJECTED;
        }
        self.stops.accept(stop);
        let shortens = self.end().is_some_and(|end| place <= end);
        self.cut(place);
        if shortens {
            Q_EMERGENCYSTOP::SHORTENED
        } else {
            Q_EMERGENCYSTOP::UNCHANGED
        }
    }

    pub(crate) fn unconditional_stop(&mut self, stop: NID_EM) {
        self.stops.accept(stop);
    }

    pub(crate) fn revoke_stop(&mut self, stop: NID_EM) {
        self.stops.revoke(stop);
    }

    /// Deletes what a new mode or level deletes.
    pub(crate) fn delete(&mut self, is_deleted: impl Fn(Stored) -> bool) {
        if is_deleted(Stored::Authority) {
            self.authority = None;
        }
        if is_deleted(Stored::Profiles) {
            self.gradients = Profile::default();
            self.speeds = Profile::default();
        }
        if is_deleted(Stored::Restrictions) {
            self.restrictions.clear();
        }
        if is_deleted(Stored::RestrictionInhibition) {
            self.inhibits_restrictions = false;
        }
        if is_deleted(Stored::Linking) {
            self.linking = Linking::default();
        }
        if is_deleted(Stored::EmergencyStops) {
            self.stops = Stops::default();
        }
    }

    /// The limits of the temporary speed restrictions.
    pub(crate) fn restrictions(&self, train: &Train) -> impl Iterator<Item = Limit> {
        let restrictions = self.restrictions.iter();
        restrictions.map(|tsr| Limit::along(&tsr.stretch, tsr.kmh, tsr.until_rear, train))
    }

    /// The limits of the authority, of its mode profile and of the static speeds.
    pub(crate) fn limits(&self, train: &Train, values: &NationalValues) -> Vec<Limit> {
        let Some(authority) = self.authority() else {
            return Vec::new();
        };
        let mut limits = vec![Limit::beyond(authority.end, authority.end_speed)];
        if let Some(kmh) = authority.signal_speed {
            limits.push(Limit::beyond(train.front(), kmh));
        }
        for (stretch, speed) in self.speeds.stretches() {
            limits.push(Limit::along(&stretch, speed.kmh, speed.until_rear, train));
        }
        for area in &authority.areas {
            if let Some(kmh) = area.kmh.or(values.ceiling(area.mode)) {
                limits.push(Limit::along(&area.stretch, kmh, false, train));
            }
        }
        limits
    }
}
