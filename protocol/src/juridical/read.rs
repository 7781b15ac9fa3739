//! From octets to a record, field by field.

use super::record::{Content, Edition, FASTEST, Record, STANDSTILL};
use super::{calendar, names};
use crate::language::Variable;
use crate::language::variables::*;
use crate::{Direction, EtcsId, Kind, Time, Version};

/// The header of either edition fills this many octets at least.
const SHORTEST: usize = 39;

const SOLR: [&str; 7] = [
    "Q_SCALE_SOLR",
    "NID_SOLR",
    "D_SOLR",
    "Q_DIRSOLR",
    "Q_DSOLR",
    "L_DOUBTOVER_SOLR",
    "L_DOUBTUNDER_SOLR",
];
const LRBG: [&str; 7] = [
    "Q_SCALE_LRBG",
    "NID_LRBG",
    "D_LRBG",
    "Q_DIRLRBG",
    "Q_DLRBG",
    "L_DOUBTOVER_LRBG",
    "L_DOUBTUNDER_LRBG",
];
const ONLY_POSITION: [&str; 7] = [
    "Q_SCALE",
    "NID_LRBG",
    "D_LRBG",
    "Q_DIRLRBG",
    "Q_DLRBG",
    "L_DOUBTOVER",
    "L_DOUBTUNDER",
];

/// The length of the record that starts with these octets (4.2.3.2).
pub fn length([_, high, low]: [u8; 3]) -> Result<usize, String> {
    match usize::from(u16::from_be_bytes([high, low]) >> 5) {
        length @ SHORTEST.. => Ok(length),
        length => Err(format!(
            "L_MESSAGE is {length}, but a header alone has {SHORTEST} octets"
        )),
    }
}

/// One variable of a record.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its name in Subset-027.
    pub name: &'static str,
    /// Its distance from the start of the record, in bits.
    pub offset: usize,
    /// Its width.
    pub bits: usize,
    /// Its raw value; none for `DRIVER_ID`, whose meaning is its text.
    pub value: Option<u64>,
    /// Its value in words; none for a plain number.
    pub meaning: Option<String>,
}

/// What the octets of a record are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// Whose header it has.
    pub edition: Edition,
    /// Its variables, up to the message, telegram or other content that it carries.
    pub fields: Vec<Field>,
    /// The typed record.
    pub record: Record,
}

impl Reading {
    /// Reads one whole record.
    ///
    /// A record does not name its edition, but only one of the two headers puts a known system
    /// version at `M_VERSION`. Where a second position lets both do so, baseline 3 would need a
    /// speed over 511 km/h, so v4.0.0 is tried first.
    pub fn new(bytes: &[u8]) -> Result<Self, String> {
        let declared = length(*bytes.first_chunk().ok_or("it ends before its L_MESSAGE")?)?;
        if declared != bytes.len() {
            return Err(format!(
                "L_MESSAGE is {declared}, but it has {} octets",
                bytes.len()
            ));
        }
        let header = |edition| {
            let mut cursor = Cursor {
                bytes,
                edition,
                offset: 0,
                fields: Vec::new(),
            };
            cursor.header().map(|header| (cursor, header))
        };
        let (mut cursor, (number, mut record)) = header(Edition::V4).or_else(|new| {
            header(Edition::Baseline3).map_err(|old| {
                format!("the header is neither that of v4.0.0 ({new}) nor of baseline 3 ({old})")
            })
        })?;
        record.content = cursor.content(number)?;
        Ok(Self {
            edition: cursor.edition,
            fields: cursor.fields,
            record,
        })
    }

    /// The standard's name for the record.
    pub fn name(&self) -> &'static str {
        names::name(self.record.number(), self.edition).unwrap_or("Unknown record")
    }
}

struct Cursor<'a> {
    bytes: &'a [u8],
    edition: Edition,
    offset: usize,
    fields: Vec<Field>,
}

impl Cursor<'_> {
    fn left(&self) -> usize {
        (self.bytes.len() * 8).saturating_sub(self.offset)
    }

    /// Bits past the end read as zero.
    fn take(&mut self, bits: usize) -> u64 {
        let places = self.offset..self.offset + bits;
        self.offset = places.end;
        places.fold(0, |value, place| {
            let octet = self.bytes.get(place / 8).copied().unwrap_or(0);
            value << 1 | u64::from(octet >> (7 - place % 8) & 1)
        })
    }

    fn octets(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.take(8) as u8).collect()
    }

    fn field(
        &mut self,
        name: &'static str,
        bits: usize,
        meaning: impl FnOnce(u64) -> Option<String>,
    ) -> Result<u64, String> {
        if self.left() < bits {
            return Err(format!("it ends within {name}"));
        }
        let offset = self.offset;
        let value = self.take(bits);
        self.fields.push(Field {
            name,
            offset,
            bits,
            value: Some(value),
            meaning: meaning(value),
        });
        Ok(value)
    }

    /// A variable of Subset-026, as the edition that goes with this header defines it.
    fn variable(&mut self, name: &'static str, like: &Variable, scale: u64) -> Result<u64, String> {
        let version = match self.edition {
            Edition::Baseline3 => Version::V2_1,
            Edition::V4 => Version::V3_0,
        };
        self.field(name, like.bits(version), |value| {
            like.meaning(value, version, scale)
        })
    }

    /// 4.2.3.5
    fn position(&mut self, names: [&'static str; 7], record: &mut Record) -> Result<(), String> {
        let [scale, group, distance, facing, side, over, under] = names;
        let scale = self.variable(scale, Q_SCALE::VARIABLE, 0)?;
        let mut next = |name, like| self.variable(name, like, scale);
        record.q_scale = Q_SCALE(scale as u8);
        record.nid_lrbg = NID_LRBG(next(group, NID_LRBG::VARIABLE)? as u32);
        let motion = &mut record.motion;
        motion.d_lrbg = D_LRBG(next(distance, D_LRBG::VARIABLE)? as u16);
        motion.q_dirlrbg = Q_DIRLRBG(next(facing, Q_DIRLRBG::VARIABLE)? as u8);
        motion.q_dlrbg = Q_DLRBG(next(side, Q_DLRBG::VARIABLE)? as u8);
        motion.l_doubtover = L_DOUBTOVER(next(over, L_DOUBTOVER::VARIABLE)? as u16);
        motion.l_doubtunder = L_DOUBTUNDER(next(under, L_DOUBTUNDER::VARIABLE)? as u16);
        Ok(())
    }

    /// 4.2.3.7
    fn driver(&mut self) {
        let offset = self.offset;
        let text: String = self.octets(16).into_iter().map(char::from).collect();
        let text = match text.trim_end_matches('\0') {
            "????????????????" => "Unknown",
            text => text,
        };
        self.fields.push(Field {
            name: "DRIVER_ID",
            offset,
            bits: 128,
            value: None,
            meaning: Some(text.into()),
        });
    }

    /// Fields 1 to 11 of 4.2.2.2.
    fn header(&mut self) -> Result<(u8, Record), String> {
        let mut record = Record::new(
            Time::ZERO,
            EtcsId::engine(0),
            Version::default(),
            Content::General,
        );
        let edition = self.edition;
        let number = self.field("NID_MESSAGE", 8, |number| {
            names::name(number as u8, edition).map(Into::into)
        })?;
        self.field("L_MESSAGE", 11, |_| None)?;
        let mut time = [0; 7];
        for (part, (name, bits, unknown)) in time.iter_mut().zip(calendar::PARTS) {
            *part = self.field(name, bits, |value| {
                (value == unknown).then(|| "Unknown".into())
            })?;
        }
        record.time = calendar::join(time);
        if edition == Edition::Baseline3 {
            self.position(ONLY_POSITION, &mut record)?;
        } else {
            self.position(SOLR, &mut record)?;
            let words = [
                "No LRBG",
                "The LRBG is the SOLR",
                "The LRBG is not the SOLR",
            ];
            match self.field("Q_LRBG", 2, |value| {
                words.get(value as usize).map(|&word| word.into())
            })? {
                2 => self.position(LRBG, &mut record)?,
                3 => return Err("Q_LRBG is spare".into()),
                _ => {}
            }
        }
        let speed = self.field("V_TRAIN", 10, |value| {
            Some(match value {
                STANDSTILL => "Standstill".into(),
                ..=FASTEST => format!("{value} km/h"),
                _ => "spare".into(),
            })
        })?;
        record.speed = (speed != STANDSTILL).then_some(speed as u16);
        self.driver();
        record.engine = EtcsId::engine(self.field("NID_ENGINE", 24, |_| None)? as u32);
        record.version =
            Version::from_bits(self.variable("M_VERSION", M_VERSION::VARIABLE, 0)? as u8);
        if !Version::ALL.contains(&record.version) {
            return Err(format!("M_VERSION is {}", record.version));
        }
        record.motion.m_level = M_LEVEL(self.variable("M_LEVEL", M_LEVEL::VARIABLE, 0)? as u8);
        record.motion.m_mode = M_MODE(self.variable("M_MODE", M_MODE::VARIABLE, 0)? as u8);
        Ok((number as u8, record))
    }

    fn peer(&mut self, kind: Kind) -> Result<EtcsId, String> {
        let name = if kind == Kind::RIU {
            "NID_RIU"
        } else {
            "NID_RBC"
        };
        let country = self.field("NID_C", 10, |_| None)?;
        let number = self.field(name, 14, |_| None)?;
        Ok(EtcsId::rbc(country as u16, number as u16).with_kind(kind))
    }

    fn radio(&mut self, kind: Kind, direction: Direction) -> Result<Content, String> {
        let peer = self.peer(kind)?;
        Ok(Content::Radio(
            peer,
            direction,
            self.octets(self.left() / 8),
        ))
    }

    /// A telegram need not end with an octet, so the record's last bits may be its own.
    fn rest(&mut self) -> Vec<u8> {
        self.octets(self.left().div_ceil(8))
    }

    /// 4.2.4
    fn content(&mut self, number: u8) -> Result<Content, String> {
        let content = match number {
            1 => Content::General,
            5 => self.radio(Kind::RIU, Direction::TrainToTrack)?,
            6 => Content::Balise(self.rest()),
            7 => Content::Loop(self.rest()),
            8 => self.radio(Kind::RIU, Direction::TrackToTrain)?,
            9 => self.radio(Kind::RBC, Direction::TrackToTrain)?,
            10 => self.radio(Kind::RBC, Direction::TrainToTrack)?,
            13 => Content::RadioError(
                self.peer(Kind::RBC)?,
                M_ERROR(self.variable("M_ERROR", M_ERROR::VARIABLE, 0)? as u8),
            ),
            _ => Content::Other(number, self.rest()),
        };
        match self.left() / 8 {
            0 => Ok(content),
            more => Err(format!(
                "it has {more} octets more than a record of type {number} holds"
            )),
        }
    }
}
