//! What the on-board gives its juridical recorder, and when (Subset-027 4.3).

use crate::command::Passage;
use crate::train::Train;
use crate::train::groups::Group;
use etcs_protocol::juridical::{Content, Record};
use etcs_protocol::language::variables::NID_PACKET;
use etcs_protocol::language::{
    BitWriter, Message, Reading, TrackBody, TrackMessage, TrackPacket, TrainPacket,
};
use etcs_protocol::modes::{Level, Mode};
use etcs_protocol::{EtcsId, Time, Version};

/// Between two records of type 1 (table 2).
const PERIOD: Time = Time::from_secs(5);
/// At most this many records wait to be taken.
const MOST_WAITING: usize = 100_000;
/// The user bits of a long telegram.
const TELEGRAM_BITS: usize = 830;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Recorder {
    /// When the on-board's own time was zero, since 1970.
    epoch: Time,
    /// Events whose records lack the state of the train as yet.
    events: Vec<Content>,
    records: Vec<Record>,
    /// A gap would look like a fault of the equipment, so nothing is recorded after one.
    has_overflowed: bool,
    /// The last state that a record of type 1 has told.
    told: Option<(Version, Option<Level>, Mode)>,
    next_general: Option<Time>,
}

impl Recorder {
    pub(crate) fn new(epoch: Time) -> Self {
        Self {
            epoch,
            events: Vec::new(),
            records: Vec::new(),
            has_overflowed: false,
            told: None,
            next_general: None,
        }
    }

    pub(crate) fn note(&mut self, event: Content) {
        self.events.push(event);
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        self.next_general
    }

    /// The operated version stays as it is until a trackside gives another.
    pub(crate) fn version(&self) -> Option<Version> {
        self.told.map(|(version, ..)| version)
    }

    /// Makes records of the events so far, with one of type 1 before them if that is due.
    pub(crate) fn stamp(&mut self, now: Time, engine: EtcsId, version: Version, train: &Train) {
        let state = Some((version, train.level(), train.mode()));
        let is_due = self.next_general.is_none_or(|due| due <= now);
        if is_due {
            self.next_general = Some(now + PERIOD);
        }
        let has_changed = std::mem::replace(&mut self.told, state) != state;
        let general = (is_due || has_changed).then_some(Content::General);
        for content in general.into_iter().chain(self.events.drain(..)) {
            self.has_overflowed |= self.records.len() >= MOST_WAITING;
            if self.has_overflowed {
                continue;
            }
            let mut record = Record::new(self.epoch.saturating_add(now), engine, version, content);
            (record.q_scale, record.nid_lrbg, record.motion) = match train.position(Version::V3_0) {
                TrainPacket::Position(at) => (at.q_scale, at.nid_lrbg, at.motion),
                TrainPacket::TwoGroupPosition(at) => (at.q_scale, at.nid_lrbg, at.motion),
                _ => (record.q_scale, record.nid_lrbg, record.motion),
            };
            record.speed = Some(train.movement().kmh()).filter(|&kmh| kmh > 0);
            self.records.push(record);
        }
    }

    pub(crate) fn take(&mut self) -> Result<Vec<Record>, String> {
        if self.has_overflowed && self.records.is_empty() {
            return Err(format!(
                "over the limit of {MOST_WAITING} records that wait to be written"
            ));
        }
        Ok(std::mem::take(&mut self.records))
    }
}

/// The telegrams that a group with these packets would have sent, in the order of passing
/// (Subset-026 8.4.2). A group with a direction has two balises, and the first has the packets.
pub(crate) fn telegrams(group: Group, packets: &[TrackPacket], version: Version) -> Vec<Vec<u8>> {
    // Packets have the same bits in a general message, which the language can write.
    let message = Message::Track(TrackMessage::new(TrackBody::General, packets.to_vec()));
    let mut readings = [version]
        .into_iter()
        .chain(Version::ALL.iter().rev().copied());
    let reading =
        readings.find_map(|version| Some(Reading::new(&message.encode(version).ok()?, version)));
    let places: &[u64] = match group.passage {
        Passage::Single => &[0],
        Passage::Nominal => &[0, 1],
        Passage::Reverse => &[1, 0],
    };
    let telegram = |&place: &u64| {
        let mut out = BitWriter::default();
        let version = reading.as_ref().map_or(version, |reading| reading.version);
        let header = [
            (1, 1), // Q_UPDOWN: to the train
            (version.bits().into(), 7),
            (0, 1), // Q_MEDIA: balise
            (place, 3),
            (places.len() as u64 - 1, 3),
            (0, 2),   // M_DUP: none
            (255, 8), // M_MCOUNT: fits every other telegram
            (group.id.0.into(), 24),
            (1, 1), // Q_LINK: linked
        ];
        for (value, bits) in header {
            out.put(value, bits);
        }
        if let Some(reading) = reading.as_ref().filter(|_| place == 0) {
            let fields = reading.fields.iter();
            for field in fields.skip_while(|field| field.variable != NID_PACKET::VARIABLE) {
                out.put_bits(&reading.bits_of(field));
            }
        }
        // Packet 255, and ones to the end.
        out.put(255, 8);
        while out.position() < TELEGRAM_BITS || !out.position().is_multiple_of(8) {
            out.put(1, 1);
        }
        out.finish()
    };
    places.iter().map(telegram).collect()
}
