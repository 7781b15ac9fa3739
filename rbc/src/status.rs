//! What an RBC tells about itself.

use crate::track::restrictions::Restriction;
use etcs_link::SessionState;
use etcs_link::line::{Heading, Signal};
use etcs_protocol::language::variables::{M_MODE, NID_EM, NID_LRBG};
use etcs_protocol::{Distance, EtcsId, Version};
use serde_json::{Value, json};
use std::ops::Range;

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
    /// The place of its front, if it is on the line.
    pub place: Option<Distance>,
    /// Which way it faces there.
    pub heading: Option<Heading>,
    /// The last speed that it reported.
    pub kmh: Option<u16>,
    /// Where on the line its authority ends.
    pub authority_end: Option<Distance>,
    /// The emergency stops that are not revoked.
    pub emergency_stops: Vec<NID_EM>,
}

/// A train that holds a part of the track, with or without a session.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Occupant {
    /// The train.
    pub train: EtcsId,
    /// What it stands on, and what it may run on.
    pub stretch: Range<Distance>,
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
    /// The signals, with what they show now.
    pub signals: Vec<Signal>,
    /// The temporary speed restrictions in force.
    pub restrictions: Vec<Restriction>,
    /// Who holds the track, on a line with signals.
    pub occupants: Vec<Occupant>,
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
            "place": self.place.map(Distance::metres),
            "heading": self.heading.map(|heading| heading.to_string()),
            "kmh": self.kmh,
            "authority_end": self.authority_end.map(Distance::metres),
            "emergency_stops": self.emergency_stops.iter().map(|stop| stop.0).collect::<Value>(),
        })
    }
}

impl Status {
    /// The answer to the command `status`.
    pub fn to_json(&self) -> Value {
        let signal = |signal: &Signal| json!({"id": signal.id, "at": signal.at.metres(), "aspect": signal.aspect.to_string()});
        let restriction = |tsr: &Restriction| {
            let Range { start, end } = tsr.stretch;
            json!({"id": tsr.id, "from": start.metres(), "to": end.metres(), "kmh": tsr.kmh})
        };
        let occupant = |occupant: &Occupant| {
            let Range { start, end } = occupant.stretch;
            json!({"train": occupant.train.to_string(), "from": start.metres(), "to": end.metres()})
        };
        json!({
            "id": self.id.to_string(),
            "system_version": self.system_version.to_string(),
            "sessions": self.sessions.iter().map(SessionStatus::to_json).collect::<Value>(),
            "signals": self.signals.iter().map(signal).collect::<Value>(),
            "restrictions": self.restrictions.iter().map(restriction).collect::<Value>(),
            "occupants": self.occupants.iter().map(occupant).collect::<Value>(),
        })
    }
}
