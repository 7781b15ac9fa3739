//! What an on-board unit tells about itself.

use crate::config::Drive;
use etcs_link::line::Heading;
use etcs_link::{Digits, Indication, SessionState};
use etcs_protocol::language::variables::{NID_EM, NID_LRBG};
use etcs_protocol::modes::{Level, Mode};
use etcs_protocol::settings::Value as _;
use etcs_protocol::{Distance, EtcsId, Kind, Version};
use serde_json::{Value, json};

etcs_protocol::words! {
    /// How far the mission is (Subset-026 5.4).
    pub enum MissionState {
        /// There is none.
        Idle = "none",
        /// Start of mission waits for the session (5.4.3.2, A31) or has failed to get it.
        Connecting = "connecting",
        /// It waits for 41, 43 or 40.
        Reporting = "reporting",
        /// It waits for 8.
        SendingData = "sending-train-data",
        /// It waits for 2 or 3.
        Requesting = "requesting-authority",
        /// It has started.
        Running = "running",
    }
}

etcs_protocol::words! {
    /// What a trackside is to the train.
    pub enum Role {
        /// An RBC outside a handover.
        Rbc = "rbc",
        /// The RBC before the border.
        HandingOver = "handing-over",
        /// The RBC past the border.
        Accepting = "accepting",
        /// A radio infill unit.
        Riu = "riu",
    }
}

/// One session of the train.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SessionStatus {
    /// The trackside.
    pub peer: EtcsId,
    /// How far the session is.
    pub state: SessionState,
    /// Whether it has a safe connection.
    pub connected: bool,
    /// The trackside's version, once it has told it.
    pub system_version: Option<Version>,
    /// What the trackside is to the train.
    pub role: Role,
}

/// Mission, position and sessions of an on-board unit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The train.
    pub engine: EtcsId,
    /// How far its mission is.
    pub mission: MissionState,
    /// Its mode.
    pub mode: Mode,
    /// Its level, once it has one.
    pub level: Option<Level>,
    /// Its speed in km/h.
    pub speed: u16,
    /// Who sets the speed.
    pub drive: Drive,
    /// The place of its front on the line.
    pub place: Distance,
    /// Which way it faces.
    pub heading: Heading,
    /// Whether something waits for the driver's acknowledgement.
    pub awaits_acknowledgement: bool,
    /// The mode that the driver is asked to acknowledge, if the train waits for that.
    pub proposed_mode: Option<Mode>,
    /// Whether override is active.
    pub overriding: bool,
    /// The emergency stops that are accepted and not revoked.
    pub emergency_stops: Vec<NID_EM>,
    /// The last balise group.
    pub lrbg: Option<NID_LRBG>,
    /// How far the front is past that group.
    pub distance: Option<Distance>,
    /// How far the end of the authority is ahead of the front.
    pub authority: Option<Distance>,
    /// Whether it is in an announced radio hole.
    pub radio_hole: bool,
    /// What the driver sees of the connection.
    pub indication: Indication,
    /// The RBC whose information is used.
    pub supervising: Option<EtcsId>,
    /// The last known RBC.
    pub last_rbc: Option<EtcsId>,
    /// The radio network last ordered.
    pub network: Digits<6>,
    /// Whether a mobile is registered.
    pub registered: bool,
    /// Its sessions.
    pub sessions: Vec<SessionStatus>,
}

impl SessionStatus {
    fn to_json(&self) -> Value {
        json!({
            "peer": self.peer.to_string(),
            "state": self.state.word(),
            "connected": self.connected,
            "system_version": self.system_version.show(),
            "role": self.role.word(),
        })
    }
}

impl Status {
    /// The answer to the command `status`. Distances are in metres.
    pub fn to_json(&self) -> Value {
        json!({
            "engine": self.engine.number(),
            "mission": self.mission.word(),
            "mode": self.mode.word(),
            "level": self.level.show(),
            "speed": self.speed,
            "lrbg": self.lrbg.map(|group| EtcsId::new(Kind::RBC, group.0).to_string()),
            "distance": self.distance.map(Distance::metres),
            "authority": self.authority.map(Distance::metres),
            "authority_end": self.authority.map(|ahead| (self.place + self.heading.along(ahead)).metres()),
            "drive": self.drive.word(),
            "place": self.place.metres(),
            "heading": self.heading.word(),
            "awaits_acknowledgement": self.awaits_acknowledgement,
            "proposed_mode": self.proposed_mode.show(),
            "override": self.overriding,
            "emergency_stops": self.emergency_stops.iter().map(|stop| stop.0).collect::<Value>(),
            "radio_hole": self.radio_hole,
            "indication": self.indication.word(),
            "supervising": self.supervising.show(),
            "last_rbc": self.last_rbc.show(),
            "network": self.network.to_string(),
            "registered": self.registered,
            "sessions": self.sessions.iter().map(SessionStatus::to_json).collect::<Value>(),
        })
    }
}
