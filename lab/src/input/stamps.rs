//! Tells when nobody can know whether a receiver has taken a message for stale (3.16.3.3).
//!
//! An onlooker goes on past small flaws, so that it finds the later ones too. A lawful receiver
//! may refuse such a message, and its stamp with it. It may also forget the stamps once a session
//! has ended. Then the two differ on what "the one before" was.

use etcs_protocol::language::bodies::from_track;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::{Direction, Gravity, Heard};

/// The last stamp of each end that every lawful receiver goes by.
#[derive(Default)]
pub(super) struct SureStamps {
    of_train: Option<T_TRAIN>,
    of_trackside: Option<T_TRAIN>,
}

impl SureStamps {
    /// Follows a message, and says whether a strict receiver would judge its stamp otherwise.
    pub(super) fn casts_doubt(&mut self, sender: Direction, heard: &Heard) -> bool {
        let Ok(message) = &heard.reading.message else {
            return false;
        };
        let stamp = message.t_train();
        if stamp == T_TRAIN::UNKNOWN || !(heard.usable || heard.stale) {
            return false;
        }
        if heard.usable && message.is_initiation() {
            *self = Self::default();
        }
        let sure = match sender {
            Direction::TrainToTrack => &mut self.of_train,
            Direction::TrackToTrain => &mut self.of_trackside,
        };
        let is_stale = sure.is_some_and(|sure| !stamp.is_after(sure));
        let is_flawless = heard
            .findings
            .iter()
            .all(|it| it.gravity == Gravity::Remark);
        // Whether a stale message was taken or not, a copy of it will not be.
        if is_flawless || (heard.stale && !is_stale) {
            *sure = Some(stamp);
        }
        if heard.usable && message.number() == from_track::TerminationAck {
            *self = Self::default();
        }
        is_stale != heard.stale
    }
}
