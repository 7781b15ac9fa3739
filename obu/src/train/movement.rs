//! Where the train's front is, and how fast it goes. Places are readings of the odometer.

use etcs_protocol::{Distance, Time};

/// Microseconds that a millimetre takes at 1 km/h.
const PACE: u64 = 3600;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Movement {
    kmh: u16,
    /// The estimated front end, at the time being handled.
    front: Distance,
    /// The time and place of the last change of speed.
    since: Time,
    from: Distance,
}

impl Movement {
    pub(crate) fn standing_at(front: Distance) -> Self {
        Self {
            kmh: 0,
            front,
            since: Time::ZERO,
            from: front,
        }
    }

    pub(crate) fn kmh(&self) -> u16 {
        self.kmh
    }

    pub(crate) fn front(&self) -> Distance {
        self.front
    }

    /// The distance run in `time` at the present speed.
    pub(crate) fn run(&self, time: Time) -> Distance {
        let millimetres = time.as_micros() * u128::from(self.kmh) / u128::from(PACE);
        Distance::from_millimetres(millimetres as i64)
    }

    pub(crate) fn move_to(&mut self, now: Time) {
        self.front = self.from + self.run(now.saturating_sub(self.since));
    }

    pub(crate) fn set_speed(&mut self, now: Time, kmh: u16) {
        self.since = now;
        self.from = self.front;
        self.kmh = kmh;
    }

    /// When the front reaches `place`; none if it has, or never will.
    pub(crate) fn reaches(&self, place: Distance) -> Option<Time> {
        if place <= self.front || self.kmh == 0 {
            return None;
        }
        let millimetres = u64::try_from((place - self.from).millimetres()).ok()?;
        let micros = millimetres.saturating_mul(PACE).div_ceil(self.kmh.into());
        Some(self.since + Time::from_micros(micros))
    }
}
