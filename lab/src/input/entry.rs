//! One thing that an onlooker saw.

use crate::output::append::Append;
use etcs_link::Peer;
use etcs_protocol::ale::{Carrier, Packet};
use etcs_protocol::language::Reading;
use etcs_protocol::safety::{MacState, Mti};
use etcs_protocol::{Direction, Finding, Time};
use serde_json::Value;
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
    /// The safety layer refuses the message, so it is no part of the dialogue.
    pub(crate) is_refused: bool,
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
            is_refused: false,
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
        let mut text = String::new();
        self.write_headline(&mut text);
        text
    }

    pub(crate) fn write_headline(&self, out: &mut String) {
        let (from, to) = self.ends();
        out.text(&self.timestamp());
        let start = out.display(format_args!(" {from} > {to}  ")).len();
        out.text(&self.label).printable_from(start);
    }
}

impl Frame {
    /// One line for each of TCP, ALE and the safety layer.
    #[doc(hidden)]
    pub fn layers(&self) -> Vec<String> {
        let mut text = String::new();
        self.write_layers(0, &mut text);
        text.lines().map(String::from).collect()
    }

    /// Appends those lines, with `margin` spaces before each.
    pub(crate) fn write_layers(&self, margin: usize, out: &mut String) {
        out.spaces(margin).text("TCP    ").socket(self.from);
        out.text(" > ").socket(self.to).push('\n');
        if let Ok(packet) = Packet::parse(&self.bytes) {
            write_ale(&packet, out.spaces(margin));
            self.write_sapdu(packet.sapdu, out.spaces(margin));
        }
    }

    fn write_sapdu(&self, sapdu: &[u8], out: &mut String) {
        out.text("SaPDU  ")
            .text(self.mti.map_or("unknown type", Mti::word));
        out.text(", direction flag ")
            .number(sapdu.first().map_or(0, |header| header & 1));
        if let (Some(Mti::Au1 | Mti::Au2), Some(random)) = (self.mti, sapdu.get(5..13)) {
            out.text(", random number ").hex(random);
        }
        if let Some(mac) = sapdu.last_chunk::<8>()
            && self.mac != MacState::Absent
        {
            out.text(", MAC ").hex(mac);
            out.text(" (").text(self.mac.word()).push(')');
        }
        out.push('\n');
    }

    /// The same for scripts.
    pub fn to_json(&self) -> Value {
        // Read back from the text, so that there is one definition of the object.
        let mut text = String::new();
        self.write_json(&mut text);
        serde_json::from_str(&text).unwrap_or_default()
    }

    pub(crate) fn write_json(&self, out: &mut String) {
        out.text(r#"{"from":""#).socket(self.from);
        out.text(r#"","to":""#).socket(self.to);
        out.text(r#"","sequence":"#);
        match Packet::parse(&self.bytes) {
            Ok(packet) => out.number(packet.sequence),
            Err(_) => out.text("null"),
        };
        out.text(r#","mac":""#).text(self.mac.word());
        out.text(r#"","hex":""#).hex(&self.bytes).text(r#""}"#);
    }
}

fn write_ale(packet: &Packet<'_>, out: &mut String) {
    out.text("ALE    type ").number(packet.carrier.number());
    out.text(", sequence ").number(packet.sequence);
    out.text(", version ").number(packet.version);
    out.text(", application 0x").hex(&[packet.application]);
    match packet.carrier {
        Carrier::Request {
            calling,
            called,
            class,
        } => out.display(format_args!(", {calling} calls {called}, class {class}\n")),
        Carrier::Response(responding) => out.display(format_args!(", {responding} responds\n")),
        Carrier::Data | Carrier::Disconnect => out.text("\n"),
    };
}
