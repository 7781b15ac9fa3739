//! Sets the train's speed: the driver under `drive auto`, and the brakes that ETCS applies.
//!
//! The rates are constant and the track counts as level. The braking curves of Subset-026 3.13
//! are not computed.

use crate::config::{Drive, DriverSettings};
use crate::io::Io;
use crate::track::Limit;
use crate::train::movement::{Movement, Speed};
use etcs_protocol::{Distance, Time};

/// The speed is constant for this long.
const STEP: Time = Time::from_millis(500);
/// The driver stops this far short of a place that must not be passed.
const MARGIN: Distance = Distance::from_metres(20);
/// Nearer than this, in metres, the train counts as arrived.
const ARRIVED: f64 = 0.5;

/// What the train's speed must do.
#[derive(Debug)]
pub(crate) enum Demand {
    EmergencyBrake,
    ServiceBrake,
    /// The driver decides.
    Limits(Vec<Limit>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Driver {
    drive: Drive,
    next_step: Option<Time>,
}

fn metres(distance: Distance) -> f64 {
    distance.millimetres() as f64 / 1000.0
}

/// The highest speed, in m/s, at which one more step still leaves room to brake for `limit`.
fn allowed(limit: &Limit, front: Distance, braking: f64) -> f64 {
    let target = Speed::from_kmh(limit.kmh).metres_per_second();
    let margin = if limit.kmh == 0 {
        MARGIN
    } else {
        Distance::ZERO
    };
    let room = metres(limit.stretch.start - margin - front);
    if front >= limit.stretch.end {
        f64::INFINITY
    } else if room < ARRIVED {
        target
    } else {
        let lost = braking * STEP.as_secs_f64();
        ((lost * lost + target * target + 2.0 * braking * room).sqrt() - lost).max(target)
    }
}

/// How far the train runs until its service brake has stopped it.
pub(crate) fn stopping_distance(movement: &Movement, settings: &DriverSettings) -> Distance {
    let speed = movement.speed().metres_per_second();
    let braking = speed * speed / (2.0 * settings.braking.per_second());
    Distance::from_millimetres((braking * 1000.0) as i64) + movement.run(STEP)
}

impl Driver {
    pub(crate) fn new(drive: Drive) -> Self {
        Self {
            drive,
            next_step: None,
        }
    }

    pub(crate) fn drive(&self) -> Drive {
        self.drive
    }

    pub(crate) fn select(&mut self, drive: Drive) {
        self.drive = drive;
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        self.next_step
    }

    /// Whether the speed may change now.
    pub(crate) fn is_due(&self, now: Time) -> bool {
        self.next_step.is_none_or(|step| step <= now)
    }

    /// The speed for the next step.
    pub(crate) fn step(&mut self, demand: &Demand, movement: &Movement, io: &Io) -> Speed {
        let settings = &io.config().driver;
        let speed = movement.speed().metres_per_second();
        let seconds = STEP.as_secs_f64();
        let slowest = speed - settings.emergency_braking.per_second() * seconds;
        let next = match demand {
            Demand::EmergencyBrake => slowest,
            Demand::ServiceBrake => speed - settings.braking.per_second() * seconds,
            Demand::Limits(_) if self.drive == Drive::Manual => {
                self.next_step = None;
                return movement.speed();
            }
            Demand::Limits(limits) => {
                let braking = settings.braking.per_second();
                let allowed = limits
                    .iter()
                    .map(|limit| allowed(limit, movement.front(), braking));
                allowed
                    .fold(
                        speed + settings.acceleration.per_second() * seconds,
                        f64::min,
                    )
                    .max(slowest)
            }
        };
        let next = Speed::from_metres_per_second(next);
        self.next_step = (next != Speed::ZERO).then(|| io.now() + STEP);
        next
    }
}
