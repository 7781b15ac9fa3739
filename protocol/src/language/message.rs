//! Whole radio messages as typed values (Subset-026 8.4.4).

use super::train::Motion;
use super::variables::{M_ACK, NID_ENGINE, NID_LRBG, Q_DIR, Q_SCALE, T_TRAIN};
use super::{Error, TrackBody, TrackContent, TrainBody, TrainPacket, read, write};
use crate::{Direction, Version};

/// The most octets that `L_MESSAGE` can count.
pub const MAX_MESSAGE: usize = 1023;

/// A radio message.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    /// From an RBC or RIU.
    Track(TrackMessage),
    /// From a train.
    Train(TrainMessage),
}

/// A track-to-train message (8.4.4.6).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct TrackMessage {
    /// The trackside's estimate of the train's clock.
    pub t_train: T_TRAIN,
    /// Whether message 146 must answer it.
    pub m_ack: M_ACK,
    /// The reference of its distances. [`TrackBody::EstablishmentAck`] does not carry it.
    pub nid_lrbg: NID_LRBG,
    /// Which message it is.
    pub body: TrackBody,
    /// Its packets, the mandatory ones included.
    pub packets: Vec<TrackPacket>,
    /// The bits that fill the last octet, at the low end.
    pub padding: u8,
}

/// A train-to-track message (8.4.4.7).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct TrainMessage {
    /// The train's clock.
    pub t_train: T_TRAIN,
    /// The train.
    pub nid_engine: NID_ENGINE,
    /// Which message it is.
    pub body: TrainBody,
    /// Its packets, the position report included.
    pub packets: Vec<TrainPacket>,
    /// The bits that fill the last octet, at the low end.
    pub padding: u8,
}

/// A track-to-train packet (7.3.3.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TrackPacket {
    /// The direction for which it holds. Packets 0 and 255 do not carry it.
    pub q_dir: Q_DIR,
    /// What it says.
    pub content: TrackContent,
}

impl From<TrackContent> for TrackPacket {
    /// A packet for both directions.
    fn from(content: TrackContent) -> Self {
        Self {
            q_dir: Q_DIR::default(),
            content,
        }
    }
}

impl TrackMessage {
    /// A message with stamp 0, an unknown LRBG and no request for acknowledgement.
    pub fn new(body: TrackBody, packets: Vec<TrackPacket>) -> Self {
        Self {
            t_train: T_TRAIN(0),
            m_ack: M_ACK(0),
            nid_lrbg: NID_LRBG::UNKNOWN,
            body,
            packets,
            padding: 0,
        }
    }
}

impl TrainMessage {
    /// A message with stamp 0.
    pub fn new(nid_engine: NID_ENGINE, body: TrainBody, packets: Vec<TrainPacket>) -> Self {
        Self {
            t_train: T_TRAIN(0),
            nid_engine,
            body,
            packets,
            padding: 0,
        }
    }

    /// Scale, LRBG and motion from its packet 0 or 1.
    pub fn position(&self) -> Option<(Q_SCALE, NID_LRBG, &Motion)> {
        self.packets.iter().find_map(TrainPacket::position)
    }
}

impl Message {
    /// Reads a message. What this accepts, [`Self::encode`] gives back bit for bit, so a wrong
    /// length is an error here; [`Reading`](super::Reading) reads past one.
    #[inline]
    pub fn decode(bytes: &[u8], version: Version) -> Result<Self, Error> {
        read::Reader::new(bytes, version, ()).message()
    }

    /// Writes the message with computed lengths. A value too wide for its field is an error.
    #[inline]
    pub fn encode(&self, version: Version) -> Result<Vec<u8>, Error> {
        write::message(self, version)
    }

    /// Whether it starts a session: message 155, or the message 38 of a trackside that calls.
    #[doc(hidden)]
    #[inline]
    pub fn is_initiation(&self) -> bool {
        match self {
            Self::Track(message) => message.body == TrackBody::Initiation,
            Self::Train(message) => message.body == TrainBody::Initiation,
        }
    }

    /// `NID_MESSAGE`.
    #[inline(always)]
    pub fn number(&self) -> u8 {
        match self {
            Self::Track(message) => message.body.number(),
            Self::Train(message) => message.body.number(),
        }
    }

    /// The stamp in the header.
    pub fn t_train(&self) -> T_TRAIN {
        match self {
            Self::Track(message) => message.t_train,
            Self::Train(message) => message.t_train,
        }
    }

    /// Which way it travels.
    pub fn direction(&self) -> Direction {
        Direction::of_message(self.number())
    }
}

/// The standard's name for a message; none if `version` has no such number.
pub fn message_name(nid_message: u8, version: Version) -> Option<&'static str> {
    TrackBody::title(nid_message, version).or_else(|| TrainBody::title(nid_message, version))
}

/// The standard's name for a packet; none if `version` has no such number in that direction.
pub fn packet_name(nid_packet: u8, direction: Direction, version: Version) -> Option<&'static str> {
    match direction {
        Direction::TrackToTrain => TrackContent::title(nid_packet, version),
        Direction::TrainToTrack => TrainPacket::title(nid_packet, version),
    }
}

/// Whether a packet has a length, and track-to-train a direction. Two have neither (7.3.3.5).
#[inline]
pub(super) fn has_header(nid_packet: u8, direction: Direction, version: Version) -> bool {
    let cover_marker =
        nid_packet == 0 && direction == Direction::TrackToTrain && version >= Version::V2_0;
    nid_packet != 255 && !cover_marker
}
