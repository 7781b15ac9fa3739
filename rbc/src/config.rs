//! The settings of an RBC.

use etcs_link::Reaction;
use etcs_protocol::{EtcsId, Timers, Version};
use std::{path::PathBuf, time::Duration};

/// The longest distance that the language can give.
const MOST_METRES: u32 = 327_660;

etcs_protocol::settings! {
    /// Bounds on what trains can make an RBC hold.
    pub struct Limits {
        /// Sessions held without a connection. Past it the oldest ends.
        held_sessions: usize = 50_000,
    }
}

etcs_protocol::words! {
    /// The answer to a start of mission (Subset-026 5.4.3.2, D33 and D22).
    pub enum StartAnswer {
        /// 41 for a position that is not valid, 43 for a valid one.
        Accept = "accept",
        /// 43 for any position with a balise group, 41 for none.
        Confirm = "confirm",
        /// 40.
        Reject = "reject",
    }
}

etcs_protocol::settings! {
    /// How trains are taken from start to end of mission.
    pub struct Missions {
        /// The answer to message 157.
        start: StartAnswer = StartAnswer::Accept,
        /// Whether message 130 gets 28 and not 27.
        shunting: bool = true,
        /// The length of an authority in metres, from the train's front.
        authority: u32 = 5000,
        /// The line speed in km/h.
        speed: u16 = 160,
        /// `T_CYCLOC` of packet 58, in seconds; 255 for none.
        t_cycloc: u8 = 5,
        /// `T_MAR` of packet 57, in seconds; 255 for none.
        t_mar: u8 = 30,
        /// `T_CYCRQST` of packet 57, in seconds; 255 for none.
        t_cycrqst: u8 = 10,
        /// If set, packet 3 is sent with this `T_NVCONTACT`, in seconds.
        t_nvcontact: Option<u8> = None,
        /// The reaction that packet 3 then asks for.
        m_nvcontact: Reaction = Reaction::ServiceBrake,
        /// The longest silence towards a train, but at most half of `t_nvcontact`; 0 for no
        /// empty messages.
        keep_alive: Duration = Duration::from_secs(10),
        /// Whether answers ask for message 146 and are repeated without it.
        acknowledged: bool = true,
        /// The national system that packet 41 names where the line's level is NTC.
        nid_ntc: u8 = 0,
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
        /// Makes it a radio infill unit.
        riu: bool = false,
        /// The line file.
        line: Option<PathBuf> = None,
        ;
        /// Waiting times and counts.
        timers: Timers,
        /// How trains are taken through a mission.
        mission: Missions,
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
        if !(1..=MOST_METRES).contains(&self.mission.authority) || self.mission.speed > 600 {
            return Err(format!(
                "mission.authority is from 1 to {MOST_METRES} m, and mission.speed at most 600 km/h"
            ));
        }
        self.timers.check()
    }
}
