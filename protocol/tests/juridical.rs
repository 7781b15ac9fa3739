//! Juridical records against bits that are packed by hand from the tables of Subset-027.
#![cfg(test)]

use etcs_protocol::juridical::{Content, Edition, Reading, Record};
use etcs_protocol::language::variables::M_ERROR;
use etcs_protocol::{Direction, EtcsId, Kind, Time, Version};

/// 2024-02-29 23:59:58.950
const WHEN: &str = "0011000 0010 11101  10111 111011 111010 10011";
const MILLIS: u64 = 1_709_251_198_950;
/// 1 m, group 353:5, 300 m, nominal, nominal, 5 m, 6 m.
const PLACE: &str =
    "01 0101100001 00000000000101 000000100101100 01 01 000000000000101 000000000000110";
/// 10 m, group 1:2, 7 steps, reverse, reverse, 1 step, 1 step.
const OTHER_PLACE: &str =
    "10 0000000001 00000000000010 000000000000111 00 00 000000000000001 000000000000001";
const KMH_80: &str = "0001010000";
/// Engine 1001, version 2.1, level 2.
const TRAIN: &str = "000000000000001111101001 0100001 011";
/// 353:9
const PEER: &str = "0101100001 00000000001001";

fn bits(octets: &[u8]) -> String {
    octets.iter().map(|octet| format!("{octet:08b}")).collect()
}

/// Puts `NID_MESSAGE` and `L_MESSAGE` before `parts`, and zeros after them.
fn pack(number: u8, parts: &[&str]) -> Vec<u8> {
    let rest = parts.concat().replace(' ', "");
    let length = (19 + rest.len()).div_ceil(8);
    let all = format!("{number:08b}{length:011b}{rest}0000000");
    let octet = |place: usize| u8::from_str_radix(all.get(place * 8..place * 8 + 8).unwrap(), 2);
    (0..length).map(|place| octet(place).unwrap()).collect()
}

/// In mode On Sight.
fn new(number: u8, content: &str) -> Vec<u8> {
    pack(
        number,
        &[
            WHEN,
            PLACE,
            "01",
            KMH_80,
            &bits(&[b'?'; 16]),
            TRAIN,
            "00001",
            content,
        ],
    )
}

fn old(number: u8, content: &str) -> Vec<u8> {
    let driver = bits(b"J\xf6rg 7\0\0\0\0\0\0\0\0\0\0");
    pack(
        number,
        &[WHEN, PLACE, KMH_80, &driver, TRAIN, "0001", content],
    )
}

fn meaning(reading: &Reading, name: &str) -> String {
    let field = reading.fields.iter().find(|field| field.name == name);
    field.unwrap().meaning.clone().unwrap()
}

#[test]
fn both_headers_are_read() {
    for (bytes, edition, driver) in [
        (new(1, ""), Edition::V4, "Unknown"),
        (old(1, ""), Edition::Baseline3, "Jörg 7"),
    ] {
        let reading = Reading::new(&bytes).unwrap();
        assert_eq!(
            (reading.edition, reading.name()),
            (edition, "General message")
        );
        assert_eq!(meaning(&reading, "DRIVER_ID"), driver);
        let record = reading.record;
        assert_eq!(record.time, Some(Time::from_millis(MILLIS)));
        assert_eq!(
            (record.engine, record.version, record.speed),
            (EtcsId::engine(1001), Version::V2_1, Some(80))
        );
        assert_eq!(
            (record.nid_lrbg.0, record.motion.d_lrbg.0),
            (353 << 14 | 5, 300)
        );
        assert_eq!((record.motion.m_level.0, record.motion.m_mode.0), (3, 1));
    }
}

#[test]
fn a_second_position_is_that_of_the_lrbg() {
    let driver = bits(&[b'A'; 16]);
    let parts = [
        WHEN,
        PLACE,
        "10",
        OTHER_PLACE,
        "1111111111",
        &driver,
        TRAIN,
        "00001",
    ];
    let reading = Reading::new(&pack(1, &parts)).unwrap();
    assert_eq!(meaning(&reading, "D_SOLR"), "300 m");
    assert_eq!(meaning(&reading, "D_LRBG"), "70 m");
    assert_eq!(
        (reading.record.nid_lrbg.0, reading.record.speed),
        (1 << 14 | 2, None)
    );
}

#[test]
fn contents_are_read_and_written_to_the_bit() {
    let rbc = EtcsId::rbc(353, 9);
    let riu = rbc.with_kind(Kind::RIU);
    let radio = |peer, direction| Content::Radio(peer, direction, vec![0x9b, 0x81]);
    let message = format!("{PEER} 10011011 10000001");
    for (number, packed, content) in [
        (1, "", Content::General),
        (5, &message, radio(riu, Direction::TrainToTrack)),
        (8, &message, radio(riu, Direction::TrackToTrain)),
        (9, &message, radio(rbc, Direction::TrackToTrain)),
        (10, &message, radio(rbc, Direction::TrainToTrack)),
        (
            13,
            &format!("{PEER} 00000100"),
            Content::RadioError(rbc, M_ERROR(4)),
        ),
    ] {
        assert_eq!(
            Reading::new(&old(number, packed)).unwrap().record.content,
            content
        );
        let record = Reading::new(&new(number, packed)).unwrap().record;
        assert_eq!(record.content, content);
        assert_eq!(record.encode().unwrap(), new(number, packed));
    }
}

#[test]
fn a_telegram_keeps_its_last_bits_and_others_have_their_names() {
    let read = |bytes: Vec<u8>| Reading::new(&bytes).unwrap();
    assert_eq!(
        read(new(6, "10100001 1")).record.content,
        Content::Balise(vec![0xa1, 0x80])
    );
    assert_eq!(
        read(old(7, "10100001 1111")).record.content,
        Content::Loop(vec![0xa1, 0xf0])
    );
    assert_eq!(read(old(24, "1")).name(), "Additional data");
    assert_eq!(read(new(54, "1")).name(), "Overall consist length");
    assert_eq!(read(new(55, "1")).name(), "Unknown record");
}

#[test]
fn what_does_not_fit_is_refused_with_its_cause() {
    let error = |bytes: &[u8]| Reading::new(bytes).unwrap_err();
    assert!(error(&new(9, "0")).contains("within NID_C"));
    assert!(error(&new(1, &"0".repeat(16))).contains("2 octets more"));
    assert!(error(&pack(1, &[&"0".repeat(300)])).contains("M_VERSION is 0.0"));
    let whole = new(13, &format!("{PEER} 00000100"));
    for length in 0..whole.len() {
        error(&whole[..length]);
    }
    let long = Content::Loop(vec![0; 2009]);
    assert!(
        Record::new(Time::ZERO, EtcsId::engine(1), Version::V3_0, long)
            .encode()
            .is_err()
    );
}

#[test]
fn a_time_before_2000_is_written_as_unknown() {
    let record = Record::new(
        Time::ZERO,
        EtcsId::engine(1),
        Version::V3_0,
        Content::General,
    );
    let reading = Reading::new(&record.encode().unwrap()).unwrap();
    assert_eq!(
        (reading.record.time, meaning(&reading, "YEAR")),
        (None, "Unknown".into())
    );
}
