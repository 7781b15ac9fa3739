//! Position reports (Subset-026 3.6.5, packet 58).

use crate::Obu;
use crate::session::{Phase, Repeated};
use crate::train::Group;
use etcs_protocol::language::track::ReportParameters;
use etcs_protocol::language::variables::M_ERROR;
use etcs_protocol::language::{TrainBody, TrainPacket};
use etcs_protocol::{EtcsId, Kind, Time};

/// A cycle of 0 s or 0 m would never end.
pub(crate) const SHORTEST_CYCLE: Time = Time::from_millis(100);
const SHORTEST_DISTANCE: i64 = 1000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reports {
    /// Each cycle, and when or where it next asks for a report.
    pub(crate) by_time: Option<(Time, Time)>,
    by_distance: Option<(i64, i64)>,
    places: Vec<i64>,
    /// True until packet 58 says otherwise (3.6.5.1.4).
    pub(crate) at_groups: bool,
}

impl Default for Reports {
    fn default() -> Self {
        Self {
            by_time: None,
            by_distance: None,
            places: Vec::new(),
            at_groups: true,
        }
    }
}

impl Reports {
    pub(crate) fn marks(&self) -> impl Iterator<Item = i64> {
        self.places
            .iter()
            .copied()
            .chain(self.by_distance.map(|cycle| cycle.1))
    }
}

impl Obu {
    /// Sends a message with the position and perhaps one more packet, if the session stands.
    /// With `repeat`, its repetitions start to count.
    pub(crate) fn send(
        &mut self,
        peer: EtcsId,
        body: TrainBody,
        more: Option<TrainPacket>,
        repeat: Option<Repeated>,
    ) {
        let Some(session) = self
            .sessions
            .iter_mut()
            .find(|session| session.peer() == peer && session.phase == Phase::Established)
        else {
            return;
        };
        repeat.inspect(|&what| session.repeat(what, &self.io));
        let packets = [self.train.position(session.version())]
            .into_iter()
            .chain(more)
            .collect();
        self.train.note_report();
        session.queue(body, packets, repeat, &mut self.io);
        if let Some(handover) = self
            .handover
            .as_mut()
            .filter(|handover| handover.accepting == peer && session.is_up())
        {
            handover.reported |= handover.front_passed;
        }
    }

    pub(crate) fn report_to(&mut self, peer: EtcsId, repeat: Option<Repeated>) {
        self.send(peer, TrainBody::PositionReport, None, repeat);
    }

    /// Reports to every RBC, so to both in a handover (3.15.1.3.4).
    pub(crate) fn report(&mut self) {
        self.partners(Kind::RBC)
            .into_iter()
            .for_each(|peer| self.report_to(peer, None));
    }

    pub(crate) fn set_reports(&mut self, parameters: &ReportParameters, group: Group) {
        let (scale, mut place) = (parameters.q_scale, group.at);
        let time = (parameters.t_cycloc.0 != 255)
            .then(|| Time::from_secs(parameters.t_cycloc.0.into()).max(SHORTEST_CYCLE));
        let distance = (parameters.d_cycloc.0 != 32_767).then(|| {
            scale
                .millimetres(parameters.d_cycloc.0)
                .max(SHORTEST_DISTANCE)
        });
        let places = parameters.locations.iter().map(|location| {
            place += scale.millimetres(location.d_loc.0);
            if location.q_lgtloc.0 == 1 {
                self.train.front_at(place)
            } else {
                self.train.rear_at(place)
            }
        });
        self.reports = Reports {
            by_time: time.map(|cycle| (cycle, self.io.now + cycle)),
            by_distance: distance.map(|cycle| (cycle, self.train.front + cycle)),
            places: places.collect(),
            at_groups: parameters.m_loc.0 == 1,
        };
        if parameters.m_loc.0 == 0 {
            self.report();
        }
    }

    pub(crate) fn advance_reports(&mut self) {
        let (now, front) = (self.io.now, self.train.front);
        let mut due = self
            .reports
            .places
            .extract_if(.., |place| *place <= front)
            .count()
            > 0;
        if let Some((cycle, next)) = self.reports.by_time.as_mut().filter(|cycle| cycle.1 <= now) {
            (*next, due) = (
                if *next + *cycle > now {
                    *next + *cycle
                } else {
                    now + *cycle
                },
                true,
            );
        }
        if let Some((cycle, next)) = self
            .reports
            .by_distance
            .as_mut()
            .filter(|cycle| cycle.1 <= front)
        {
            (*next, due) = (front + *cycle - (front - *next) % *cycle, true);
        }
        if due {
            self.report();
        }
        // 3.16.4.1
        let errors: Vec<_> = self
            .sessions
            .iter_mut()
            .filter_map(|session| Some((session.peer(), session.take_error()?)))
            .collect();
        for (peer, error) in errors {
            self.send(
                peer,
                TrainBody::PositionReport,
                Some(TrainPacket::ErrorReport(M_ERROR(error))),
                None,
            );
        }
    }
}
