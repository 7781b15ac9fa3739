//! Every message and packet, in every version, filled from a seeded generator.

use super::layout::{Layout, Source};
use super::variables::{M_ACK, NID_ENGINE, NID_LRBG, Q_DIR, T_TRAIN};
use super::*;
use crate::Version;
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

/// Fills layouts at random, and keeps its own list of what it gave.
struct Generator {
    rng: TestRng,
    version: Version,
    given: Vec<(&'static Variable, u64)>,
    data: Bits,
}

impl Source for Generator {
    fn version(&self) -> Version {
        self.version
    }

    fn value(&mut self, variable: &'static Variable, bits: usize) -> Result<u64, Error> {
        // Small values reach the conditional parts, and short lists keep within 1,023 octets.
        let value = match (variable.name, self.rng.next_u32() % 4) {
            ("N_ITER", _) => self.rng.next_u64() % 3,
            ("NID_XUSER", 0) => 102,
            (_, 0 | 1) => self.rng.next_u64() % 3 % (2 << (bits - 1).min(8)),
            _ => self.rng.next_u64() >> (64 - bits),
        };
        self.given.push((variable, value));
        Ok(value)
    }

    fn rest(&mut self) -> Result<Bits, Error> {
        self.data = Bits(
            (0..self.rng.next_u32() % 90)
                .map(|_| self.rng.next_u32() & 1 == 1)
                .collect(),
        );
        Ok(self.data.clone())
    }
}

impl Generator {
    fn new(version: Version) -> Self {
        Self {
            rng: TestRng::from_seed(RngAlgorithm::ChaCha, &[version.bits(); 32]),
            version,
            given: Vec::new(),
            data: Bits::default(),
        }
    }

    fn message(&mut self, number: u8, packet: Option<u8>) -> Result<Message, Error> {
        self.given.clear();
        let t_train = T_TRAIN::read(self)?;
        if number >= 128 {
            let mut message = TrainMessage::new(
                NID_ENGINE::read(self)?,
                TrainBody::read(number, self)?,
                Vec::new(),
            );
            message.packets.extend(
                packet
                    .map(|packet| TrainPacket::read(packet, self))
                    .transpose()?,
            );
            return Ok(Message::Train(TrainMessage { t_train, ..message }));
        }
        let m_ack = M_ACK::read(self)?;
        let nid_lrbg = if number == 38 && self.version >= Version::V2_3 {
            NID_LRBG::UNKNOWN
        } else {
            NID_LRBG::read(self)?
        };
        let mut message = TrackMessage {
            t_train,
            m_ack,
            nid_lrbg,
            ..TrackMessage::new(TrackBody::read(number, self)?, Vec::new())
        };
        if let Some(packet) = packet {
            let headed = message::has_header(packet, crate::Direction::TrackToTrain, self.version);
            let q_dir = if headed {
                Q_DIR::read(self)?
            } else {
                Q_DIR::default()
            };
            message.packets.push(TrackPacket {
                q_dir,
                content: TrackContent::read(packet, self)?,
            });
        }
        Ok(Message::Track(message))
    }
}

/// The text form of a reading, with every variable given.
fn text_of(reading: &Reading) -> String {
    let word = |field: &Field| match field.variable.name {
        "NID_MESSAGE" => field.value.to_string(),
        "NID_PACKET" => format!("P{}", field.value),
        "DATA" => format!("DATA={}", reading.bits_of(field)),
        "L_TEXT" => format!(
            "X_TEXT=\"{}\"",
            reading
                .meaning(field)
                .unwrap()
                .chars()
                .map(|c| format!("\\x{:02x}", c as u32))
                .collect::<String>()
        ),
        "X_TEXT" | "L_MESSAGE" | "L_PACKET" => String::new(),
        name => format!("{name}={:#x}", field.value),
    };
    reading
        .fields
        .iter()
        .map(word)
        .collect::<Vec<_>>()
        .join(" ")
}

/// Each message of `version` alone, and each packet in a message 24 or 136.
fn layouts(version: Version) -> impl Iterator<Item = (u8, Option<u8>)> {
    let messages = (0..=255)
        .filter(move |&number| message_name(number, version).is_some())
        .map(|number| (number, None));
    let track = (0..=255)
        .filter(move |&number| TrackContent::title(number, version).is_some())
        .map(|number| (24, Some(number)));
    let train = (0..=255)
        .filter(move |&number| TrainPacket::title(number, version).is_some())
        .map(|number| (136, Some(number)));
    // The cover marker of balise telegrams is too short to be told from padding.
    messages
        .chain(track.filter(|&(_, packet)| packet != Some(0)))
        .chain(train)
        .chain([(24, Some(99)), (136, Some(99))])
}

/// `each` messages for every layout of `version`.
pub(super) fn samples(version: Version, each: usize) -> Vec<Message> {
    let mut generator = Generator::new(version);
    layouts(version)
        .flat_map(|layout| std::iter::repeat_n(layout, each))
        .map(|(number, packet)| generator.message(number, packet).unwrap())
        .collect()
}

#[test]
fn every_message_and_packet_survives_octets_and_text() {
    let mut count = 0;
    for &version in Version::ALL {
        let mut generator = Generator::new(version);
        for (number, packet) in layouts(version) {
            count += 1;
            for _ in 0..16 {
                let message = generator.message(number, packet).unwrap();
                let bytes = message.encode(version).unwrap();
                assert_eq!(
                    Message::decode(&bytes, version).as_ref(),
                    Ok(&message),
                    "{version}"
                );
                let reading = Reading::new(&bytes, version);
                let framing = |field: &&Field| {
                    ["NID_MESSAGE", "L_MESSAGE", "NID_PACKET", "L_PACKET", "DATA"]
                        .contains(&field.variable.name)
                };
                let read: Vec<_> = reading
                    .fields
                    .iter()
                    .filter(|field| !framing(field))
                    .map(|field| (field.variable, field.value))
                    .collect();
                assert_eq!(read, generator.given);
                assert_eq!(
                    text::encode(&text_of(&reading), version),
                    Ok(bytes),
                    "{}",
                    text_of(&reading)
                );
            }
        }
    }
    assert!(count > 600, "{count}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: proptest::test_runner::RngSeed::Fixed(26), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn what_decodes_encodes_to_the_same_octets(mut bytes in prop::collection::vec(any::<u8>(), 3..14), version in prop::sample::select(Version::ALL)) {
        let length = bytes.len() as u8;
        (bytes[1], bytes[2]) = (length >> 2, length << 6 | bytes[2] & 63);
        let reading = Reading::new(&bytes, version);
        match Message::decode(&bytes, version) {
            Ok(message) => prop_assert_eq!(message.encode(version), Ok(bytes)),
            Err(_) => prop_assert!(!reading.validate(Context::default()).is_empty()),
        }
    }
}
