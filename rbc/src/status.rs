//! What an RBC tells about itself.

use etcs_link::SessionState;
use etcs_protocol::language::variables::{M_MODE, NID_LRBG};
use etcs_protocol::{EtcsId, Version};
use serde_json::{Value, json};

/// One train, as the RBC knows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SessionStatus {
    /// The train.
    pub peer: EtcsId,
    /// How far its session is.
    pub state: SessionState,
    /// Whether it has a safe connection.
    pub connected: bool,
    /// The version by which its messages are read.
    pub system_version: Version,
    /// The last balise group that it reported.
    pub lrbg: NID_LRBG,
    /// The last mode that it reported.
    pub mode: Option<M_MODE>,
}

/// An RBC and its sessions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// Its identity.
    pub id: EtcsId,
    /// The version that it announces.
    pub system_version: Version,
    /// Its sessions, by engine number.
    pub sessions: Vec<SessionStatus>,
}

impl SessionStatus {
    fn to_json(&self) -> Value {
        let version = self.system_version;
        let mode = |mode: M_MODE| M_MODE::VARIABLE.meaning(mode.0.into(), version, 0);
        json!({
            "peer": self.peer.to_string(),
            "state": self.state.word(),
            "connected": self.connected,
            "system_version": version.to_string(),
            "lrbg": NID_LRBG::VARIABLE.meaning(self.lrbg.0.into(), version, 0),
            "mode": self.mode.and_then(mode),
        })
    }
}

impl Status {
    /// The answer to the command `status`.
    pub fn to_json(&self) -> Value {
        json!({
            "id": self.id.to_string(),
            "system_version": self.system_version.to_string(),
            "sessions": self.sessions.iter().map(SessionStatus::to_json).collect::<Value>(),
        })
    }
}
