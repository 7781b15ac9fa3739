//! The packets that come from the settings.

use crate::config::Missions;
use etcs_link::Reaction;
use etcs_protocol::language::TrackContent;
use etcs_protocol::language::track::*;
use etcs_protocol::language::variables::*;
use etcs_protocol::{Distance, EtcsId, Version};

/// An authority, and a level track at line speed as far as it goes.
pub(super) struct LevelTrack {
    pub(super) q_scale: Q_SCALE,
    pub(super) authority: Authority,
    pub(super) profiles: [TrackContent; 2],
}

pub(super) fn level_track(length: Distance, settings: &Missions) -> LevelTrack {
    let q_scale = Q_SCALE::for_distance(length);
    let count = q_scale.floor(length);
    let gradient = |distance, g_a| Gradient {
        d_gradient: D_GRADIENT(distance),
        q_gdir: Q_GDIR::UPHILL,
        g_a,
    };
    let step = |distance, v_static| SpeedStep {
        d_static: D_STATIC(distance),
        v_static,
        ..SpeedStep::default()
    };
    let gradients = GradientProfile {
        q_scale,
        first: gradient(0, G_A(0)),
        more: vec![gradient(count, G_A::END_OF_PROFILE)],
    };
    let speeds = SpeedProfile {
        q_scale,
        first: step(0, V_STATIC((settings.speed / 5) as u8)),
        more: vec![step(count, V_STATIC::END_OF_PROFILE)],
    };
    LevelTrack {
        q_scale,
        authority: Authority {
            l_endsection: L_ENDSECTION(count),
            ..Authority::default()
        },
        profiles: [
            TrackContent::GradientProfile(gradients),
            TrackContent::SpeedProfile(Box::new(speeds)),
        ],
    }
}

/// Packets 57 and 58.
pub(super) fn parameters(settings: &Missions) -> [TrackContent; 2] {
    let requests = RequestParameters {
        t_mar: T_MAR(settings.t_mar),
        t_cycrqst: T_CYCRQST(settings.t_cycrqst),
        ..Default::default()
    };
    let reports = ReportParameters {
        t_cycloc: T_CYCLOC(settings.t_cycloc),
        m_loc: M_LOC::EVERY_BALISE_GROUP,
        ..Default::default()
    };
    [
        TrackContent::RequestParameters(requests),
        TrackContent::ReportParameters(reports),
    ]
}

/// Packet 3 with the default values of A.3.2, but for the supervision of the connection.
pub(super) fn national_values(
    settings: &Missions,
    id: EtcsId,
    version: Version,
) -> Option<TrackContent> {
    let country = NID_C(id.nid_c());
    let mut values = NationalValues {
        t_nvcontact: T_NVCONTACT(settings.t_nvcontact?),
        m_nvcontact: match settings.m_nvcontact {
            Reaction::Trip => M_NVCONTACT::TRAIN_TRIP,
            Reaction::ServiceBrake => M_NVCONTACT::SERVICE_BRAKE,
            _ => M_NVCONTACT::NO_REACTION,
        },
        ..Default::default()
    };
    if version >= Version::V2_0 {
        values.d_validnv = D_VALIDNV::NOW;
        values.nid_c = Some(country);
    } else {
        values.countries.push(country);
    }
    Some(TrackContent::NationalValues(Box::new(values)))
}
