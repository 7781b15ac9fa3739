//! One juridical record, and what it can hold.

use crate::language::train::Motion;
use crate::language::variables::*;
use crate::modes::Mode;
use crate::{Direction, EtcsId, Time, Version};

/// `V_TRAIN` of a train that stands (4.2.3.6).
pub(super) const STANDSTILL: u64 = 1023;
/// The highest `V_TRAIN` that is a speed.
pub(super) const FASTEST: u64 = 600;

/// The edition of Subset-027 whose header a record has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edition {
    /// One position, and a mode of four bits.
    Baseline3,
    /// A position from the SOLR, one from the LRBG where that differs, and a mode of five bits.
    V4,
}

impl std::fmt::Display for Edition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Baseline3 => "baseline 3",
            Self::V4 => "v4.0.0",
        })
    }
}

/// What follows the header.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Content {
    /// Record 1, which has nothing more.
    General,
    /// Records 5, 8, 9 and 10: the RBC or RIU, the way that the message went, and its octets.
    Radio(EtcsId, Direction, Vec<u8>),
    /// Record 6: an unshaped telegram.
    Balise(Vec<u8>),
    /// Record 7: a loop message.
    Loop(Vec<u8>),
    /// Record 13: an error on the link with this RBC.
    RadioError(EtcsId, M_ERROR),
    /// Any other record: its number, and its bits filled up to whole octets.
    Other(u8, Vec<u8>),
}

/// An event, and the state of the train at that moment (4.1.1.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Record {
    /// Since 1970, in steps of 50 ms; none if any part of it is unknown.
    pub time: Option<Time>,
    /// The train.
    pub engine: EtcsId,
    /// The system version that it operates.
    pub version: Version,
    /// The scale of the position.
    pub q_scale: Q_SCALE,
    /// The balise group that the position refers to.
    pub nid_lrbg: NID_LRBG,
    /// The distance from that group, its doubts and directions, the level and the mode. The other
    /// parts of a position report are in no record.
    pub motion: Motion,
    /// In km/h; none at standstill.
    pub speed: Option<u16>,
    /// What happened.
    pub content: Content,
}

impl Record {
    /// A record of a train that stands in level 0 and Stand By, and does not know where.
    pub fn new(time: Time, engine: EtcsId, version: Version, content: Content) -> Self {
        Self {
            time: Some(time),
            engine,
            version,
            q_scale: Q_SCALE(1),
            nid_lrbg: NID_LRBG::UNKNOWN,
            motion: Motion {
                d_lrbg: D_LRBG::UNKNOWN,
                q_dirlrbg: Q_DIRLRBG::UNKNOWN,
                q_dlrbg: Q_DLRBG::UNKNOWN,
                l_doubtover: L_DOUBTOVER::UNKNOWN,
                l_doubtunder: L_DOUBTUNDER::UNKNOWN,
                m_level: M_LEVEL::LEVEL_0,
                m_mode: Mode::Sb.code(Version::V3_0),
                ..Motion::default()
            },
            speed: None,
            content,
        }
    }

    /// Its `NID_MESSAGE` (table 1).
    pub fn number(&self) -> u8 {
        match &self.content {
            Content::General => 1,
            Content::Radio(peer, direction, _) => {
                match (peer.kind() == crate::Kind::RIU, direction) {
                    (true, Direction::TrainToTrack) => 5,
                    (true, Direction::TrackToTrain) => 8,
                    (false, Direction::TrackToTrain) => 9,
                    (false, Direction::TrainToTrack) => 10,
                }
            }
            Content::Balise(_) => 6,
            Content::Loop(_) => 7,
            Content::RadioError(..) => 13,
            Content::Other(number, _) => *number,
        }
    }
}
