//! The service primitives of the openETCS EVC simulator's architecture, appendix D.

use etcs_link::Digits;
use etcs_protocol::language::MAX_MESSAGE;
use etcs_protocol::safety::Reason;
use etcs_protocol::{EtcsId, Kind, ale};

/// From the simulator. A number is a connection identifier (SaCEPID).
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Request<'a> {
    Connect {
        number: Option<Digits<16>>,
        called: EtcsId,
        calling: EtcsId,
    },
    Respond(u32, EtcsId),
    Data(u32, &'a [u8]),
    Disconnect(u32),
}

/// To the simulator.
#[derive(Debug)]
pub(super) enum Indication<'a> {
    Connect {
        id: u32,
        called: EtcsId,
        calling: EtcsId,
    },
    Confirm(u32, EtcsId),
    Data(u32, &'a [u8]),
    Disconnect(u32, Reason),
}

fn identity(octets: [u8; 4]) -> Result<EtcsId, String> {
    match octets[0] {
        1 | 2 => Ok(EtcsId::from_octets(octets)),
        kind => Err(format!("the ETCS Id type is {kind}, not 1 or 2")),
    }
}

/// The appendix has one type for RBCs and RIUs.
fn octets(id: EtcsId) -> [u8; 4] {
    if id.kind() == Kind::RIU {
        id.with_kind(Kind::RBC)
    } else {
        id
    }
    .to_octets()
}

/// Only a call to the unknown RBC needs a number that can be read.
fn number(size: u8, digits: &[u8], called: EtcsId) -> Result<Option<Digits<16>>, String> {
    let digits = digits
        .get(..size.into())
        .ok_or_else(|| format!("the called number has {size} digits, of at most 16"))?;
    let text: String = digits
        .iter()
        .map(|&digit| char::from(if digit <= 9 { digit + b'0' } else { digit }))
        .collect();
    (!text.is_empty())
        .then(|| text.parse())
        .filter(|number| number.is_ok() || called.is_unknown())
        .transpose()
}

impl<'a> Request<'a> {
    /// Reads a primitive that is without its length.
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        let wrong_length = |length| Err(format!("it has {} octets, not {length}", bytes.len()));
        match *bytes {
            [
                1,
                kind,
                size,
                _,
                ref digits @ ..,
                a,
                b,
                c,
                d,
                e,
                f,
                g,
                h,
                application,
                _,
                _,
            ] if digits.len() == 16 => {
                let (called, calling) = (identity([a, b, c, d])?, identity([e, f, g, h])?);
                match (kind, application) {
                    (1, ale::APPLICATION) => Ok(Self::Connect {
                        number: number(size, digits, called)?,
                        called,
                        calling,
                    }),
                    (1, _) => Err(format!(
                        "the application type is {application:#04x}, not 0x10"
                    )),
                    _ => Err(format!("the address type is {kind}, not 1")),
                }
            }
            [2, a, b, c, d, e, f, g, h] => Ok(Self::Respond(
                u32::from_be_bytes([a, b, c, d]),
                identity([e, f, g, h])?,
            )),
            // EuroRadio over TCP has no high-priority data.
            [5 | 0x0b, a, b, c, d, high, low, ref message @ ..] => {
                match usize::from(u16::from_be_bytes([high, low])) {
                    length if length != message.len() => wrong_length(7 + length),
                    1..=MAX_MESSAGE => Ok(Self::Data(u32::from_be_bytes([a, b, c, d]), message)),
                    length => Err(format!(
                        "the message has {length} octets; the limits are 1 and 1,023"
                    )),
                }
            }
            [7, a, b, c, d] => Ok(Self::Disconnect(u32::from_be_bytes([a, b, c, d]))),
            [1, ..] => wrong_length(31),
            [2, ..] => wrong_length(9),
            [5 | 0x0b, ..] => wrong_length(8),
            [7, ..] => wrong_length(5),
            [] => Err("it is empty".into()),
            _ => Err("a simulator sends 0x01, 0x02, 0x05, 0x07 and 0x0b".into()),
        }
    }
}

impl Indication<'_> {
    /// The primitive with its length.
    pub(super) fn encode(&self) -> Vec<u8> {
        let (kind, id, content) = match *self {
            // ALE over TCP carries no quality of service.
            Self::Connect {
                id,
                called,
                calling,
            } => (
                3,
                id,
                [
                    &octets(called)[..],
                    &octets(calling),
                    &[ale::APPLICATION, 0, 0],
                ]
                .concat(),
            ),
            Self::Confirm(id, responding) => (4, id, octets(responding).to_vec()),
            Self::Data(id, message) => (
                6,
                id,
                [&(message.len() as u16).to_be_bytes(), message].concat(),
            ),
            Self::Disconnect(id, reason) => (8, id, vec![reason.code, reason.sub]),
        };
        [
            &(content.len() as u16 + 5).to_be_bytes()[..],
            &[kind],
            &id.to_be_bytes(),
            &content,
        ]
        .concat()
    }
}
