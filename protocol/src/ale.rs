//! Packets of the adaptation layer, which carries SaPDUs over TCP (Subset-037-1 6.4.2).
//!
//! Subset-098 defines them in its tables 6 and 10.

use crate::{EtcsId, Finding, Gravity, language::MAX_MESSAGE};

/// Length, version, application type, sequence number, N/R flag, packet type and checksum.
pub const HEADER: usize = 10;
/// The longest packet: a header, and a DT SaPDU with the longest message.
pub const MAX_PACKET: usize = HEADER + 1 + MAX_MESSAGE + 8;
/// The application type of ETCS.
pub const APPLICATION: u8 = 0x10;
pub(crate) const TYPES_CLAUSE: &str = "Subset-098 6.6.3.1.1";
/// The N/R flag of the only link (6.6.2.1.3).
pub(crate) const NORMAL_LINK: u8 = 1;
const VERSION: u8 = 1;
pub(crate) const CLASS_D: u8 = 3;
const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740);

/// The checksum over the first eight octets of a packet.
pub fn checksum(header: &[u8; 8]) -> u16 {
    CRC.checksum(header)
}

/// Why octets are no ALE packet. The stream cannot be followed past any of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The header's checksum is wrong.
    Checksum,
    /// The stream starts like TLS.
    Tls,
    /// The length field, which is too short for the packet's type or over the limit.
    Length(usize),
    /// The packet type, which is not 1 to 4.
    Type(u8),
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Checksum => write!(f, "wrong ALE checksum"),
            Self::Tls => write!(f, "the peer speaks TLS, but this end speaks plain ALE"),
            Self::Length(length) if *length + 2 > MAX_PACKET => {
                write!(
                    f,
                    "ALE length {length} is over the limit of {}",
                    MAX_PACKET - 2
                )
            }
            Self::Length(length) => write!(f, "ALE length {length} is too short for the packet"),
            Self::Type(kind @ (251 | 253..=255)) => write!(
                f,
                "ALE packet type {kind} belongs to class A, but only class D is used"
            ),
            Self::Type(kind) => write!(f, "unknown ALE packet type {kind}"),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    /// The finding against the sender.
    pub fn finding(self) -> Finding {
        let clause = match self {
            Self::Length(length) if length + 2 > MAX_PACKET => "Subset-037-1 6.4.7",
            Self::Checksum | Self::Length(_) => "Subset-098 6.4.5.1.5",
            Self::Tls => "Subset-037-1 6.4.2",
            Self::Type(_) => TYPES_CLAUSE,
        };
        Finding::new(Gravity::Fatal, clause, self.to_string())
    }
}

/// The size of the packet at the start of `stream`, once its header is there.
pub fn packet_size(stream: &[u8]) -> Result<Option<usize>, Error> {
    // A handshake or alert record; as an ALE length this would be far over the limit.
    if matches!(stream, [0x15 | 0x16, 3, ..]) {
        return Err(Error::Tls);
    }
    let Some(&[header @ .., high, low]) = stream.first_chunk::<HEADER>() else {
        return Ok(None);
    };
    let length = usize::from(u16::from_be_bytes([header[0], header[1]]));
    if checksum(&header) != u16::from_be_bytes([high, low]) {
        Err(Error::Checksum)
    } else if (HEADER..=MAX_PACKET).contains(&(length + 2)) {
        Ok(Some(length + 2))
    } else {
        Err(Error::Length(length))
    }
}

/// The packet type, with what stands between the header and the SaPDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carrier {
    /// Type 1, for AU1.
    Request {
        /// Who calls.
        calling: EtcsId,
        /// Who is called.
        called: EtcsId,
        /// The class of service.
        class: u8,
    },
    /// Type 2, for AU2, with the responding identity.
    Response(EtcsId),
    /// Type 3, for AU3, AR and DT.
    Data,
    /// Type 4, for DI.
    Disconnect,
}

impl Carrier {
    /// A request for class D, the only one that EuroRadio uses.
    pub fn request(calling: EtcsId, called: EtcsId) -> Self {
        Self::Request {
            calling,
            called,
            class: CLASS_D,
        }
    }

    /// The packet type on the wire.
    pub fn number(self) -> u8 {
        match self {
            Self::Request { .. } => 1,
            Self::Response(_) => 2,
            Self::Data => 3,
            Self::Disconnect => 4,
        }
    }
}

/// One ALE packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// The ALE version.
    pub version: u8,
    /// The application type.
    pub application: u8,
    /// Counts from 0 in each direction, and wraps.
    pub sequence: u16,
    /// The packet type.
    pub carrier: Carrier,
    /// The safety layer's PDU.
    pub sapdu: &'a [u8],
    /// The N/R flag.
    pub(crate) link: u8,
}

impl<'a> Packet<'a> {
    /// A packet as this implementation sends it.
    pub fn new(sequence: u16, carrier: Carrier, sapdu: &'a [u8]) -> Self {
        Self {
            version: VERSION,
            application: APPLICATION,
            sequence,
            carrier,
            sapdu,
            link: NORMAL_LINK,
        }
    }

    /// Reads exactly one packet.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let short = Error::Length(bytes.len().saturating_sub(2));
        let (
            Some(size),
            &[
                _,
                _,
                version,
                application,
                high,
                low,
                link,
                kind,
                _,
                _,
                ref body @ ..,
            ],
        ) = (packet_size(bytes)?, bytes)
        else {
            return Err(short);
        };
        let (carrier, sapdu) = match (kind, body) {
            _ if size != bytes.len() => return Err(short),
            (1, &[a, b, c, d, e, f, g, h, class, ref sapdu @ ..]) => (
                Carrier::Request {
                    calling: EtcsId::from_octets([a, b, c, d]),
                    called: EtcsId::from_octets([e, f, g, h]),
                    class,
                },
                sapdu,
            ),
            (2, &[a, b, c, d, ref sapdu @ ..]) => {
                (Carrier::Response(EtcsId::from_octets([a, b, c, d])), sapdu)
            }
            (1 | 2, _) => return Err(short),
            (3, _) => (Carrier::Data, body),
            (4, _) => (Carrier::Disconnect, body),
            _ => return Err(Error::Type(kind)),
        };
        Ok(Self {
            version,
            application,
            sequence: u16::from_be_bytes([high, low]),
            carrier,
            sapdu,
            link,
        })
    }

    /// The packet's octets.
    pub fn encode(&self) -> Vec<u8> {
        let [high, low] = self.sequence.to_be_bytes();
        let mut bytes = Vec::with_capacity(HEADER + 9 + self.sapdu.len());
        bytes.extend([
            0,
            0,
            self.version,
            self.application,
            high,
            low,
            self.link,
            self.carrier.number(),
            0,
            0,
        ]);
        match self.carrier {
            Carrier::Request {
                calling,
                called,
                class,
            } => bytes.extend(
                calling
                    .to_octets()
                    .into_iter()
                    .chain(called.to_octets())
                    .chain([class]),
            ),
            Carrier::Response(responding) => bytes.extend(responding.to_octets()),
            Carrier::Data | Carrier::Disconnect => {}
        }
        bytes.extend_from_slice(self.sapdu);
        let length = bytes.len() - 2;
        set_length(&mut bytes, length as u16);
        bytes
    }
}

/// Writes a packet's length field and the checksum that goes with it.
pub fn set_length(packet: &mut [u8], length: u16) {
    if let Some([header @ .., high, low]) = packet.first_chunk_mut::<HEADER>() {
        [header[0], header[1]] = length.to_be_bytes();
        [*high, *low] = checksum(header).to_be_bytes();
    }
}
