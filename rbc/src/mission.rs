//! Takes a train from start to end of mission. It sets no routes and keeps no trains apart.

use crate::config::StartAnswer;
use crate::io::Io;
use crate::outbox::Until;
use crate::session::{Phase, Session};
use etcs_link::{Event, Reaction};
use etcs_protocol::language::bodies::{InfillRequest, SrAuthorisation};
use etcs_protocol::language::track::*;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{
    TrackBody, TrackContent, TrackPacket, TrainBody, TrainMessage, TrainPacket, text,
};
use etcs_protocol::{Time, Version};

const SHUNTING: M_MODE = M_MODE(3);

/// What the trackside knows of one train's mission.
#[derive(Debug, Default)]
pub(crate) struct Mission {
    pub(crate) mode: Option<M_MODE>,
    /// In millimetres, from its train data.
    pub(crate) length: Option<i64>,
    /// The start of the furthest radio hole, and the border, that it has been told of.
    pub(crate) last_hole: Option<i64>,
    pub(crate) border: Option<i64>,
    has_parameters: bool,
    was_in_level_2: bool,
    /// The single balise that has been given a direction.
    assigned: Option<NID_LRBG>,
    /// The main signal for which it wants infill.
    infill: Option<InfillRequest>,
}

/// A position report, with distances in millimetres.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Report {
    pub(crate) lrbg: NID_LRBG,
    /// How far the front is past the group, in the direction that the train faces.
    pub(crate) distance: i64,
    pub(crate) doubt: i64,
    /// The direction that the train faces, or both if that is not known.
    pub(crate) q_dir: Q_DIR,
}

impl Report {
    fn of(message: &TrainMessage) -> Option<Self> {
        let (scale, lrbg, motion) = message
            .position()
            .filter(|(_, lrbg, motion)| *lrbg != NID_LRBG::UNKNOWN && motion.d_lrbg.0 != 32_767)?;
        let sign = if motion.q_dlrbg.0 == motion.q_dirlrbg.0 {
            1
        } else {
            -1
        };
        let (distance, doubt) = (
            sign * scale.millimetres(motion.d_lrbg.0),
            scale.millimetres(motion.l_doubtover.0),
        );
        Some(Self {
            lrbg,
            distance,
            doubt,
            q_dir: Q_DIR(motion.q_dirlrbg.0),
        })
    }
}

/// An authority of `length` millimetres, and a level track at line speed as far as it goes.
fn route(length: i64, io: &Io) -> (Q_SCALE, Authority, [TrackContent; 2]) {
    let q_scale = Q_SCALE::fitting(length);
    let count = q_scale.count(length.max(0)).unwrap_or(32_766);
    let gradient = |distance, g_a| Gradient {
        d_gradient: D_GRADIENT(distance),
        q_gdir: Q_GDIR(1),
        g_a: G_A(g_a),
    };
    let step = |distance, speed| SpeedStep {
        d_static: D_STATIC(distance),
        v_static: V_STATIC(speed),
        ..SpeedStep::default()
    };
    let speeds = SpeedProfile {
        q_scale,
        first: step(0, (io.config.mission.speed / 5) as u8),
        more: vec![step(count, 127)],
    };
    let profiles = [
        TrackContent::GradientProfile(GradientProfile {
            q_scale,
            first: gradient(0, 0),
            more: vec![gradient(count, 255)],
        }),
        TrackContent::SpeedProfile(Box::new(speeds)),
    ];
    (
        q_scale,
        Authority {
            l_endsection: L_ENDSECTION(count),
            ..Authority::default()
        },
        profiles,
    )
}

impl Session {
    pub(crate) fn answer(&mut self, body: TrackBody, packets: Vec<TrackPacket>, io: &mut Io) {
        self.send(
            body,
            packets,
            if io.config.mission.acknowledged {
                Until::Acknowledged
            } else {
                Until::Sent
            },
            io,
        );
    }

    /// Acts on a message that is not about the session itself.
    pub(crate) fn serve(&mut self, message: &TrainMessage, io: &mut Io) {
        if io.config.riu {
            if let TrainBody::InfillRequest(request) = &message.body {
                // 3.9.3.12 and 3.9.3.13
                self.mission.infill =
                    Some(request.clone()).filter(|request| request.q_infill.0 == 0);
                self.send_infill(io);
            }
            return;
        }
        let report = Report::of(message);
        if let Some(why) = self.leaves(message) {
            return self.order_termination(why, io);
        }
        match message.body {
            TrainBody::StartReport(status) => {
                let body = match (io.config.mission.start, status.0) {
                    (StartAnswer::Reject, _) => {
                        return self.answer(TrackBody::TrainRejected, Vec::new(), io);
                    }
                    (_, 1) | (StartAnswer::Confirm, 0) if report.is_some() => {
                        TrackBody::PositionConfirmed
                    }
                    _ => {
                        // The train deletes its position (A24), so nothing may refer to it.
                        self.lrbg = NID_LRBG::UNKNOWN;
                        TrackBody::TrainAccepted
                    }
                };
                self.answer(body, Vec::new(), io);
            }
            TrainBody::ShuntingRequest if io.config.mission.shunting => self.answer(
                TrackBody::ShuntingAuthorised(message.t_train),
                Vec::new(),
                io,
            ),
            TrainBody::ShuntingRequest => {
                self.answer(TrackBody::ShuntingRefused(message.t_train), Vec::new(), io)
            }
            TrainBody::ManoeuvreRequest => {
                self.answer(TrackBody::SmRefused(message.t_train), Vec::new(), io)
            }
            TrainBody::ConsistLength => {
                self.answer(TrackBody::ConsistLengthAck(message.t_train), Vec::new(), io)
            }
            _ => {}
        }
        message
            .packets
            .iter()
            .for_each(|packet| self.packet(message, packet, io));
        if let TrainBody::AuthorityRequest(_) = message.body {
            self.authorise(report, io);
        }
        if let Some(report) = report.filter(|report| report.lrbg == self.lrbg) {
            self.follow_line(report, io);
        }
    }

    /// Notes mode and level, and says why the session should end, if it should.
    fn leaves(&mut self, message: &TrainMessage) -> Option<&'static str> {
        let (_, _, motion) = message.position()?;
        let level_2 = motion.m_level.0 >= 3;
        self.mission.mode = Some(motion.m_mode);
        self.mission.was_in_level_2 |= level_2;
        match message.body {
            TrainBody::EndOfMission(_) => Some("end of mission"),
            TrainBody::PositionReport if motion.m_mode == SHUNTING => Some("the train is shunting"),
            TrainBody::PositionReport if self.mission.was_in_level_2 && !level_2 => {
                Some("the train has left level 2")
            }
            _ => None,
        }
    }

    fn packet(&mut self, message: &TrainMessage, packet: &TrainPacket, io: &mut Io) {
        match packet {
            // 3.4.2.3.3.6: the line runs from the previous group to this one.
            TrainPacket::TwoGroupPosition(report)
                if report.nid_prvlrbg != NID_PRVLRBG::default()
                    && self.lrbg == report.nid_lrbg
                    && self.mission.assigned != Some(self.lrbg) =>
            {
                self.mission.assigned = Some(self.lrbg);
                self.answer(
                    TrackBody::CoordinateAssignment(Q_ORIENTATION(1)),
                    Vec::new(),
                    io,
                );
            }
            TrainPacket::TrainData(data) => {
                self.mission.length = Some(i64::from(data.l_train.0) * 1000);
                self.answer(TrackBody::TrainDataAck(message.t_train), Vec::new(), io);
                if !std::mem::replace(&mut self.mission.has_parameters, true) {
                    self.send_parameters(io);
                }
            }
            TrainPacket::ErrorReport(error) => {
                let meaning = M_ERROR::VARIABLE
                    .meaning(error.0.into(), self.dialogue.version(), 0)
                    .unwrap_or_default();
                io.emit(Event::note(
                    self.engine,
                    format!("reports error {}: {meaning}", error.0),
                ));
            }
            _ => {}
        }
    }

    fn send_parameters(&mut self, io: &mut Io) {
        let mission = &io.config.mission;
        let requests = RequestParameters {
            t_mar: T_MAR(mission.t_mar),
            t_cycrqst: T_CYCRQST(mission.t_cycrqst),
            ..Default::default()
        };
        let reports = ReportParameters {
            t_cycloc: T_CYCLOC(mission.t_cycloc),
            m_loc: M_LOC(1),
            ..Default::default()
        };
        let mut packets = vec![
            TrackContent::RequestParameters(requests).into(),
            TrackContent::ReportParameters(reports).into(),
        ];
        if let Some(seconds) = mission.t_nvcontact {
            packets.extend(national_values(
                seconds,
                mission.m_nvcontact,
                io.config.id.nid_c(),
                self.dialogue.version(),
            ));
        }
        self.answer(TrackBody::General, packets, io);
    }

    fn authorise(&mut self, report: Option<Report>, io: &mut Io) {
        // An authority has a direction, so the train's must be known.
        let Some(report) = report.filter(|report| report.q_dir.0 < 2) else {
            return self.answer(
                TrackBody::SrAuthorisation(SrAuthorisation {
                    q_scale: Q_SCALE(1),
                    d_sr: D_SR(32_767),
                }),
                Vec::new(),
                io,
            );
        };
        let (q_scale, authority, profiles) = route(
            report.distance + i64::from(io.config.mission.authority) * 1000,
            io,
        );
        let contents = [TrackContent::Level2Authority(Box::new(Level2Authority {
            q_scale,
            authority,
        }))]
        .into_iter()
        .chain(profiles);
        self.answer(
            TrackBody::MovementAuthority,
            contents
                .map(|content| TrackPacket {
                    q_dir: report.q_dir,
                    content,
                })
                .collect(),
            io,
        );
    }

    /// Message 37: the main signal shows line speed.
    fn send_infill(&mut self, io: &mut Io) {
        let Some(request) = &self.mission.infill else {
            return;
        };
        let (q_scale, authority, profiles) =
            route(i64::from(io.config.mission.authority) * 1000, io);
        let signal = BaliseGroup {
            q_newcountry: Q_NEWCOUNTRY(1),
            nid_c: Some(request.nid_c),
            nid_bg: request.nid_bg,
        };
        let authority = Level1Authority {
            q_scale,
            v_main: V_MAIN((io.config.mission.speed / 5) as u8),
            authority,
        };
        let contents = [
            TrackContent::InfillReference(signal),
            TrackContent::Level1Authority(Box::new(authority)),
        ]
        .into_iter()
        .chain(profiles);
        self.send(
            TrackBody::InfillAuthority,
            contents.map(Into::into).collect(),
            Until::Sent,
            io,
        );
    }

    pub(crate) fn next_keep_alive(&self, io: &Io) -> Option<Time> {
        let cycle = io.config.mission.keep_alive;
        let wanted = !cycle.is_zero() && (!io.config.riu || self.mission.infill.is_some());
        (wanted && self.phase == Phase::Established && self.conn.is_some() && self.outbox.is_idle())
            .then(|| self.outbox.last_sent + cycle)
    }

    /// An empty message (3.16.3.4.7), or from an RIU the infill again (3.9.3.12).
    pub(crate) fn keep_alive(&mut self, io: &mut Io) {
        match self.next_keep_alive(io).filter(|&due| due <= io.now) {
            Some(_) if io.config.riu => self.send_infill(io),
            Some(_) => self.send(TrackBody::General, Vec::new(), Until::Sent, io),
            None => {}
        }
    }
}

/// Packet 3 with the default values of A.3.2, but for the supervision of the connection.
fn national_values(
    seconds: u8,
    reaction: Reaction,
    nid_c: u16,
    version: Version,
) -> Vec<TrackPacket> {
    let reaction = [Reaction::Trip, Reaction::ServiceBrake]
        .iter()
        .position(|&known| known == reaction)
        .unwrap_or(2);
    let now = if version >= Version::V2_0 {
        "D_VALIDNV=now"
    } else {
        ""
    };
    let text = format!("P3 {now} NID_C={nid_c} M_NVCONTACT={reaction} T_NVCONTACT={seconds}");
    text::track_packets(&text, version).unwrap_or_default()
}
