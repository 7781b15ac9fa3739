//! Takes a train from start to end of mission. It sets no routes and keeps no trains apart.

use super::announcements::Announcements;
use super::packets;
use super::report::Report;
use super::session::Session;
use crate::config::StartAnswer;
use crate::io::Io;
use etcs_link::line::Line;
use etcs_protocol::Distance;
use etcs_protocol::language::bodies::SrAuthorisation;
use etcs_protocol::language::track::Level2Authority;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{
    TrackBody, TrackContent, TrackPacket, TrainBody, TrainMessage, TrainPacket,
};
use etcs_protocol::modes::Level;

/// The most that `L_TRAIN` can say, for a train whose data we lack.
const LONGEST_TRAIN: Distance = Distance::from_metres(4095);

/// What the trackside knows of one train's mission.
#[derive(Debug, Default)]
pub(super) struct Mission {
    mode: Option<M_MODE>,
    /// From its train data.
    length: Option<Distance>,
    announcements: Announcements,
    has_parameters: bool,
    was_in_level_2: bool,
    /// The single balise that has been given a direction.
    assigned: Option<NID_LRBG>,
}

impl Mission {
    pub(super) fn mode(&self) -> Option<M_MODE> {
        self.mode
    }

    /// Acts on a message that is not about the session itself.
    pub(super) fn serve(
        &mut self,
        message: &TrainMessage,
        line: &Line,
        session: &mut Session,
        io: &mut Io,
    ) {
        let report = Report::of(message);
        if let Some(why) = self.leaves(message) {
            return session.order_termination(why, io);
        }
        let stamp = message.t_train;
        let answer = match message.body {
            TrainBody::StartReport(status) => Some(start_answer(status, report, io)),
            TrainBody::ShuntingRequest if io.missions().shunting => {
                Some(TrackBody::ShuntingAuthorised(stamp))
            }
            TrainBody::ShuntingRequest => Some(TrackBody::ShuntingRefused(stamp)),
            TrainBody::ManoeuvreRequest => Some(TrackBody::SmRefused(stamp)),
            TrainBody::ConsistLength => Some(TrackBody::ConsistLengthAck(stamp)),
            _ => None,
        };
        if let Some(answer) = answer {
            if answer == TrackBody::TrainAccepted {
                // The train deletes its position (A24), so nothing may refer to it.
                session.forget_lrbg();
            }
            let rejected = answer == TrackBody::TrainRejected;
            session.answer(answer, Vec::new(), io);
            if rejected {
                return;
            }
        }
        for packet in &message.packets {
            self.packet(stamp, packet, session, io);
        }
        if let TrainBody::AuthorityRequest(_) = message.body {
            authorise(report, session, io);
        }
        if let Some(report) = report.filter(|report| report.lrbg == session.lrbg()) {
            let length = self.length.unwrap_or(LONGEST_TRAIN);
            self.announcements.follow(report, length, line, session, io);
        }
    }

    /// Notes mode and level, and says why the session should end, if it should.
    fn leaves(&mut self, message: &TrainMessage) -> Option<&'static str> {
        let (_, _, motion) = message.position()?;
        let level_2 = Level::from_code(motion.m_level) == Some(Level::Two);
        self.mode = Some(motion.m_mode);
        self.was_in_level_2 |= level_2;
        match message.body {
            TrainBody::EndOfMission(_) => Some("end of mission"),
            TrainBody::PositionReport if motion.m_mode == M_MODE::SHUNTING => {
                Some("the train is shunting")
            }
            TrainBody::PositionReport if self.was_in_level_2 && !level_2 => {
                Some("the train has left level 2")
            }
            _ => None,
        }
    }

    fn packet(&mut self, stamp: T_TRAIN, packet: &TrainPacket, session: &mut Session, io: &mut Io) {
        match packet {
            // 3.4.2.3.3.6: the line runs from the previous group to this one.
            TrainPacket::TwoGroupPosition(report)
                if report.nid_prvlrbg != NID_PRVLRBG::UNKNOWN
                    && session.lrbg() == report.nid_lrbg
                    && self.assigned != Some(report.nid_lrbg) =>
            {
                self.assigned = Some(report.nid_lrbg);
                session.answer(
                    TrackBody::CoordinateAssignment(Q_ORIENTATION::NOMINAL),
                    Vec::new(),
                    io,
                );
            }
            TrainPacket::TrainData(data) => {
                self.length = Some(Distance::from_metres(data.l_train.0.into()));
                session.answer(TrackBody::TrainDataAck(stamp), Vec::new(), io);
                if !std::mem::replace(&mut self.has_parameters, true) {
                    let values =
                        packets::national_values(io.missions(), io.config().id, session.version());
                    let contents = packets::parameters(io.missions()).into_iter().chain(values);
                    session.answer(TrackBody::General, contents.map(Into::into).collect(), io);
                }
            }
            TrainPacket::ErrorReport(error) => {
                let meaning = M_ERROR::VARIABLE.meaning(error.0.into(), session.version(), 0);
                io.note(
                    session.engine(),
                    format!("reports error {}: {}", error.0, meaning.unwrap_or_default()),
                );
            }
            _ => {}
        }
    }
}

fn start_answer(status: Q_STATUSLRBG, report: Option<Report>, io: &Io) -> TrackBody {
    match (io.missions().start, status) {
        (StartAnswer::Reject, _) => TrackBody::TrainRejected,
        (_, Q_STATUSLRBG::VALID) | (StartAnswer::Confirm, Q_STATUSLRBG::INVALID)
            if report.is_some() =>
        {
            TrackBody::PositionConfirmed
        }
        _ => TrackBody::TrainAccepted,
    }
}

fn authorise(report: Option<Report>, session: &mut Session, io: &mut Io) {
    // An authority has a direction, so the train's must be known.
    let Some(report) =
        report.filter(|report| matches!(report.q_dir, Q_DIR::NOMINAL | Q_DIR::REVERSE))
    else {
        let unlimited = SrAuthorisation {
            q_scale: Q_SCALE::ONE_METRE,
            d_sr: D_SR::INFINITE,
        };
        return session.answer(TrackBody::SrAuthorisation(unlimited), Vec::new(), io);
    };
    let length = report.distance + Distance::from_metres(io.missions().authority.into());
    let track = packets::level_track(length, io.missions());
    let authority = Level2Authority {
        q_scale: track.q_scale,
        authority: track.authority,
    };
    let contents = [TrackContent::Level2Authority(Box::new(authority))]
        .into_iter()
        .chain(track.profiles);
    let packets = contents.map(|content| TrackPacket {
        q_dir: report.q_dir,
        content,
    });
    session.answer(TrackBody::MovementAuthority, packets.collect(), io);
}
