//! The movement authority, and the emergency stops that shorten it (Subset-026 3.8, 3.10.2).

use crate::train::Train;
use crate::train::groups::Group;
use etcs_protocol::language::bodies::{ConditionalStop, StopAck};
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackContent, TrackMessage, TrainBody};
use etcs_protocol::{Distance, Time, Version};

/// What packet 15 gives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub(crate) end: Distance,
    /// The shortest of its timers.
    pub(crate) valid_for: Option<Time>,
}

impl Offer {
    pub(crate) fn of(message: &TrackMessage, group: Group) -> Option<Self> {
        let mut packets = message
            .packets
            .iter()
            .filter(|packet| group.admits(packet.q_dir));
        let packet = packets.find_map(|packet| match &packet.content {
            TrackContent::Level2Authority(packet) => Some(packet),
            _ => None,
        })?;
        let authority = &packet.authority;
        let mut end = match &message.body {
            TrackBody::ShiftedAuthority(body) => group.shifted(body.q_scale.shift(body.d_ref)),
            _ => group.at,
        };
        let mut timers = vec![authority.timer.t_sectiontimer];
        for section in &authority.sections {
            end += packet.q_scale.distance(section.l_section.0);
            timers.push(section.timer.t_sectiontimer);
        }
        end += packet.q_scale.distance(authority.l_endsection.0);
        if authority.v_ema != V_EMA::default() {
            timers.push(Some(T_SECTIONTIMER(authority.t_ema.0)));
        }
        let running = timers
            .into_iter()
            .flatten()
            .filter(|&timer| timer != T_SECTIONTIMER::INFINITE);
        let valid_for = running.map(|timer| Time::from_secs(timer.0.into())).min();
        Some(Self { end, valid_for })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Authority {
    end: Option<Distance>,
    /// When its first timer runs out.
    expires: Option<Time>,
}

impl Authority {
    pub(crate) fn end(&self) -> Option<Distance> {
        self.end
    }

    pub(crate) fn expires(&self) -> Option<Time> {
        self.expires
    }

    pub(crate) fn grant(&mut self, offer: Offer, now: Time) {
        self.end = Some(offer.end);
        self.expires = offer.valid_for.map(|time| now + time);
    }

    /// Message 9. True if the train can stop at the new end (3.8.6).
    pub(crate) fn shorten(&mut self, offer: Offer, train: &Train) -> bool {
        let possible = offer.end >= train.front();
        if possible {
            self.end = Some(offer.end);
        }
        possible
    }

    /// 3.10.2.2
    pub(crate) fn conditional_stop(
        &mut self,
        stop: &ConditionalStop,
        group: Group,
        train: &Train,
    ) -> Q_EMERGENCYSTOP {
        let reference = group.shifted(stop.q_scale.shift(stop.d_ref.unwrap_or_default()));
        let place = reference + stop.q_scale.distance(stop.d_emergencystop.0);
        if train.min_safe_front() > place {
            Q_EMERGENCYSTOP::REJECTED
        } else if self.end.is_some_and(|end| place < end) {
            self.end = Some(place);
            Q_EMERGENCYSTOP::SHORTENED
        } else {
            Q_EMERGENCYSTOP::UNCHANGED
        }
    }
}

/// What became of a conditional stop, in words.
pub(crate) fn describe_stop(answer: Q_EMERGENCYSTOP) -> &'static str {
    match answer {
        Q_EMERGENCYSTOP::REJECTED => "rejected: the train has passed the place",
        Q_EMERGENCYSTOP::SHORTENED => "accepted: the authority is shortened",
        _ => "accepted: the authority is unchanged",
    }
}

/// Message 147, at X = 1 in that version's terms (6.6.3.4.5, translation 5).
pub(crate) fn stop_ack(nid_em: NID_EM, answer: Q_EMERGENCYSTOP, version: Version) -> TrainBody {
    let q_emergencystop = match answer {
        _ if version >= Version::V2_0 => answer,
        Q_EMERGENCYSTOP::UNCHANGED => Q_EMERGENCYSTOP::X1_ACCEPTED,
        Q_EMERGENCYSTOP::REJECTED => Q_EMERGENCYSTOP::X1_REJECTED,
        _ => answer,
    };
    TrainBody::StopAck(StopAck {
        nid_em,
        q_emergencystop,
    })
}
