//! One thing that an onlooker saw.

use etcs_link::{Peer, printable};
use etcs_protocol::ale::{Carrier, Packet};
use etcs_protocol::language::Reading;
use etcs_protocol::safety::{MacState, Mti};
use etcs_protocol::{Direction, Finding, Time, hex};
use serde_json::{Value, json};
use std::net::SocketAddr;

/// An ALE packet and the layers around its message.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The sending socket.
    pub from: SocketAddr,
    /// The receiving socket.
    pub to: SocketAddr,
    /// The whole packet.
    pub bytes: Vec<u8>,
    /// The type of its SaPDU.
    pub mti: Option<Mti>,
    /// The state of its MAC.
    pub mac: MacState,
}

/// A packet, a message, or a remark on a dialogue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Since 1970.
    pub time: Time,
    /// The train.
    pub train: Peer,
    /// The RBC or RIU.
    pub trackside: Peer,
    /// Which way it went. Its findings are against the sending end.
    pub direction: Direction,
    /// What it is, in a few words.
    pub label: String,
    /// The packet, in a capture.
    pub frame: Option<Frame>,
    /// The radio message.
    pub reading: Option<Reading>,
    /// What the sending end did wrong.
    pub findings: Vec<Finding>,
}

impl Entry {
    pub(crate) fn new(
        time: Time,
        (train, trackside): (Peer, Peer),
        direction: Direction,
        label: impl Into<String>,
    ) -> Self {
        Self {
            time,
            train,
            trackside,
            direction,
            label: label.into(),
            frame: None,
            reading: None,
            findings: Vec::new(),
        }
    }

    /// The sending end, then the receiving one.
    pub fn ends(&self) -> (Peer, Peer) {
        if self.direction == Direction::TrainToTrack {
            (self.train, self.trackside)
        } else {
            (self.trackside, self.train)
        }
    }

    /// The time as RFC 3339.
    pub fn timestamp(&self) -> String {
        etcs_link::timestamp(self.time)
    }

    /// Time, ends and label in one line.
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        let (from, to) = self.ends();
        printable(&format!(
            "{} {from} > {to}  {}",
            self.timestamp(),
            self.label
        ))
    }
}

impl Frame {
    /// One line for each of TCP, ALE and the safety layer.
    #[doc(hidden)]
    pub fn layers(&self) -> Vec<String> {
        let mut lines = vec![format!("TCP    {} > {}", self.from, self.to)];
        let Ok(packet) = Packet::parse(&self.bytes) else {
            return lines;
        };
        let addresses = match packet.carrier {
            Carrier::Request {
                calling,
                called,
                class,
            } => format!(", {calling} calls {called}, class {class}"),
            Carrier::Response(responding) => format!(", {responding} responds"),
            Carrier::Data | Carrier::Disconnect => String::new(),
        };
        let kind = packet.carrier.number();
        let sequence = packet.sequence;
        lines.push(format!(
            "ALE    type {kind}, sequence {sequence}, version {}, application {:#04x}{addresses}",
            packet.version, packet.application
        ));
        let random = packet
            .sapdu
            .get(5..13)
            .filter(|_| matches!(self.mti, Some(Mti::Au1 | Mti::Au2)));
        let mac = packet
            .sapdu
            .last_chunk::<8>()
            .filter(|_| self.mac != MacState::Absent);
        lines.push(format!(
            "SaPDU  {}, direction flag {}{}{}",
            self.mti.map_or("unknown type", Mti::word),
            packet.sapdu.first().map_or(0, |header| header & 1),
            random
                .map(|random| format!(", random number {}", hex::encode(random)))
                .unwrap_or_default(),
            mac.map(|mac| format!(", MAC {} ({})", hex::encode(mac), self.mac))
                .unwrap_or_default(),
        ));
        lines
    }

    /// The same for scripts.
    pub fn to_json(&self) -> Value {
        let sequence = Packet::parse(&self.bytes)
            .ok()
            .map(|packet| packet.sequence);
        json!({
            "from": self.from.to_string(),
            "to": self.to.to_string(),
            "sequence": sequence,
            "mac": self.mac.word(),
            "hex": hex::encode(&self.bytes),
        })
    }
}
