//! What octets are, by their lengths and checksums.

use crate::decode::subject::Subject;
use etcs_protocol::language::{Medium, Telegram, message_name};
use etcs_protocol::safety::Mti;
use etcs_protocol::{Version, ale};

/// What the octets of a paste hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::decode) enum Layer {
    Message,
    Telegram(Medium),
    Sapdu,
    /// ALE packets, after this many octets of lower layers.
    Ale(usize),
}

/// The length of the MAC that ends a DT.
const MAC: usize = 8;

/// `L_MESSAGE`.
pub(in crate::decode) fn declared(bytes: &[u8]) -> Option<usize> {
    let &[_, high, low] = bytes.first_chunk()?;
    Some(usize::from(high) << 2 | usize::from(low >> 6))
}

/// Whether any system version has a message that starts like this.
pub(super) fn starts_message(bytes: &[u8]) -> bool {
    let known = |&number| {
        Version::ALL
            .iter()
            .any(|&version| message_name(number, version).is_some())
    };
    bytes.first().is_some_and(known)
}

/// The size of the DT that starts like this. No message has the number of a DT's header.
fn dt_size(bytes: &[u8]) -> Option<usize> {
    let [0x0a | 0x0b, message @ ..] = bytes else {
        return None;
    };
    declared(message)
        .filter(|_| starts_message(message))
        .map(|size| 1 + size + MAC)
}

fn ale_size(bytes: &[u8]) -> Option<usize> {
    ale::packet_size(bytes).ok().flatten()
}

/// Whether whole units, each of the size that it states, make up `bytes`.
fn is_chain(mut bytes: &[u8], size: impl Fn(&[u8]) -> Option<usize>) -> bool {
    while let Some(rest) = size(bytes)
        .filter(|&size| size > 0)
        .and_then(|size| bytes.get(size..))
    {
        if rest.is_empty() {
            return true;
        }
        bytes = rest;
    }
    false
}

/// Whether these are whole messages, one after the other.
pub(super) fn is_message_chain(bytes: &[u8]) -> bool {
    // The shortest message, 38 of version 2.3, has 7 octets.
    is_chain(bytes, |rest| {
        declared(rest).filter(|&size| size >= 7 && starts_message(rest))
    })
}

/// The layer that a length or a checksum confirms.
pub(super) fn confirmed(bytes: &[u8], subject: Option<Subject>) -> Option<Layer> {
    let telegram = |medium| {
        Telegram::new(bytes, medium)
            .packets
            .is_ok()
            .then_some(Layer::Telegram(medium))
    };
    if let Some(Subject::Telegram(medium)) = subject {
        telegram(medium)
    } else if declared(bytes) == Some(bytes.len()) && starts_message(bytes) {
        Some(Layer::Message)
    } else if is_chain(bytes, ale_size) {
        Some(Layer::Ale(0))
    } else if dt_size(bytes) == Some(bytes.len()) {
        Some(Layer::Sapdu)
    } else {
        // No message has a number that is the first octet of an up-link telegram.
        Medium::of(bytes)
            .filter(|_| subject.is_none())
            .and_then(telegram)
    }
}

/// Whether the octets start something that they do not finish.
pub(super) fn is_unfinished(bytes: &[u8], subject: Option<Subject>) -> bool {
    /// A long telegram.
    const TELEGRAM: usize = 104;
    let size = match Medium::of(bytes) {
        Some(_) if subject != Some(Subject::Message) => Some(TELEGRAM),
        _ => ale_size(bytes)
            .or_else(|| dt_size(bytes))
            .or_else(|| declared(bytes).filter(|_| starts_message(bytes))),
    };
    size.is_some_and(|size| size > bytes.len())
}

/// The layer to read the octets as, and what that assumes.
pub(in crate::decode) fn choose(bytes: &[u8], subject: Option<Subject>) -> (Layer, Option<String>) {
    if let Some(Subject::Telegram(medium)) = subject {
        return (Layer::Telegram(medium), None);
    }
    let assumed = |layer, what: &str| {
        let note = format!("taken as {what}; --as message reads it as a radio message");
        (layer, Some(note))
    };
    match confirmed(bytes, subject) {
        Some(layer @ Layer::Telegram(medium)) => {
            return assumed(layer, &format!("a {}", medium.noun()));
        }
        Some(layer) => return (layer, None),
        None if subject.is_some() || declared(bytes) == Some(bytes.len()) => {
            return (Layer::Message, None);
        }
        None => {}
    }
    // Ethernet, IP and TCP with all their options are shorter than this.
    let after_headers = (1..200).find(|&start| {
        bytes
            .get(start..)
            .is_some_and(|rest| is_chain(rest, ale_size))
    });
    let stated = bytes
        .first_chunk()
        .map(|&length| usize::from(u16::from_be_bytes(length)) + 2);
    if ale_size(bytes).is_some() {
        (Layer::Ale(0), None)
    } else if let Some(start) = after_headers {
        let note = format!("the {start} octets before the ALE packet are not read");
        (Layer::Ale(start), Some(note))
    } else if stated == Some(bytes.len()) && matches!(bytes.get(7), Some(1..=4)) {
        assumed(Layer::Ale(0), "an ALE packet, by its length")
    } else if dt_size(bytes).is_some() || is_control(bytes) {
        assumed(Layer::Sapdu, "a SaPDU, by its first octet")
    } else if let Some(medium) = Medium::of(bytes) {
        assumed(
            Layer::Telegram(medium),
            &format!("a {}, by its first octet", medium.noun()),
        )
    } else {
        (Layer::Message, None)
    }
}

/// Whether this is a SaPDU without a message (Subset-037-2 6.2.5).
fn is_control(bytes: &[u8]) -> bool {
    // Their headers are also numbers of messages, and one that is cut off must not pass as a SaPDU.
    let cut_off = starts_message(bytes) && declared(bytes).is_some_and(|size| size > bytes.len());
    match (Mti::of(bytes), bytes) {
        (Some(Mti::Au1), [_, _, _, _, 1, ..]) => bytes.len() == 13 && !cut_off,
        (Some(Mti::Au2), [_, _, _, _, 1, ..]) => bytes.len() == 21 && !cut_off,
        // Messages 6 and 16 always have 10 octets.
        (Some(Mti::Au3 | Mti::Ar), [0x06 | 0x13, ..]) => {
            bytes.len() == 9 && declared(bytes) != Some(10)
        }
        (Some(Mti::Di), [0x10 | 0x11, _, _]) => declared(bytes) != Some(10),
        _ => false,
    }
}
