//! The trackside's safe estimate of one train's clock (Subset-026 3.16.3.2, 3.16.3.3).

use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::{TICK, Time};

/// The train's clock may run one part in this many slower than ours.
const DRIFT: u32 = 1000;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    /// The train's last stamp, and when it came. The train's clock was no earlier then.
    heard: Option<(T_TRAIN, Time)>,
    /// Our last stamp, and when it left.
    sent: Option<(T_TRAIN, Time)>,
}

impl Clock {
    pub(crate) fn heard(&mut self, stamp: T_TRAIN, now: Time) {
        self.heard = Some((stamp, now));
    }

    /// Takes the stamp for a message sent now; none if the message must wait for a later one.
    pub(crate) fn stamp(&mut self, now: Time) -> Option<T_TRAIN> {
        // Only message 38 is sent before the train has been heard (v3.3.0, 8.7.16).
        let Some((heard, at)) = self.heard else {
            return Some(T_TRAIN::UNKNOWN);
        };
        let elapsed = now.saturating_sub(at);
        let estimate = heard.after(elapsed - elapsed / DRIFT);
        let stamp = match self.sent {
            // The last stamp was safe then, so the next is safe a tick later.
            Some((last, _)) if !estimate.is_after(last) => {
                (self.ready() <= now).then(|| last.after(TICK))?
            }
            _ => estimate,
        };
        self.sent = Some((stamp, now));
        Some(stamp)
    }

    /// When a stamp is sure to be free.
    pub(crate) fn ready(&self) -> Time {
        self.sent
            .map_or(Time::ZERO, |(_, at)| at + TICK + TICK / (DRIFT - 1))
    }
}
