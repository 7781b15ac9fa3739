//! The answers that need nothing but the question and the settings.

use super::position;
use crate::config::{Missions, StartAnswer};
use crate::track::Track;
use etcs_link::line::Heading;
use etcs_protocol::language::bodies::SrAuthorisation;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrainBody, TrainMessage, TrainPacket};

pub(super) fn to(message: &TrainMessage, settings: &Missions) -> Option<TrackBody> {
    let stamp = message.t_train;
    Some(match message.body {
        TrainBody::StartReport(status) => to_start(message, status, settings),
        TrainBody::ShuntingRequest if settings.shunting => TrackBody::ShuntingAuthorised(stamp),
        TrainBody::ShuntingRequest => TrackBody::ShuntingRefused(stamp),
        TrainBody::ManoeuvreRequest => TrackBody::SmRefused(stamp),
        TrainBody::ConsistLength => TrackBody::ConsistLengthAck(stamp),
        _ => return None,
    })
}

/// 5.4.3.2
fn to_start(message: &TrainMessage, status: Q_STATUSLRBG, settings: &Missions) -> TrackBody {
    let has_place = message.position().is_some_and(|(_, group, motion)| {
        group != NID_LRBG::UNKNOWN && motion.d_lrbg != D_LRBG::UNKNOWN
    });
    match (settings.start, status) {
        (StartAnswer::Reject, _) => TrackBody::TrainRejected,
        (_, Q_STATUSLRBG::VALID) | (StartAnswer::Confirm, Q_STATUSLRBG::INVALID) if has_place => {
            TrackBody::PositionConfirmed
        }
        _ => TrackBody::TrainAccepted,
    }
}

/// Whether the train deletes its position on this answer (5.4.3.2, A24 and A39).
pub(super) fn deletes_position(question: &TrainBody, answer: &TrackBody) -> bool {
    match answer {
        TrackBody::TrainAccepted => true,
        TrackBody::TrainRejected => *question != TrainBody::StartReport(Q_STATUSLRBG::VALID),
        _ => false,
    }
}

/// Message 2, without a limit.
pub(super) fn staff_responsible() -> TrackBody {
    TrackBody::SrAuthorisation(SrAuthorisation {
        q_scale: Q_SCALE::ONE_METRE,
        d_sr: D_SR::INFINITE,
    })
}

/// Message 45 for a report from a single balise and the group before it (3.4.2.3.3.6). Where the
/// line does not have both, the way from the one to the other becomes the nominal direction.
pub(super) fn coordinates(message: &TrainMessage, track: &Track) -> Option<TrackBody> {
    let names_two = message.packets.iter().any(|packet| {
        matches!(packet, TrainPacket::TwoGroupPosition(report) if report.nid_prvlrbg != NID_PRVLRBG::UNKNOWN)
    });
    let orientation = match position::onwards(message, track) {
        Some(Heading::Falling) => Q_ORIENTATION::REVERSE,
        _ => Q_ORIENTATION::NOMINAL,
    };
    names_two.then_some(TrackBody::CoordinateAssignment(orientation))
}
