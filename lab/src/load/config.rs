//! The settings of a load run.

use std::time::Duration;

etcs_protocol::settings! {
    /// The shape of a load run.
    pub struct Config {
        /// How many trains.
        trains: u32 = 100,
        /// The time over which they start.
        ramp: Duration = Duration::from_secs(5),
        /// The time from one report of a train to its next; 0 for as soon as it is answered.
        interval: Duration = Duration::from_secs(5),
        /// How long the run lasts after the ramp.
        duration: Duration = Duration::from_secs(30),
        /// Cuts every connection this long after the ramp.
        cut: Option<Duration> = None,
        /// If not 0, each session is ended at once and started again, until there were this many.
        cycles: u64 = 0,
    }
}
