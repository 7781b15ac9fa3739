//! A train's position, as its report gives it (Subset-026 3.6.5.1).

use crate::track::Track;
use etcs_link::line::Heading;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrainMessage, TrainPacket};
use etcs_protocol::{Distance, Time};
use std::ops::Range;

/// The places rise as the train runs: they are [`Heading::along`] it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    /// If not, the group stands for place 0 of a plain track.
    pub(super) is_on_line: bool,
    pub(super) heading: Heading,
    /// What packets for this train must have.
    pub(super) q_dir: Q_DIR,
    /// The last relevant balise group.
    pub(super) group: Distance,
    pub(super) front: Distance,
    pub(super) min_front: Distance,
    pub(super) max_front: Distance,
    pub(super) kmh: u16,
    pub(super) reported: Time,
}

/// Which way a train has run from the group before to a single balise, if the line has both.
pub(super) fn onwards(message: &TrainMessage, track: &Track) -> Option<Heading> {
    message.packets.iter().find_map(|packet| {
        let TrainPacket::TwoGroupPosition(report) = packet else {
            return None;
        };
        let before = track.place_of(NID_LRBG(report.nid_prvlrbg.0))?;
        let rises = before <= track.place_of(report.nid_lrbg)?;
        Some(if rises {
            Heading::Rising
        } else {
            Heading::Falling
        })
    })
}

/// Where the front of a train of unknown direction may be, in places of the line.
pub(super) fn surroundings(message: &TrainMessage, track: &Track) -> Option<Range<Distance>> {
    let (scale, group, motion) = message.position()?;
    let place = track
        .place_of(group)
        .filter(|_| motion.d_lrbg != D_LRBG::UNKNOWN)?;
    let radius = scale.distance(motion.d_lrbg.0) + doubt(scale, motion.l_doubtunder.0);
    Some(place - radius..place + radius)
}

/// An unknown doubt counts as none, since no authority could be given otherwise.
fn doubt(scale: Q_SCALE, count: u16) -> Distance {
    if count == L_DOUBTOVER::UNKNOWN.0 {
        Distance::ZERO
    } else {
        scale.distance(count)
    }
}

impl Position {
    /// None if the train's place or direction is not known.
    pub(super) fn of(message: &TrainMessage, track: &Track, now: Time) -> Option<Self> {
        let (scale, lrbg, motion) = message.position()?;
        if lrbg == NID_LRBG::UNKNOWN || motion.d_lrbg == D_LRBG::UNKNOWN {
            return None;
        }
        // Packet 1 gives directions from the previous group to the last (3.4.2.3.3.2).
        let mut packets = message.packets.iter();
        let is_single = packets.any(|packet| matches!(packet, TrainPacket::TwoGroupPosition(_)));
        let nominal = if is_single {
            onwards(message, track)
        } else {
            Some(Heading::Rising)
        };
        let place = nominal.and(track.place_of(lrbg));
        let nominal = nominal.unwrap_or(Heading::Rising);
        let (heading, q_dir) = match motion.q_dirlrbg {
            Q_DIRLRBG::NOMINAL => (nominal, Q_DIR::NOMINAL),
            Q_DIRLRBG::REVERSE => (nominal.reversed(), Q_DIR::REVERSE),
            _ => return None,
        };
        let group = heading.along(place.unwrap_or_default());
        let front = group + motion.front(scale);
        Some(Self {
            is_on_line: place.is_some(),
            heading,
            // A group without a direction takes only what is for both (3.6.3.1.4).
            q_dir: if is_single { Q_DIR::BOTH } else { q_dir },
            group,
            front,
            min_front: front - doubt(scale, motion.l_doubtover.0),
            max_front: front + doubt(scale, motion.l_doubtunder.0),
            kmh: if motion.v_train == V_TRAIN::STANDSTILL {
                0
            } else {
                motion.v_train.kmh()
            },
            reported: now,
        })
    }

    /// Whether its group lies ahead, as after a change of cab.
    pub(super) fn faces_its_group(&self) -> bool {
        self.front < self.group
    }

    /// How far it runs in `time` at the reported speed.
    pub(super) fn run(&self, time: Time) -> Distance {
        let millimetres = f64::from(self.kmh) / 3.6 * time.as_secs_f64() * 1000.0;
        Distance::from_millimetres(millimetres as i64)
    }

    /// How far a train with weak brakes runs until it stands.
    pub(super) fn braking_distance(&self) -> Distance {
        /// In m/s².
        const DECELERATION: f64 = 0.4;
        let seconds = f64::from(self.kmh) / 3.6 / DECELERATION;
        self.run(Time::from_secs_f64(seconds / 2.0))
    }
}
