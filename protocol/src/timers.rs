//! The fixed values of Subset-026 A.3.1 and Subset-037-2 table 22.

use std::time::Duration;

crate::settings! {
    /// Waiting times and counts. The defaults are the standards' values.
    pub struct Timers {
        /// Wait before a message is repeated.
        repetition: Duration = Duration::from_secs(15),
        /// Repetitions after the first sending.
        repetitions: u8 = 3,
        /// Attempts to connect during start of mission.
        connect_attempts: u8 = 3,
        /// Least time between the starts of two attempts. The standard says "immediately",
        /// but a refused TCP connection takes microseconds where a radio call takes seconds.
        retry_pause: Duration = Duration::from_secs(1),
        /// Life of a session with no connection.
        session_hold: Duration = Duration::from_secs(300),
        /// Limit for the safety layer's handshake, at either end.
        establish: Duration = Duration::from_secs(40),
        /// Wait for message 32.
        system_version: Duration = Duration::from_secs(15),
        /// Wait for message 38, where the version has it.
        establishment_ack: Duration = Duration::from_secs(15),
        /// Delay before the driver sees "connection lost".
        connection_status: Duration = Duration::from_secs(45),
        /// Wait after `T_NVCONTACT` before the connection is set up anew.
        contact_release: Duration = Duration::from_secs(60),
        /// Wait until a network registration counts as failed.
        registration: Duration = Duration::from_secs(40),
        /// Cycle of MA requests until packet 57 gives one.
        ma_request: Duration = Duration::from_secs(60),
        /// How far a measured time may be from its timer, besides a tenth of the timer.
        tolerance: Duration = Duration::from_millis(100),
    }
}

impl Timers {
    /// How far a measured time may be from the `timer` that caused it.
    pub fn slack(&self, timer: Duration) -> Duration {
        timer / 10 + self.tolerance
    }
    /// Refuses values with which an end would spin or never start.
    pub fn check(&self) -> Result<(), String> {
        let positive = [
            ("repetition", self.repetition),
            ("retry_pause", self.retry_pause),
            ("session_hold", self.session_hold),
            ("establish", self.establish),
            ("system_version", self.system_version),
            ("establishment_ack", self.establishment_ack),
            ("ma_request", self.ma_request),
        ];
        match positive.iter().find(|(_, time)| time.is_zero()) {
            Some((key, _)) => Err(format!("timers.{key} must be more than 0")),
            None if self.connect_attempts == 0 => {
                Err("timers.connect_attempts must be at least 1".into())
            }
            None => Ok(()),
        }
    }
}
