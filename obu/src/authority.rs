//! Requests for a movement authority, and emergency stops (Subset-026 3.8.2, 3.10.2).
//!
//! There are no braking curves here, so the end of the authority stands in for the
//! perturbation location, and nothing stops a train that runs past it.

use crate::Obu;
use crate::reports::SHORTEST_CYCLE;
use crate::train::Group;
use etcs_protocol::language::bodies::{AuthorityRequest, ConditionalStop, StopAck};
use etcs_protocol::language::track::RequestParameters;
use etcs_protocol::language::variables::{D_REF, NID_EM, Q_EMERGENCYSTOP, Q_MARQSTREASON, Q_SCALE};
use etcs_protocol::language::{TrackBody, TrackContent, TrackMessage, TrainBody};
use etcs_protocol::{EtcsId, Time, Version};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Authority {
    pub(crate) parameters: Option<RequestParameters>,
    pub(crate) end: Option<i64>,
    /// When the first timer of the authority runs out.
    expires: Option<Time>,
    /// The driver has selected "start".
    pub(crate) starting: bool,
    /// The last request, while a reason for it lasts.
    pub(crate) asked: Option<Time>,
}

/// The location that `D_REF` shifts to; it counts in the group's nominal direction (7.5.1.22).
fn shifted(group: Group, scale: Q_SCALE, shift: D_REF) -> i64 {
    group.at
        + scale.millimetres(1)
            * i64::from(shift.0 as i16)
            * if group.nominal == Some(false) { -1 } else { 1 }
}

/// The end of the authority in a message, and the shortest of its timers.
pub(crate) fn read_authority(message: &TrackMessage, group: Group) -> Option<(i64, Option<Time>)> {
    let start = if let TrackBody::ShiftedAuthority(shift) = &message.body {
        shifted(group, shift.q_scale, shift.d_ref)
    } else {
        group.at
    };
    message
        .packets
        .iter()
        .filter(|packet| group.admits(packet.q_dir))
        .find_map(|packet| {
            let TrackContent::Level2Authority(packet) = &packet.content else {
                return None;
            };
            let authority = &packet.authority;
            let lengths = authority
                .sections
                .iter()
                .map(|section| section.l_section.0)
                .chain([authority.l_endsection.0]);
            let timers = authority
                .sections
                .iter()
                .map(|section| &section.timer)
                .chain([&authority.timer])
                .filter_map(|timer| timer.t_sectiontimer);
            let seconds = timers
                .map(|timer| timer.0)
                .chain((authority.v_ema.0 > 0).then_some(authority.t_ema.0))
                .filter(|&seconds| seconds != 1023)
                .min();
            Some((
                start
                    + lengths
                        .map(|length| packet.q_scale.millimetres(length))
                        .sum::<i64>(),
                seconds.map(|seconds| Time::from_secs(seconds.into())),
            ))
        })
}

impl Obu {
    pub(crate) fn grant(&mut self, end: Option<i64>, valid_for: Option<Time>) {
        (self.authority.end, self.authority.starting) = (end, false);
        self.authority.expires = valid_for.map(|time| self.io.now + time);
    }

    /// The place from which `T_MAR` asks for a new authority.
    pub(crate) fn request_mark(&self) -> Option<i64> {
        let seconds = self
            .authority
            .parameters
            .as_ref()
            .map(|parameters| parameters.t_mar.0)
            .filter(|&seconds| seconds != 255)?;
        Some(self.authority.end? - self.train.run(Time::from_secs(seconds.into())))
    }

    /// The time from which `T_TIMEOUTRQST` does.
    fn request_time(&self) -> Option<Time> {
        let seconds = self
            .authority
            .parameters
            .as_ref()
            .map(|parameters| parameters.t_timeoutrqst.0)
            .filter(|&seconds| seconds != 1023)?;
        Some(
            self.authority
                .expires?
                .saturating_sub(Time::from_secs(seconds.into())),
        )
    }

    fn next_repetition(&self) -> Option<Time> {
        let cycle = match self
            .authority
            .parameters
            .as_ref()
            .map(|parameters| parameters.t_cycrqst.0)
        {
            None => self.io.config.timers.ma_request,
            Some(255) => return None,
            Some(seconds) => Time::from_secs(seconds.into()).max(SHORTEST_CYCLE),
        };
        Some(self.authority.asked? + cycle)
    }

    pub(crate) fn next_request(&self) -> Option<Time> {
        [self.request_time(), self.next_repetition()]
            .into_iter()
            .flatten()
            .filter(|&time| time > self.io.now)
            .min()
    }

    pub(crate) fn advance_authority(&mut self) {
        let near = self
            .request_mark()
            .is_some_and(|mark| mark <= self.train.front);
        let expiring = self.request_time().is_some_and(|time| time <= self.io.now);
        let reasons =
            u8::from(self.authority.starting) | u8::from(near) << 1 | u8::from(expiring) << 2;
        if reasons == 0 {
            self.authority.asked = None;
        } else if (self.authority.asked.is_none()
            || self
                .next_repetition()
                .is_some_and(|time| time <= self.io.now))
            && let Some(peer) = self
                .supervising()
                .filter(|&peer| self.session(peer).is_some_and(|session| session.is_ready()))
        {
            self.authority.asked = Some(self.io.now);
            self.request_authority(peer, reasons);
        }
    }

    pub(crate) fn request_authority(&mut self, peer: EtcsId, reasons: u8) {
        let request = AuthorityRequest {
            q_trackdel: None,
            q_marqstreason: Some(Q_MARQSTREASON(reasons)),
        };
        self.send(peer, TrainBody::AuthorityRequest(request), None, None);
    }

    /// 3.10.2.2
    pub(crate) fn conditional_stop(&mut self, peer: EtcsId, stop: &ConditionalStop, group: Group) {
        if !group.admits(stop.q_dir) {
            return self.io.note(
                peer,
                "message 15 is not followed: it is not for the train's direction",
            );
        }
        let place = shifted(group, stop.q_scale, stop.d_ref.unwrap_or_default())
            + stop.q_scale.millimetres(stop.d_emergencystop.0);
        let (answer, text) = match self.authority.end {
            _ if self.train.front - self.train.doubt > place => {
                (3, "rejected: the train has passed the place")
            }
            Some(end) if place < end => (0, "accepted: the authority is shortened"),
            _ => (1, "accepted: the authority is unchanged"),
        };
        self.authority.end = if answer == 0 {
            Some(place)
        } else {
            self.authority.end
        };
        self.io.note(
            peer,
            format!("conditional emergency stop {} is {text}", stop.nid_em.0),
        );
        self.acknowledge_stop(peer, stop.nid_em, answer);
    }

    pub(crate) fn acknowledge_stop(&mut self, peer: EtcsId, nid_em: NID_EM, answer: u8) {
        let old = self
            .session(peer)
            .is_some_and(|session| session.version() < Version::V2_0);
        // 6.6.3.4.5, translation 5
        let answer = match (old, answer) {
            (true, 1) => 0,
            (true, 3) => 1,
            _ => answer,
        };
        self.send(
            peer,
            TrainBody::StopAck(StopAck {
                nid_em,
                q_emergencystop: Q_EMERGENCYSTOP(answer),
            }),
            None,
            None,
        );
    }
}
