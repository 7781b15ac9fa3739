//! The settings of an RBC.

use etcs_protocol::{EtcsId, Timers, Version};

etcs_protocol::settings! {
    /// Bounds on what trains can make an RBC hold.
    pub struct Limits {
        /// Sessions held without a connection. Past it the oldest ends.
        held_sessions: usize = 50_000,
    }
}

etcs_protocol::settings! {
    /// The settings of an RBC or RIU.
    pub struct Config {
        /// Its identity.
        id: EtcsId = EtcsId::rbc(1, 1),
        /// The version that message 32 announces.
        system_version: Version = Version::V2_1,
        /// Goes on past a deviation whose meaning is clear.
        lenient: bool = false,
        ;
        /// Waiting times and counts.
        timers: Timers,
        /// Bounds on what trains can make it hold.
        limits: Limits,
    }
}

impl Config {
    /// Refuses values that cannot work.
    pub fn check(&self) -> Result<(), String> {
        if !self.system_version.is_valid() {
            return Err(format!(
                "system_version: {} is not valid (Subset-026 7.5.1.79); there are 1.0, 1.1, 2.0 to 2.3, and 3.0 upwards",
                self.system_version
            ));
        }
        if self.id.is_unknown() {
            return Err("id: NID_RBC 16383 stands for the unknown RBC".into());
        }
        self.timers.check()
    }
}
