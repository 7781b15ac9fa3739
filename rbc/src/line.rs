//! Tells a train of the radio holes and the border ahead of it, and lets it go past the border
//! (Subset-026 3.12.1, 3.15.1.2).

use crate::io::Io;
use crate::mission::Report;
use crate::session::Session;
use etcs_protocol::language::track::{RbcTransition, Stretch, TrackCondition, TrackConditions};
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackContent, TrackPacket};

const RADIO_HOLE: M_TRACKCOND = M_TRACKCOND(4);
/// The most that `L_TRAIN` can say, for a train whose data we lack.
const LONGEST_TRAIN: i64 = 4_095_000;

impl Session {
    pub(crate) fn follow_line(&mut self, report: Report, io: &mut Io) {
        let group = io
            .line
            .balises
            .iter()
            .find(|balise| balise.id == report.lrbg && report.q_dir.0 == 1);
        let Some(group) = group.map(|balise| balise.at) else {
            return;
        };
        let front = group + report.distance;
        let rear = front - report.doubt - self.mission.length.unwrap_or(LONGEST_TRAIN);
        if self.mission.border.is_some_and(|border| rear >= border) {
            // 3.15.1.2.7
            return self.order_termination("the train has passed the border", io);
        }
        let horizon = front + i64::from(io.config.mission.authority) * 1000;
        let contents = [
            self.holes(group, rear, horizon, io),
            self.border(group, horizon, io),
        ];
        let packets: Vec<_> = contents
            .into_iter()
            .flatten()
            .map(|content| TrackPacket {
                q_dir: report.q_dir,
                content,
            })
            .collect();
        if !packets.is_empty() {
            self.answer(TrackBody::General, packets, io);
        }
    }

    /// Packet 68, when a hole has come into reach. It replaces the last, so it lists them all.
    fn holes(&mut self, group: i64, rear: i64, horizon: i64, io: &Io) -> Option<TrackContent> {
        let holes: Vec<_> = io
            .line
            .holes
            .iter()
            .filter(|hole| hole.end > rear.max(group) && hole.start <= horizon)
            .take(32)
            .collect();
        let furthest = holes
            .last()
            .map(|hole| hole.start)
            .filter(|&start| Some(start) > self.mission.last_hole)?;
        let q_scale = Q_SCALE::fitting(holes.iter().map(|hole| hole.end - group).max()?);
        let (mut place, mut conditions) = (group, Vec::new());
        for hole in holes {
            // Rounded outwards, so that the announced hole covers the real one.
            let distance = q_scale.count((hole.start - place).max(0))?;
            place += q_scale.millimetres(distance);
            let length = q_scale
                .count(hole.end - place + q_scale.millimetres(1) - 1)
                .unwrap_or(32_766);
            conditions.push(TrackCondition {
                stretch: Stretch {
                    d_trackcond: D_TRACKCOND(distance),
                    l_trackcond: L_TRACKCOND(length),
                },
                m_trackcond: RADIO_HOLE,
            });
        }
        self.mission.last_hole = Some(furthest);
        let more = conditions.split_off(1);
        Some(TrackContent::TrackConditions(Box::new(TrackConditions {
            q_scale,
            first: conditions.pop(),
            more: Some(more),
            ..Default::default()
        })))
    }

    /// Packet 131 for the end of the area that the train's last group lies in. An accepting RBC
    /// so waits for a group at or past its entry (3.15.1.4.6).
    fn border(&mut self, group: i64, horizon: i64, io: &Io) -> Option<TrackContent> {
        let (behind, ahead) = io
            .line
            .borders
            .split_at(io.line.borders.partition_point(|border| border.at <= group));
        let ours =
            |border: &&etcs_link::line::Border| border.from.number() == io.config.id.number();
        let border = ahead
            .first()
            .filter(ours)
            .or(behind.last().filter(ours))
            .filter(|border| border.at <= horizon && self.mission.border.is_none())?;
        let distance = (border.at - group).max(0);
        let q_scale = Q_SCALE::fitting(distance);
        let d_rbctr = D_RBCTR(q_scale.count(distance)?);
        self.mission.border = Some(border.at.min(group + q_scale.millimetres(d_rbctr.0)));
        Some(TrackContent::RbcTransition(RbcTransition {
            q_scale,
            d_rbctr,
            nid_c: NID_C(border.to.nid_c()),
            nid_rbc: NID_RBC(border.to.nid_rbc()),
            nid_radio: border
                .number
                .map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0)),
            q_sleepsession: Q_SLEEPSESSION(0),
        }))
    }
}
