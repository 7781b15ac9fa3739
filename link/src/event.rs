//! The one stream of events that the terminal, logs, captures and pages consume.

use etcs_protocol::language::write_event_line;
use etcs_protocol::settings::Value as _;
use etcs_protocol::{EtcsId, Finding, Version, hex};
use serde_json::{Map, Value, json};
use std::fmt::{self, Write};
use std::{net::SocketAddr, time::Duration};

etcs_protocol::words! {
    /// What became of a safe connection.
    pub enum ConnectionState {
        /// It is authenticated.
        Up = "up",
        /// It broke.
        Lost = "lost",
        /// An end released it in good order.
        Released = "released",
        /// It could not be set up.
        Failed = "failed",
    }
}

etcs_protocol::words! {
    /// The state of a communication session (Subset-026 3.5).
    pub enum SessionState {
        /// It is being set up.
        Establishing = "establishing",
        /// It stands, with or without a connection.
        Established = "established",
        /// Its end has been asked for.
        Terminating = "terminating",
        /// It has ended, or could not be had.
        Terminated = "terminated",
    }
}

etcs_protocol::words! {
    /// What the driver sees of the safe connection (Subset-026 3.5.7.1).
    pub enum Indication {
        /// "No Connection".
        NoConnection = "no-connection",
        /// "Connection Lost/Set-Up failed".
        Lost = "connection-lost",
        /// "Connection Up".
        Up = "connection-up",
    }
}

etcs_protocol::words! {
    /// What the rest of an on-board would now do to the train (Subset-026 3.16.3.4.2).
    pub enum Reaction {
        /// Trip it.
        Trip = "trip",
        /// Apply the service brake.
        ServiceBrake = "service-brake",
        /// Nothing.
        Nothing = "none",
    }
}

etcs_protocol::settings! {
    /// What an on-board keeps while it is switched off (Subset-026 3.5.3.13, 3.5.6.2).
    pub struct Memory {
        /// The last known RBC.
        rbc: Option<EtcsId> = None,
        /// Its telephone number.
        number: Option<crate::Digits<16>> = None,
        /// The radio network last ordered.
        network: Option<crate::Digits<6>> = None,
        /// `Q_NETWORKTYPE` as last ordered.
        network_type: u8 = 2,
    }
}

/// The other end: its identity, or its address until it names itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Peer {
    /// A train, RBC or RIU.
    Id(EtcsId),
    /// A socket.
    Address(SocketAddr),
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Id(id) => id.fmt(f),
            Self::Address(address) => address.fmt(f),
        }
    }
}

/// What passes on a transport connection, inside TLS where there is TLS.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Traffic {
    /// The connection opens.
    Opened,
    /// Octets, cut anywhere.
    Octets(Vec<u8>),
    /// The connection closes.
    Closed,
    /// A fault has hit the last packet, which did not reach its receiver as it was sent.
    Tampered(String),
}

/// The answer to a command: data or null, or one line that says what is wrong.
pub type Reply = Result<Value, String>;

/// Something that happened at one end. The fields are those of the JSON log.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Event {
    /// A port is open.
    Listening {
        service: &'static str,
        address: SocketAddr,
    },
    /// A safe connection changed.
    Connection {
        peer: Peer,
        state: ConnectionState,
        reason: String,
    },
    /// A session changed.
    Session {
        peer: EtcsId,
        state: SessionState,
        system_version: Option<Version>,
        reason: String,
    },
    /// A radio message was sent or received; `version` is how it reads.
    Message {
        peer: EtcsId,
        sent: bool,
        bytes: Vec<u8>,
        version: Version,
    },
    /// The peer did something against the standard.
    Finding { peer: Peer, finding: Finding },
    /// The driver's indication changed.
    Indication { state: Indication },
    /// The train would be braked or tripped.
    Reaction { reaction: Reaction, reason: String },
    /// A mobile is `registering` to a network, is `registered`, or has `failed`.
    Network {
        mobile: usize,
        network: crate::Digits<6>,
        state: &'static str,
    },
    /// What the on-board remembers changed.
    Stored(Memory),
    /// Something else worth knowing, such as an order that cannot be followed.
    Note { peer: Option<EtcsId>, text: String },
    /// The answer to a command.
    Reply { command: String, reply: Reply },
    /// This many events in all could not be delivered to this consumer.
    Dropped { count: u64 },
    /// Raw traffic, for captures only, and only from a driver that was asked for it.
    Traffic {
        from: SocketAddr,
        to: SocketAddr,
        traffic: Traffic,
    },
}

/// An event with its time and place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Since 1970, UTC.
    pub time: Duration,
    /// The end at which it happened.
    pub local: EtcsId,
    /// What happened.
    pub event: Event,
}

/// `text` with control and direction characters escaped, so that it stays text in a terminal.
pub fn printable(text: &str) -> String {
    let unsafe_to_show = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
            || matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if unsafe_to_show(c) {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out
}

/// A time since 1970 as RFC 3339, to the microsecond.
pub fn timestamp(time: Duration) -> String {
    let time = i64::try_from(time.as_micros())
        .ok()
        .and_then(|micros| jiff::Timestamp::from_microsecond(micros).ok());
    // `format!` would grow the text piece by piece.
    let mut text = String::with_capacity(32);
    let _ = write!(text, "{:.6}", time.unwrap_or(jiff::Timestamp::MAX));
    text
}

impl Event {
    /// A note about `peer`.
    pub fn note(peer: impl Into<Option<EtcsId>>, text: impl Into<String>) -> Self {
        Self::Note {
            peer: peer.into(),
            text: text.into(),
        }
    }

    /// A finding against `peer`.
    pub fn finding(peer: EtcsId, finding: Finding) -> Self {
        Self::Finding {
            peer: Peer::Id(peer),
            finding,
        }
    }

    /// The value of `event` in the JSON log, and the other fields.
    fn fields(&self) -> (&'static str, Value) {
        match self {
            Self::Listening { service, address } => (
                "listening",
                json!({"service": service, "address": address.to_string()}),
            ),
            Self::Connection {
                peer,
                state,
                reason,
            } => (
                "connection",
                json!({"peer": peer.to_string(), "state": state.word(), "reason": reason}),
            ),
            Self::Session {
                peer,
                state,
                system_version,
                reason,
            } => {
                let version = system_version.map(|version| version.to_string());
                (
                    "session",
                    json!({
                        "peer": peer.to_string(),
                        "state": state.word(),
                        "system_version": version,
                        "reason": reason,
                    }),
                )
            }
            Self::Message {
                peer, sent, bytes, ..
            } => {
                let direction = if *sent { "sent" } else { "received" };
                (
                    "message",
                    json!({
                        "peer": peer.to_string(),
                        "direction": direction,
                        "nid_message": bytes.first(),
                        "hex": hex::encode(bytes),
                    }),
                )
            }
            Self::Finding { peer, finding } => (
                "finding",
                json!({"peer": peer.to_string(), "clause": finding.clause, "text": finding.text}),
            ),
            Self::Indication { state } => ("indication", json!({"state": state.word()})),
            Self::Reaction { reaction, reason } => (
                "reaction",
                json!({"reaction": reaction.word(), "reason": reason}),
            ),
            Self::Network {
                mobile,
                network,
                state,
            } => (
                "network",
                json!({"mobile": mobile, "network": network.to_string(), "state": state}),
            ),
            Self::Stored(memory) => (
                "stored",
                json!({"rbc": memory.rbc.show(), "network": memory.network.show()}),
            ),
            Self::Note { peer, text } => (
                "note",
                json!({"peer": peer.map(|peer| peer.to_string()), "text": text}),
            ),
            Self::Reply {
                command,
                reply: Err(text),
            } => ("error", json!({"command": command, "text": text})),
            Self::Reply {
                reply: Ok(status @ Value::Object(_)),
                ..
            } => ("status", status.clone()),
            Self::Reply { command, .. } => ("done", json!({"command": command})),
            Self::Dropped { count } => ("dropped", json!({"count": count})),
            Self::Traffic { from, to, .. } => (
                "traffic",
                json!({"from": from.to_string(), "to": to.to_string()}),
            ),
        }
    }
}

/// One readable line. It may hold a peer's text: pass it through [`printable`].
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Listening { service, address } => {
                write!(f, "listening for {service} on {address}")
            }
            Self::Connection {
                peer,
                state,
                reason,
            } => write!(f, "{peer} connection {state}: {reason}"),
            Self::Session {
                peer,
                state,
                system_version: Some(version),
                reason,
            } => {
                write!(f, "{peer} session {state} at {version}: {reason}")
            }
            Self::Session {
                peer,
                state,
                reason,
                ..
            } => write!(f, "{peer} session {state}: {reason}"),
            Self::Message {
                peer,
                sent,
                bytes,
                version,
            } => {
                let mut line = String::new();
                write_event_line(bytes, *version, &mut line);
                write!(
                    f,
                    "{peer} {} {line}",
                    if *sent { "sent" } else { "received" }
                )
            }
            Self::Finding { peer, finding } => write!(f, "{peer} FINDING {finding}"),
            Self::Indication { state } => write!(f, "the driver sees {state}"),
            Self::Reaction { reaction, reason } => write!(f, "reaction {reaction}: {reason}"),
            Self::Network {
                mobile,
                network,
                state,
            } => write!(f, "mobile {mobile}, network {network}: {state}"),
            Self::Stored(memory) => {
                let [rbc, network] = [memory.rbc.show(), memory.network.show()]
                    .map(|value| value.unwrap_or("none".into()));
                write!(f, "stored: last RBC {rbc}, network {network}")
            }
            Self::Note {
                peer: Some(peer),
                text,
            } => write!(f, "{peer} {text}"),
            Self::Note { text, .. } => f.write_str(text),
            Self::Reply {
                reply: Err(text), ..
            } => write!(f, "error: {text}"),
            Self::Reply {
                reply: Ok(status @ Value::Object(_)),
                ..
            } => write!(f, "status {status}"),
            Self::Reply { command, .. } => write!(f, "done: {command}"),
            Self::Dropped { count } => {
                write!(f, "{count} events have been dropped so far (limits.events)")
            }
            Self::Traffic { from, to, .. } => write!(f, "traffic from {from} to {to}"),
        }
    }
}

impl Record {
    /// An event at `local`.
    pub fn new(time: Duration, local: EtcsId, event: Event) -> Self {
        Self { time, local, event }
    }

    /// The object in the JSON log.
    pub fn to_json(&self) -> Value {
        let (name, fields) = self.event.fields();
        let mut object = Map::with_capacity(8);
        object.extend(
            [
                ("time", timestamp(self.time)),
                ("event", name.into()),
                ("local", self.local.to_string()),
            ]
            .map(|(key, value)| (key.into(), value.into())),
        );
        if let Value::Object(fields) = fields {
            object.extend(fields);
        }
        Value::Object(object)
    }
}
