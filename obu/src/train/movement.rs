//! Where the train's front is, and how fast it goes.
//!
//! Places are readings of an odometer that rises in the direction that the train faces.

use etcs_protocol::{Distance, Time};

/// Microseconds that a millimetre takes at one metre an hour.
const PACE: u128 = 3_600_000;

/// In metres an hour, so that a whole number of km/h is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Speed(u32);

impl Speed {
    pub(crate) const ZERO: Self = Self(0);

    pub(crate) fn from_kmh(kmh: u16) -> Self {
        Self(u32::from(kmh) * 1000)
    }

    /// A negative speed is zero.
    pub(crate) fn from_metres_per_second(speed: f64) -> Self {
        Self((speed * 3600.0).round() as u32)
    }

    pub(crate) fn metres_per_second(self) -> f64 {
        f64::from(self.0) / 3600.0
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Movement {
    speed: Speed,
    /// The estimated front end, at the time being handled.
    front: Distance,
    /// The time and place of the last change of speed.
    since: Time,
    from: Distance,
}

impl Movement {
    pub(crate) fn standing_at(front: Distance) -> Self {
        Self {
            speed: Speed::ZERO,
            front,
            since: Time::ZERO,
            from: front,
        }
    }

    pub(crate) fn speed(&self) -> Speed {
        self.speed
    }

    /// Rounded up, so that a train that moves is never at 0.
    pub(crate) fn kmh(&self) -> u16 {
        self.speed.0.div_ceil(1000) as u16
    }

    pub(crate) fn is_standing(&self) -> bool {
        self.speed == Speed::ZERO
    }

    pub(crate) fn front(&self) -> Distance {
        self.front
    }

    /// The distance run in `time` at the present speed.
    pub(crate) fn run(&self, time: Time) -> Distance {
        let millimetres = time.as_micros() * u128::from(self.speed.0) / PACE;
        Distance::from_millimetres(millimetres as i64)
    }

    pub(crate) fn move_to(&mut self, now: Time) {
        self.front = self.from + self.run(now.saturating_sub(self.since));
    }

    pub(crate) fn set_speed(&mut self, now: Time, speed: Speed) {
        self.since = now;
        self.from = self.front;
        self.speed = speed;
    }

    /// When the front reaches `place`; none if it has, or never will.
    pub(crate) fn reaches(&self, place: Distance) -> Option<Time> {
        if place <= self.front || self.is_standing() {
            return None;
        }
        let millimetres = u128::try_from((place - self.from).millimetres()).ok()?;
        // Decades ahead is never, and would overflow a timer.
        let micros = (millimetres * PACE).div_ceil(self.speed.0.into());
        let micros = u64::try_from(micros)
            .ok()
            .filter(|&micros| micros < 1 << 50)?;
        Some(self.since + Time::from_micros(micros))
    }
}
