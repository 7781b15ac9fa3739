//! Tells a train of the radio holes and the border ahead of it, and lets it go past the border
//! (Subset-026 3.12.1, 3.15.1.2).

use super::report::Report;
use super::session::Session;
use crate::io::Io;
use etcs_link::line::{Border, Line};
use etcs_protocol::language::track::{RbcTransition, Stretch, TrackCondition, TrackConditions};
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackContent, TrackPacket};
use etcs_protocol::{Distance, EtcsId};

/// One packet 68 holds this many.
const MOST_HOLES: usize = 32;

/// What one train has been told.
#[derive(Debug, Default)]
pub(super) struct Announcements {
    /// The start of the furthest radio hole.
    last_hole: Option<Distance>,
    border: Option<Distance>,
}

impl Announcements {
    pub(super) fn follow(
        &mut self,
        report: Report,
        length: Distance,
        line: &Line,
        session: &mut Session,
        io: &mut Io,
    ) {
        let balise = line.balises.iter().find(|balise| balise.id == report.lrbg);
        let Some(balise) = balise.filter(|_| report.q_dir == Q_DIR::NOMINAL) else {
            return;
        };
        let group = Distance::from_millimetres(balise.at);
        let front = group + report.distance;
        let rear = front - report.doubt - length;
        if self.border.is_some_and(|border| rear >= border) {
            // 3.15.1.2.7
            return session.order_termination("the train has passed the border", io);
        }
        let horizon = front + Distance::from_metres(io.missions().authority.into());
        let holes = self.holes(group, rear, horizon, line);
        let border = self.border(group, horizon, line, io.config().id);
        let packet = |content| TrackPacket {
            q_dir: report.q_dir,
            content,
        };
        let packets: Vec<_> = holes.into_iter().chain(border).map(packet).collect();
        if !packets.is_empty() {
            session.answer(TrackBody::General, packets, io);
        }
    }

    /// Packet 68, when a hole has come into reach. It replaces the last, so it lists them all.
    fn holes(
        &mut self,
        group: Distance,
        rear: Distance,
        horizon: Distance,
        line: &Line,
    ) -> Option<TrackContent> {
        let holes: Vec<_> = line
            .holes
            .iter()
            .map(|hole| {
                Distance::from_millimetres(hole.start)..Distance::from_millimetres(hole.end)
            })
            .filter(|hole| hole.end > rear.max(group) && hole.start <= horizon)
            .take(MOST_HOLES)
            .collect();
        let furthest = holes.last()?.start;
        if Some(furthest) <= self.last_hole {
            return None;
        }
        let q_scale = Q_SCALE::for_distance(holes.iter().map(|hole| hole.end - group).max()?);
        let mut place = group;
        let mut conditions = Vec::new();
        for hole in holes {
            // Rounded outwards, so that the announced hole covers the real one.
            let distance = q_scale.steps((hole.start - place).max(Distance::ZERO))?;
            place += q_scale.distance(distance);
            let stretch = Stretch {
                d_trackcond: D_TRACKCOND(distance),
                l_trackcond: L_TRACKCOND(q_scale.ceil(hole.end - place)),
            };
            conditions.push(TrackCondition {
                stretch,
                m_trackcond: M_TRACKCOND::RADIO_HOLE,
            });
        }
        self.last_hole = Some(furthest);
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
    fn border(
        &mut self,
        group: Distance,
        horizon: Distance,
        line: &Line,
        us: EtcsId,
    ) -> Option<TrackContent> {
        let place = |border: &Border| Distance::from_millimetres(border.at);
        let passed = line
            .borders
            .partition_point(|border| place(border) <= group);
        let (behind, ahead) = line.borders.split_at(passed);
        let ours = |border: &&Border| border.from.number() == us.number();
        let border = ahead.first().filter(ours).or(behind.last().filter(ours))?;
        if place(border) > horizon || self.border.is_some() {
            return None;
        }
        let distance = (place(border) - group).max(Distance::ZERO);
        let q_scale = Q_SCALE::for_distance(distance);
        let d_rbctr = D_RBCTR(q_scale.steps(distance)?);
        self.border = Some(place(border).min(group + q_scale.distance(d_rbctr.0)));
        Some(TrackContent::RbcTransition(RbcTransition {
            q_scale,
            d_rbctr,
            nid_c: NID_C(border.to.nid_c()),
            nid_rbc: NID_RBC(border.to.nid_rbc()),
            nid_radio: border
                .number
                .map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0)),
            q_sleepsession: Q_SLEEPSESSION::IGNORE,
        }))
    }
}
