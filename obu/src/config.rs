//! The settings of an on-board unit.

use etcs_link::{Address, Contact};
use etcs_protocol::{EtcsId, Timers, Version};
use std::net::SocketAddr;

etcs_protocol::settings! {
    /// The settings of an on-board unit.
    pub struct Config {
        /// `NID_ENGINE`.
        engine: u32 = 1001,
        /// The address book. A mission starts with the first entry.
        rbc: Vec<Contact> = vec![Contact::new(EtcsId::rbc(1, 1), Address::from(SocketAddr::from(([127, 0, 0, 1], 7911))))],
        /// The system versions that it supports.
        system_versions: Vec<Version> = Version::ALL.to_vec(),
        /// Waits for a command instead of starting a mission.
        idle: bool = false,
        /// `T_TRAIN` at power-up.
        clock: u32 = 0,
        ;
        /// Waiting times and counts.
        timers: Timers,
    }
}

impl Config {
    /// Refuses values that cannot work.
    pub fn check(&self) -> Result<(), String> {
        EtcsId::parse_engine(&self.engine.to_string()).map_err(|cause| format!("engine: {cause}"))?;
        if self.system_versions.is_empty() || self.system_versions.iter().any(|version| !Version::ALL.contains(version))
        {
            return Err("system_versions: give one or more of 1.0, 1.1, 2.0, 2.1, 2.2, 2.3 and 3.0".into());
        }
        self.timers.check()
    }

    /// The supported versions, each once, highest first.
    pub(crate) fn versions(&self) -> impl Iterator<Item = Version> {
        Version::ALL.iter().rev().copied().filter(|version| self.system_versions.contains(version))
    }
}
