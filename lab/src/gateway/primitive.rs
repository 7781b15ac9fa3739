//! The service primitives of the openETCS EVC simulator's architecture, appendix D.

use deku::prelude::*;
use etcs_link::Digits;
use etcs_protocol::language::MAX_MESSAGE;
use etcs_protocol::safety::Reason;
use etcs_protocol::{EtcsId, Kind, ale};

/// The first octet of each primitive from a simulator.
pub(super) const CONNECT: u8 = 0x01;
const RESPOND: u8 = 0x02;
const DATA: u8 = 0x05;
const DISCONNECT: u8 = 0x07;
const PRIORITY_DATA: u8 = 0x0b;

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

/// Why a primitive from a simulator cannot be read.
#[derive(Debug, thiserror::Error)]
pub(super) enum Malformed {
    #[error("it is empty")]
    Empty,
    #[error("a simulator sends 0x01, 0x02, 0x05, 0x07 and 0x0b")]
    Kind,
    #[error("it has {found} octets, not {expected}")]
    Length { found: usize, expected: usize },
    #[error("the message has {0} octets; the limits are 1 and 1,023")]
    MessageLength(usize),
    #[error("the ETCS Id type is {0}, not 1 or 2")]
    IdentityType(u8),
    #[error("the address type is {0}, not 1")]
    AddressType(u8),
    #[error("the application type is {0:#04x}, not 0x10")]
    Application(u8),
    #[error("the called number has {0} digits, of at most 16")]
    NumberLength(u8),
    #[error("{0}")]
    Number(String),
}

#[derive(DekuRead)]
struct ConnectFrame {
    _kind: u8,
    address_type: u8,
    digit_count: u8,
    _numbering_plan: u8,
    digits: [u8; 16],
    called: [u8; 4],
    calling: [u8; 4],
    application: u8,
    _quality_of_service: [u8; 2],
}

#[derive(DekuRead)]
#[deku(endian = "big")]
struct RespondFrame {
    _kind: u8,
    id: u32,
    responding: [u8; 4],
}

/// The message follows it.
#[derive(DekuRead)]
#[deku(endian = "big")]
struct DataHeader {
    _kind: u8,
    id: u32,
    length: u16,
}

#[derive(DekuRead)]
#[deku(endian = "big")]
struct DisconnectFrame {
    _kind: u8,
    id: u32,
}

fn wrong_length(bytes: &[u8], expected: usize) -> Malformed {
    Malformed::Length {
        found: bytes.len(),
        expected,
    }
}

/// Reads a frame that has `size` octets.
fn exactly<'a, T: DekuContainerRead<'a>>(bytes: &'a [u8], size: usize) -> Result<T, Malformed> {
    match T::from_bytes((bytes, 0)) {
        Ok((_, frame)) if bytes.len() == size => Ok(frame),
        _ => Err(wrong_length(bytes, size)),
    }
}

fn identity(octets: [u8; 4]) -> Result<EtcsId, Malformed> {
    match octets[0] {
        1 | 2 => Ok(EtcsId::from_octets(octets)),
        kind => Err(Malformed::IdentityType(kind)),
    }
}

impl ConnectFrame {
    /// Only a call to the unknown RBC needs a number that can be read.
    fn number(&self, called: EtcsId) -> Result<Option<Digits<16>>, Malformed> {
        let digits = self
            .digits
            .get(..self.digit_count.into())
            .ok_or(Malformed::NumberLength(self.digit_count))?;
        let text: String = digits
            .iter()
            .map(|&digit| char::from(if digit <= 9 { digit + b'0' } else { digit }))
            .collect();
        match text.parse() {
            Ok(number) => Ok(Some(number)),
            Err(cause) if called.is_unknown() && !text.is_empty() => Err(Malformed::Number(cause)),
            Err(_) => Ok(None),
        }
    }
}

impl<'a> Request<'a> {
    /// Reads a primitive that is without its length.
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, Malformed> {
        match *bytes.first().ok_or(Malformed::Empty)? {
            CONNECT => Self::connect(&exactly(bytes, 31)?),
            RESPOND => {
                let frame: RespondFrame = exactly(bytes, 9)?;
                Ok(Self::Respond(frame.id, identity(frame.responding)?))
            }
            // EuroRadio over TCP has no high-priority data.
            DATA | PRIORITY_DATA => Self::data(bytes),
            DISCONNECT => {
                let frame: DisconnectFrame = exactly(bytes, 5)?;
                Ok(Self::Disconnect(frame.id))
            }
            _ => Err(Malformed::Kind),
        }
    }

    fn connect(frame: &ConnectFrame) -> Result<Self, Malformed> {
        let called = identity(frame.called)?;
        let calling = identity(frame.calling)?;
        if frame.address_type != 1 {
            return Err(Malformed::AddressType(frame.address_type));
        }
        if frame.application != ale::APPLICATION {
            return Err(Malformed::Application(frame.application));
        }
        Ok(Self::Connect {
            number: frame.number(called)?,
            called,
            calling,
        })
    }

    fn data(bytes: &'a [u8]) -> Result<Self, Malformed> {
        const HEADER: usize = 7;
        let ((message, _), header) =
            DataHeader::from_bytes((bytes, 0)).map_err(|_| wrong_length(bytes, HEADER + 1))?;
        match usize::from(header.length) {
            length if length != message.len() => Err(wrong_length(bytes, HEADER + length)),
            1..=MAX_MESSAGE => Ok(Self::Data(header.id, message)),
            length => Err(Malformed::MessageLength(length)),
        }
    }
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

#[derive(DekuWrite)]
#[deku(id_type = "u8", endian = "big")]
enum IndicationFrame {
    #[deku(id = 0x03)]
    Connect {
        id: u32,
        called: [u8; 4],
        calling: [u8; 4],
        application: u8,
        quality_of_service: [u8; 2],
    },
    #[deku(id = 0x04)]
    Confirm { id: u32, responding: [u8; 4] },
    #[deku(id = 0x06)]
    Data {
        id: u32,
        length: u16,
        message: Vec<u8>,
    },
    #[deku(id = 0x08)]
    Disconnect { id: u32, reason: u8, sub_reason: u8 },
}

/// The appendix has one type for RBCs and RIUs.
fn octets(id: EtcsId) -> [u8; 4] {
    if id.kind() == Kind::RIU {
        id.with_kind(Kind::RBC).to_octets()
    } else {
        id.to_octets()
    }
}

impl Indication<'_> {
    /// The primitive with its length.
    pub(super) fn encode(&self) -> Vec<u8> {
        let frame = match *self {
            Self::Connect {
                id,
                called,
                calling,
            } => IndicationFrame::Connect {
                id,
                called: octets(called),
                calling: octets(calling),
                application: ale::APPLICATION,
                // ALE over TCP carries none.
                quality_of_service: [0, 0],
            },
            Self::Confirm(id, responding) => IndicationFrame::Confirm {
                id,
                responding: octets(responding),
            },
            Self::Data(id, message) => IndicationFrame::Data {
                id,
                length: message.len() as u16,
                message: message.to_vec(),
            },
            Self::Disconnect(id, reason) => IndicationFrame::Disconnect {
                id,
                reason: reason.code,
                sub_reason: reason.sub,
            },
        };
        // Whole octets written to memory do not fail.
        let primitive = frame.to_bytes().unwrap_or_default();
        [
            &(primitive.len() as u16).to_be_bytes(),
            primitive.as_slice(),
        ]
        .concat()
    }
}
