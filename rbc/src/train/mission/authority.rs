//! Decides when a train gets an authority, and where that ends (Subset-026 3.8).

use super::description;
use super::outlook::{BORDER_ZONE, Outlook};
use super::state::State;
use crate::track::Track;
use crate::track::area::Area;
use crate::track::occupancy::{Claim, GAP};
use etcs_protocol::language::{TrackBody, TrackMessage};
use etcs_protocol::{Distance, EtcsId, Time};

/// An authority is not extended unasked by less than this.
const LEAST_GAIN: Distance = Distance::from_metres(50);
/// An extension comes this long before a train with weak brakes would have to brake.
const WARNING: Time = Time::from_secs(20);
/// An authority leads this far out of level 2, so that the train need not brake for the exit.
const RUN_OUT: Distance = Distance::from_metres(1000);
/// A train that still asks this long after it has reached a border has no second mobile.
const ONE_MOBILE: Time = Time::from_secs(30);

/// What makes an authority end where it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Signal,
    Train,
    /// A border, or the end of level 2.
    Territory,
    /// Nothing is in the way.
    Length,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct End {
    pub(super) place: Distance,
    cause: Cause,
}

/// What a decision goes by.
pub(super) struct Situation<'a> {
    pub(super) engine: EtcsId,
    pub(super) outlook: &'a Outlook<'a>,
    pub(super) state: &'a State,
    pub(super) track: &'a Track,
    /// The train lacks a restriction from here on that one message has no room for.
    pub(super) untold_from: Option<Distance>,
    /// Something is due that can only go with an authority.
    pub(super) has_cargo: bool,
    pub(super) now: Time,
}

/// The places are those of the train's [`Outlook`].
#[derive(Debug, Default)]
pub(super) struct Authority {
    /// The last that a train on the line was sent, unless it has deleted it.
    granted: Option<End>,
    is_requested: bool,
    /// Another train is in the way.
    waits: bool,
    /// When the front was first seen at the border.
    at_border: Option<Time>,
}

/// The accepting RBC may not know the train ahead yet. So while that one is still this RBC's,
/// the one behind must not reach the border.
fn short_of_the_border(limit: Distance, outlook: &Outlook<'_>) -> Distance {
    match outlook.area {
        Area::Inside {
            exit: Some(border), ..
        } => {
            let border = outlook.along(border.place());
            if limit < border + BORDER_ZONE {
                limit.min(border - GAP)
            } else {
                limit
            }
        }
        _ => limit,
    }
}

pub(super) fn is_authority(message: &TrackMessage) -> bool {
    matches!(
        message.body,
        TrackBody::MovementAuthority | TrackBody::ShiftedAuthority(_)
    )
}

impl Authority {
    pub(super) fn end(&self) -> Option<Distance> {
        self.granted.map(|end| end.place)
    }

    /// Message 132. It stands until it can be answered.
    pub(super) fn request(&mut self) {
        self.is_requested = true;
    }

    pub(super) fn is_requested(&self) -> bool {
        self.is_requested
    }

    pub(super) fn drop_request(&mut self) {
        self.is_requested = false;
    }

    /// The train no longer has it.
    pub(super) fn forget(&mut self) {
        self.granted = None;
    }

    /// The train has accepted a conditional stop.
    pub(super) fn cut(&mut self, place: Distance) {
        let stop = End {
            place,
            cause: Cause::Signal,
        };
        self.granted = self.granted.map(|end| end.min(stop));
    }

    /// A train with one mobile leaves this RBC only once its rear is over the border
    /// (3.15.1.3.2). What stands there is not known here, so it goes On Sight from this place.
    pub(super) fn on_sight_from(&self, outlook: &Outlook<'_>, now: Time) -> Option<Distance> {
        let Area::Leaving(border) = outlook.area else {
            return None;
        };
        let has_waited = self
            .at_border
            .is_some_and(|since| since + ONE_MOBILE <= now);
        (outlook.keeps_apart && has_waited).then(|| outlook.along(border.place()))
    }

    /// Where the front is by now, if the train has kept its speed and its authority.
    fn front_now(&self, situation: &Situation<'_>) -> Distance {
        let position = situation.outlook.position;
        let run = position.run(situation.now.saturating_sub(position.reported));
        match self.end() {
            Some(end) => (position.front + run).min(end).max(position.front),
            None => position.front,
        }
    }

    /// A signal that goes to stop counts if the front has not passed it. But one that is at stop
    /// already holds the train until its min safe front has passed, which is when it trips.
    fn signals_from(&self, situation: &Situation<'_>) -> Distance {
        let min_front = situation.outlook.position.min_front;
        match self.end() {
            Some(end) => self.front_now(situation).min(end).max(min_front),
            None => min_front,
        }
    }

    /// Where a signal or a train has come into the authority, if one has.
    pub(super) fn obstacle(&self, situation: &Situation<'_>) -> Option<Distance> {
        let limit = self.limit(situation);
        let place = limit.place.max(self.front_now(situation));
        (matches!(limit.cause, Cause::Signal | Cause::Train) && place < self.end()?)
            .then_some(place)
    }

    fn territory(&self, situation: &Situation<'_>) -> Option<Distance> {
        let outlook = situation.outlook;
        let zone = match self.on_sight_from(outlook, situation.now) {
            Some(_) => {
                let train = outlook.position.max_front - outlook.rear;
                BORDER_ZONE + GAP + train + BORDER_ZONE
            }
            None => BORDER_ZONE,
        };
        let border = outlook.area.exit().filter(|_| outlook.keeps_apart);
        let places = [
            border.map(|border| outlook.along(border.place()) + zone),
            outlook.level_exit.map(|(place, _)| place + RUN_OUT),
        ];
        places.into_iter().flatten().min()
    }

    /// The furthest end that can be given.
    fn limit(&self, situation: &Situation<'_>) -> End {
        let Situation { outlook, track, .. } = situation;
        let position = outlook.position;
        let mut limits = vec![
            (self.territory(situation), Cause::Territory),
            (description::reach(outlook), Cause::Length),
            (situation.untold_from, Cause::Length),
        ];
        if outlook.keeps_apart {
            let signal = track
                .signals
                .next_stop(position.heading, self.signals_from(situation));
            let train = track.occupancy.limit(
                situation.engine,
                position.heading,
                position.front,
                self.end(),
            );
            let train = train.map(|place| short_of_the_border(place, outlook));
            limits.extend([(signal, Cause::Signal), (train, Cause::Train)]);
        }
        let free = End {
            place: outlook.horizon,
            cause: Cause::Length,
        };
        let ends = limits.into_iter().filter_map(|(place, cause)| {
            Some(End {
                place: place?,
                cause,
            })
        });
        ends.fold(free, End::min)
    }

    fn is_extension_due(granted: End, limit: End, outlook: &Outlook<'_>) -> bool {
        let position = outlook.position;
        let half = Distance::from_millimetres((outlook.horizon - position.front).millimetres() / 2);
        let needed = half.max(position.braking_distance() + position.run(WARNING));
        let is_near = granted.place - position.front < needed;
        let is_worth_it = match limit.cause {
            Cause::Signal | Cause::Territory => limit.place > granted.place,
            Cause::Train | Cause::Length => limit.place - granted.place >= LEAST_GAIN.min(half),
        };
        is_worth_it && (is_near || granted.cause == Cause::Signal)
    }

    /// The end of the authority that is to be sent now, if one is. The train would accept it.
    pub(super) fn decide(&mut self, situation: &Situation<'_>) -> Option<End> {
        let Situation { outlook, state, .. } = situation;
        self.at_border = match outlook.area {
            Area::Leaving(_) => self.at_border.or(Some(situation.now)),
            _ => None,
        };
        let mut limit = self.limit(situation);
        self.waits = limit.cause == Cause::Train;
        let enters = outlook.level_entry.is_some() && state.is_on_mission();
        let may_offer = outlook.position.is_on_line
            && outlook.area.is_inside()
            && state.has_train_data()
            && (state.has_authority() || enters);
        let is_due = match self.granted {
            Some(granted) if limit.place < granted.place && limit.cause != Cause::Length => {
                // An end behind the front would trip a train that has done nothing wrong.
                limit.place = limit.place.max(self.front_now(situation));
                let is_ours = outlook.area.is_inside() || self.is_requested;
                is_ours && (limit.place < granted.place || self.is_requested)
            }
            Some(granted) => {
                let has_reason =
                    situation.has_cargo || Self::is_extension_due(granted, limit, outlook);
                self.is_requested || (may_offer && has_reason)
            }
            None => {
                let start = outlook.level_entry.unwrap_or(outlook.position.front);
                limit.place > start && (self.is_requested || may_offer)
            }
        };
        if !is_due {
            return None;
        }
        self.is_requested = false;
        self.granted = outlook.position.is_on_line.then_some(limit);
        Some(limit)
    }

    /// What the train holds. Track that it was once given stays its own until it `has_heard`
    /// of the shorter authority and is slow enough to stop short of that track.
    pub(super) fn claim(
        &self,
        outlook: &Outlook<'_>,
        state: &State,
        old: Option<Claim>,
        has_heard: bool,
    ) -> Claim {
        let position = outlook.position;
        let is_known = has_heard && (self.granted.is_some() || !state.has_authority());
        let kept = old
            .filter(|old| old.heading == position.heading)
            .map(|old| {
                if is_known {
                    old.reach
                        .min(position.max_front + position.braking_distance())
                } else {
                    old.reach
                }
            });
        Claim {
            heading: position.heading,
            rear: outlook.rear,
            front: position.front,
            reach: [self.end(), kept]
                .into_iter()
                .flatten()
                .fold(position.max_front, Distance::max),
            guessed: [state.guessed_length(), Distance::ZERO],
            waits: self.waits,
        }
    }
}
