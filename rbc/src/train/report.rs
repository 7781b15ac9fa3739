//! A train's position, as its report gives it.

use etcs_protocol::Distance;
use etcs_protocol::language::TrainMessage;
use etcs_protocol::language::variables::{D_LRBG, NID_LRBG, Q_DIR};

#[derive(Clone, Copy, Debug)]
pub(super) struct Report {
    pub(super) lrbg: NID_LRBG,
    /// How far the front is past the group, in the direction that the train faces.
    pub(super) distance: Distance,
    pub(super) doubt: Distance,
    /// The direction that the train faces, or both if that is not known.
    pub(super) q_dir: Q_DIR,
}

impl Report {
    /// None if the position is not known.
    pub(super) fn of(message: &TrainMessage) -> Option<Self> {
        let (scale, lrbg, motion) = message.position()?;
        if lrbg == NID_LRBG::UNKNOWN || motion.d_lrbg == D_LRBG::UNKNOWN {
            return None;
        }
        let distance = scale.distance(motion.d_lrbg.0);
        Some(Self {
            lrbg,
            distance: if motion.q_dlrbg.0 == motion.q_dirlrbg.0 {
                distance
            } else {
                -distance
            },
            doubt: scale.distance(motion.l_doubtover.0),
            q_dir: Q_DIR(motion.q_dirlrbg.0),
        })
    }
}
