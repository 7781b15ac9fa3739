//! A message in one line: `24 General message [P42]`.

use super::meaning::write_number;
use super::{Message, Reading, TrackBody, gist, message_name};
use crate::Version;

/// The standard's name for a message. Number 38 has two, which its form tells apart.
pub(super) fn name(
    number: Option<u8>,
    message: Option<&Message>,
    version: Version,
) -> &'static str {
    let version = match message {
        Some(Message::Track(message)) if message.body == TrackBody::Initiation => Version::V2_0,
        Some(Message::Track(message)) if message.body == TrackBody::EstablishmentAck => {
            Version::V3_0
        }
        _ => version,
    };
    number
        .and_then(|number| message_name(number, version))
        .unwrap_or("Unknown message")
}

pub(super) fn write(number: u8, name: &str, packets: impl Iterator<Item = u8>, out: &mut String) {
    write_number(number.into(), out);
    out.push(' ');
    out.push_str(name);
    let mut any = false;
    for number in packets {
        out.push_str(if any { " P" } else { " [P" });
        write_number(number.into(), out);
        any = true;
    }
    if any {
        out.push(']');
    }
}

/// Appends the line of an event for these octets, with their gist. It lists no fields on the
/// way, which a busy RBC could not afford for every message.
#[doc(hidden)]
pub fn write_event_line(bytes: &[u8], version: Version, out: &mut String) {
    let Ok(message) = Message::decode(bytes, version) else {
        return out.push_str(&Reading::new(bytes, version).summary());
    };
    let number = message.number();
    let name = name(Some(number), Some(&message), version);
    match &message {
        Message::Track(message) => {
            let packets = message.packets.iter().map(|packet| packet.content.number());
            write(number, name, packets, out);
        }
        Message::Train(message) => {
            let packets = message.packets.iter().map(|packet| packet.number());
            write(number, name, packets, out);
        }
    }
    gist::write(&message, version, out);
}
