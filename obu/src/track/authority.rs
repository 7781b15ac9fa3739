//! A movement authority with its mode profile (Subset-026 3.8, 3.12.4).

use crate::delivery::Delivery;
use etcs_protocol::language::TrackContent;
use etcs_protocol::language::track::ModeProfile;
use etcs_protocol::language::variables::*;
use etcs_protocol::modes::Mode;
use etcs_protocol::{Distance, Time};
use std::ops::Range;

/// An area in which the train must run in another mode than Full Supervision.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModeArea {
    pub(crate) mode: Mode,
    pub(crate) stretch: Range<Distance>,
    /// From here the driver may acknowledge it.
    pub(crate) window: Distance,
    /// None for the national value.
    pub(crate) kmh: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Authority {
    pub(crate) end: Distance,
    /// The profiles must reach this far (3.7.2.3.1).
    pub(crate) supervised_end: Distance,
    /// The speed at the end in km/h; above 0 it is a limit of authority.
    pub(crate) end_speed: u16,
    /// What the main signal allows, in level 1.
    pub(crate) signal_speed: Option<u16>,
    /// When its first timer runs out.
    pub(crate) expires: Option<Time>,
    pub(crate) areas: Vec<ModeArea>,
}

impl Authority {
    /// The one that packet 15 or 12 of a delivery gives.
    pub(crate) fn of(delivery: &Delivery, now: Time) -> Option<Self> {
        let (scale, packet, signal_speed) =
            delivery.contents().find_map(|content| match content {
                TrackContent::Level2Authority(packet) => {
                    Some((packet.q_scale, &packet.authority, None))
                }
                TrackContent::Level1Authority(packet) => {
                    Some((packet.q_scale, &packet.authority, Some(packet.v_main.kmh())))
                }
                _ => None,
            })?;
        let timers = packet
            .sections
            .iter()
            .map(|section| &section.timer)
            .chain([&packet.timer]);
        let mut seconds: Vec<u16> = timers
            .filter_map(|timer| timer.t_sectiontimer)
            .filter(|&timer| timer != T_SECTIONTIMER::INFINITE)
            .map(|timer| timer.0)
            .collect();
        if packet.v_ema.kmh() > 0 && packet.t_ema != T_EMA::INFINITE {
            seconds.push(packet.t_ema.0);
        }
        let profile = delivery.contents().find_map(|content| match content {
            TrackContent::ModeProfile(profile) => Some(profile),
            _ => None,
        });
        Some(Self {
            end: delivery.reference + packet.length(scale),
            supervised_end: delivery.reference + packet.supervised_length(scale),
            end_speed: packet.v_ema.kmh(),
            signal_speed,
            expires: seconds
                .into_iter()
                .min()
                .map(|first| now + Time::from_secs(first.into())),
            areas: profile.map_or(Vec::new(), |profile| areas(profile, delivery.reference)),
        })
    }

    /// Makes it end at `place`, if that is not further.
    pub(crate) fn cut(&mut self, place: Distance) {
        self.end = self.end.min(place);
        self.supervised_end = self.supervised_end.min(place);
        self.end_speed = 0;
    }
}

fn areas(profile: &ModeProfile, reference: Distance) -> Vec<ModeArea> {
    let scale = profile.q_scale;
    let mut start = reference;
    let mut areas = Vec::new();
    for area in [&profile.first].into_iter().chain(&profile.more) {
        start += scale.distance(area.d_mamode.0);
        let mode = match area.m_mamode {
            M_MAMODE::ON_SIGHT => Mode::Os,
            M_MAMODE::SHUNTING => Mode::Sh,
            M_MAMODE::LIMITED_SUPERVISION => Mode::Ls,
            _ => continue,
        };
        // A shunting area has no length.
        let end = match area.l_mamode {
            L_MAMODE(count) if mode != Mode::Sh && area.l_mamode != L_MAMODE::INFINITE => {
                start + scale.distance(count)
            }
            _ => Distance::MAX,
        };
        areas.push(ModeArea {
            mode,
            stretch: start..end,
            window: start - scale.distance(area.l_ackmamode.0),
            kmh: (area.v_mamode != V_MAMODE::NATIONAL_VALUE).then(|| area.v_mamode.kmh()),
        });
    }
    areas
}
