//! The safety layer and ALE against published and foreign bytes.
#![cfg(test)]

use etcs_protocol::ale::{self, Carrier, Packet};
use etcs_protocol::safety::{
    Association, Connection, Indication, KeyStore, Kmac, MacState, Reason, Role, SessionKey,
    Wiretap,
};
use etcs_protocol::{EtcsId, hex};
use serde_json::Value;

const TRAIN: EtcsId = EtcsId::engine(1001);
const RBC: EtcsId = EtcsId::rbc(1, 1);

fn vector() -> Value {
    serde_json::from_str(include_str!("../../fixtures/safe-connection.json")).unwrap()
}

fn octets<const N: usize>(name: &str) -> [u8; N] {
    hex::decode(vector()[name].as_str().unwrap())
        .unwrap()
        .try_into()
        .unwrap()
}

/// AU1, AU2, AU3, AR, DT 155, DT 32, DI.
fn packets() -> [Vec<u8>; 7] {
    std::array::from_fn(|index| {
        hex::decode(vector()["packets"][index]["ale_hex"].as_str().unwrap()).unwrap()
    })
}

fn keys() -> Option<Kmac> {
    Some(Kmac::new(octets("kmac")))
}

fn message(dt: &[u8]) -> &[u8] {
    &dt[11..dt.len() - 8]
}

/// One end after it has received `count` packets of the vector.
fn end(role: Role, count: usize) -> Connection {
    let mut end = match role {
        Role::Initiator => Connection::call(TRAIN, RBC, octets("rb")).0,
        Role::Responder => Connection::listen(RBC, octets("ra"), false),
    };
    for packet in packets()
        .iter()
        .skip(usize::from(role == Role::Initiator))
        .step_by(2)
        .take(count)
    {
        end.receive(Packet::parse(packet), &keys());
        end.accept();
    }
    end
}

/// Packet `index` of the vector with its SaPDU changed; `sign` gives it a right MAC again.
fn altered(index: usize, sign: bool, change: fn(&mut Vec<u8>)) -> Vec<u8> {
    let original = &packets()[index];
    let mut packet = Packet::parse(original).unwrap();
    let mut sapdu = packet.sapdu[..packet.sapdu.len() - if sign { 8 } else { 0 }].to_vec();
    change(&mut sapdu);
    if sign {
        let mut association = Association::new(TRAIN, RBC, octets("rb"), octets("ra"));
        association.set_key(keys().as_ref());
        sapdu.extend(association.mac([Role::Initiator, Role::Responder][index % 2], &sapdu));
    }
    packet.sapdu = &sapdu;
    packet.encode()
}

/// The same packet under another sequence number.
fn numbered(packet: &[u8], sequence: u16) -> Vec<u8> {
    let Ok(mut packet) = Packet::parse(packet) else {
        return packet.into();
    };
    packet.sequence = sequence;
    packet.encode()
}

#[test]
fn the_mac_of_annex_b() {
    let message: Vec<u8> = (0..21).collect();
    assert_eq!(
        hex::encode(&SessionKey::new(&Kmac::published()).mac(&[&message])),
        "361d431ed396c175"
    );
}

#[test]
fn the_five_ale_checksums() {
    let table = [
        ("001E011A00000101", 0x1089),
        ("0021011A00000102", 0xF38E),
        ("0011011A00010103", 0x8D12),
        ("002A011A00020103", 0xC6E0),
        ("000B011A00030104", 0x57A0),
    ];
    for (header, expected) in table {
        assert_eq!(
            ale::checksum(&hex::decode(header).unwrap().try_into().unwrap()),
            expected
        );
    }
}

#[test]
fn the_session_key_is_the_foreign_one() {
    let derived = SessionKey::derive(&keys().unwrap(), octets("ra"), octets("rb"));
    assert_eq!(
        derived.mac(&[b"any message"]),
        SessionKey::new(&Kmac::new(octets("session_key"))).mac(&[b"any message"])
    );
    assert_eq!(format!("{:?}", keys()), "Some(Kmac(..))");
}

#[test]
fn the_train_reproduces_the_foreign_connection() {
    let [au1, au2, au3, ar, dt155, dt32, di] = packets();
    let (mut train, first) = Connection::call(TRAIN, RBC, octets("rb"));
    assert_eq!(first, au1);
    assert_eq!(train.send(b"early"), None);
    assert_eq!(train.receive(Packet::parse(&au2), &keys()).reply, Some(au3));
    assert_eq!(
        train.receive(Packet::parse(&ar), &keys()).indication,
        Some(Indication::Connected)
    );
    assert_eq!(train.send(message(&dt155)), Some(dt155));
    assert_eq!(
        train.receive(Packet::parse(&dt32), &keys()).indication,
        Some(Indication::Data(message(&dt32)))
    );
    assert_eq!(train.release(Reason::NORMAL), Some(di));
}

#[test]
fn the_rbc_reproduces_the_foreign_connection() {
    let [au1, au2, au3, ar, dt155, dt32, di] = packets();
    let mut rbc = Connection::listen(RBC, octets("ra"), false);
    assert_eq!(rbc.receive(Packet::parse(&au1), &keys()).reply, Some(au2));
    assert_eq!(rbc.accept(), None);
    assert_eq!(
        rbc.receive(Packet::parse(&au3), &keys()).indication,
        Some(Indication::Incoming)
    );
    assert_eq!(rbc.accept(), Some(ar));
    assert_eq!(
        rbc.receive(Packet::parse(&dt155), &keys()).indication,
        Some(Indication::Data(message(&dt155)))
    );
    assert_eq!(rbc.send(message(&dt32)), Some(dt32));
    assert_eq!(
        rbc.receive(Packet::parse(&di), &keys()).indication,
        Some(Indication::Disconnected(Reason::NORMAL))
    );
}

#[test]
fn every_refusal_has_its_code_and_a_di_where_table_20_has_one() {
    use Role::{Initiator, Responder};
    let all = packets();
    let short: fn(&mut Vec<u8>) = |sapdu| sapdu.truncate(sapdu.len() - 1);
    let bad_mac: fn(&mut Vec<u8>) = |sapdu| *sapdu.last_mut().unwrap() ^= 1;
    let flag: fn(&mut Vec<u8>) = |sapdu| sapdu[0] ^= 1;
    let cases = [
        (Responder, 0, altered(0, false, short), (10, 1)),
        (Responder, 0, altered(0, false, flag), (6, 2)),
        (
            Responder,
            0,
            altered(0, false, |sapdu| sapdu[4] = 2),
            (3, 29),
        ),
        (
            Responder,
            0,
            altered(0, false, |sapdu| sapdu[0] |= 0xe0),
            (8, 1),
        ),
        (
            Responder,
            0,
            altered(0, false, |sapdu| sapdu[3] ^= 1),
            (8, 5),
        ),
        (
            Responder,
            0,
            Connection::call(TRAIN, EtcsId::rbc(1, 2), [0; 8]).1,
            (8, 4),
        ),
        (Responder, 0, all[4].clone(), (8, 1)),
        (Responder, 1, altered(2, false, short), (10, 3)),
        (Responder, 1, altered(2, false, bad_mac), (4, 3)),
        (Responder, 1, altered(2, true, flag), (6, 2)),
        (Responder, 1, all[4].clone(), (9, 2)),
        (Responder, 2, all[0].clone(), (5, 1)),
        (Responder, 2, all[2].clone(), (5, 1)),
        (Responder, 2, altered(4, true, flag), (6, 2)),
        (
            Responder,
            2,
            altered(4, true, |sapdu| sapdu.truncate(1)),
            (10, 5),
        ),
        (
            Responder,
            2,
            altered(4, true, |sapdu| sapdu.resize(1025, 0)),
            (10, 5),
        ),
        (
            Responder,
            2,
            altered(4, true, |sapdu| sapdu[0] = 0x1e),
            (8, 1),
        ),
        (
            Responder,
            2,
            [&all[4][..9], &[0], &all[4][10..]].concat(),
            (127, 127),
        ),
        (Initiator, 0, altered(1, false, short), (10, 2)),
        (Initiator, 0, altered(1, false, bad_mac), (4, 2)),
        (Initiator, 0, altered(1, true, flag), (6, 1)),
        (Initiator, 0, altered(1, true, |sapdu| sapdu[3] = 2), (8, 4)),
        (Initiator, 0, all[3].clone(), (9, 1)),
        (Initiator, 1, altered(3, false, short), (10, 8)),
        (Initiator, 1, altered(3, false, bad_mac), (4, 4)),
        (Initiator, 1, all[5].clone(), (9, 3)),
        (Initiator, 2, all[3].clone(), (5, 1)),
        (Initiator, 2, altered(5, true, flag), (6, 1)),
    ];
    for (role, received, packet, (code, sub)) in cases {
        let mut end = end(role, received);
        let packet = numbered(&packet, received as u16);
        let step = end.receive(Packet::parse(&packet), &keys());
        assert_eq!(
            step.indication,
            Some(Indication::Refused(Reason { code, sub })),
            "{}",
            hex::encode(&packet)
        );
        let di = ((role, received) != (Initiator, 0))
            .then(|| vec![0x10 | u8::from(role == Responder), code, sub])
            .or(Some(Vec::new()));
        assert_eq!(
            step.reply.map(|reply| reply[10..].to_vec()),
            di,
            "{code}/{sub}"
        );
        assert!(!step.findings.is_empty() && end.send(b"x").is_none());
    }
}

#[test]
fn a_missing_key_is_told_in_a_di() {
    struct Empty;
    impl KeyStore for Empty {
        fn key(&self, _: EtcsId, _: EtcsId) -> Result<Option<Kmac>, Reason> {
            Err(Reason::MISSING_KEY)
        }
    }
    assert_eq!(
        end(Role::Responder, 0)
            .receive(Packet::parse(&packets()[0]), &Empty)
            .reply
            .unwrap()[10..],
        [0x11, 3, 2]
    );
}

#[test]
fn any_flipped_bit_in_a_dt_drops_only_that_message() {
    let good = &packets()[4];
    let mut rbc = end(Role::Responder, 2);
    // The direction flag and everything after the header.
    for bit in 87..good.len() * 8 {
        let mut bad = numbered(good, bit as u16);
        bad[bit / 8] ^= 0x80 >> (bit % 8);
        assert_eq!(
            rbc.receive(Packet::parse(&bad), &keys()).indication,
            Some(Indication::Dropped)
        );
    }
    assert_eq!(
        rbc.receive(Packet::parse(&numbered(good, 1000)), &keys())
            .indication,
        Some(Indication::Data(message(good)))
    );
}

#[test]
fn a_timeout_sends_a_di_only_after_au2() {
    let empty = end(Role::Initiator, 0).release(Reason::TIMEOUT).unwrap();
    assert_eq!((empty.len(), empty[7]), (10, 4));
    assert_eq!(
        end(Role::Initiator, 1).release(Reason::TIMEOUT).unwrap()[10..],
        [0x10, 7, 3]
    );
    assert_eq!(
        end(Role::Responder, 1).release(Reason::TIMEOUT).unwrap()[10..],
        [0x11, 7, 3]
    );
}

#[test]
fn the_ale_sequence_number_wraps() {
    let mut train = end(Role::Initiator, 2);
    let numbers: Vec<_> = (0..65_536)
        .map(|_| {
            Packet::parse(&train.send(b"x").unwrap())
                .map(|packet| (packet.sequence, packet.carrier))
                .unwrap()
        })
        .collect();
    assert_eq!(
        numbers[65_533..],
        [65_535, 0, 1].map(|number| (number, Carrier::Data))
    );
}

#[test]
fn an_onlooker_checks_macs_only_with_the_right_key() {
    let (right, wrong) = (
        (keys(), true, MacState::Good),
        (Some(Kmac::new([2; 24])), true, MacState::Bad),
    );
    // The recording uses the published key, which an onlooker tries unless MACs are off.
    for (key, macs, expected) in [
        right,
        wrong,
        (None, true, MacState::Good),
        (None, false, MacState::Unchecked),
    ] {
        let mut tap = Wiretap::new(macs);
        let states = packets()
            .into_iter()
            .zip([Role::Initiator, Role::Responder].into_iter().cycle());
        let states: Vec<_> = states
            .map(|(packet, from)| tap.observe(from, Packet::parse(&packet).unwrap(), &key).mac)
            .collect();
        assert_eq!(states[1..6], [expected; 5]);
    }
}

#[test]
fn only_etcs_application_types_are_answered_and_with_the_same_type() {
    let au1 = &packets()[0];
    let answer = |application| {
        let mut packet = Packet::parse(au1).unwrap();
        packet.application = application;
        let reply = end(Role::Responder, 0)
            .receive(Ok(packet), &keys())
            .reply
            .unwrap();
        (reply[3], reply[7])
    };
    assert_eq!(
        [0x11, 0x17, 0x1a].map(answer),
        [(0x11, 2), (0x10, 4), (0x10, 4)]
    );
}

/// The packet with one octet of its ALE part changed, and a right checksum.
fn with_octet(packet: &[u8], place: usize, value: u8) -> Vec<u8> {
    let mut packet = packet.to_vec();
    packet[place] = value;
    let length = packet.len() as u16 - 2;
    ale::set_length(&mut packet, length);
    packet
}

/// What the RBC does with packets after the handshake, and its findings. An onlooker must have
/// the same findings and use the same messages.
fn after_handshake(more: &[Vec<u8>]) -> (usize, Vec<String>) {
    let (mut rbc, mut tap) = (end(Role::Responder, 2), Wiretap::new(true));
    for (index, packet) in packets()[..4].iter().enumerate() {
        let from = [Role::Initiator, Role::Responder][index % 2];
        tap.observe(from, Packet::parse(packet).unwrap(), &keys());
    }
    let (mut used, mut findings) = (0, Vec::new());
    for packet in more {
        let step = rbc.receive(Packet::parse(packet), &keys());
        let tapped = tap.observe(Role::Initiator, Packet::parse(packet).unwrap(), &keys());
        let is_data = matches!(step.indication, Some(Indication::Data(_)));
        assert_eq!(step.findings, tapped.findings);
        assert_eq!(
            is_data,
            tapped.message.is_some() && tapped.mac == MacState::Good
        );
        used += usize::from(is_data);
        findings.extend(step.findings.iter().map(ToString::to_string));
    }
    (used, findings)
}

#[test]
fn each_ale_deviation_is_one_finding_and_an_old_number_is_discarded() {
    let [.., dt, _, di] = packets();
    let series = |packet: &[u8], numbers: &[u16]| -> Vec<_> {
        numbers
            .iter()
            .map(|&number| numbered(packet, number))
            .collect()
    };
    let zeros = [&dt[..dt.len() - 8], &[0; 8]].concat();
    for (more, used, finding) in [
        (series(&dt, &[2, 2, 1, 65_535, 3]), 2, "are discarded"),
        (
            series(&dt, &[30_000, 60_000, 65_535, 0]),
            4,
            "where 2 is next",
        ),
        (series(&with_octet(&dt, 6, 0), &[2, 3, 4]), 3, "N/R flag 0"),
        (
            series(&with_octet(&di, 7, 3), &[2]),
            0,
            "DI travels in ALE packet type 3",
        ),
        (
            series(&with_octet(&dt, 7, 4), &[2]),
            0,
            "DT travels in ALE packet type 4",
        ),
        (series(&zeros, &[2, 3, 4]), 0, "--mac off"),
    ] {
        let (count, findings) = after_handshake(&more);
        assert!(
            count == used && findings.len() == 1 && findings[0].contains(finding),
            "{finding}: {count} {findings:?}"
        );
    }
    assert_eq!(after_handshake(&[with_octet(&dt, 2, 0)]), (1, Vec::new()));
    let class_a = Packet::parse(&with_octet(&dt, 7, 254)).unwrap_err();
    assert!(class_a.to_string().contains("class A"));
}

#[test]
fn another_class_than_d_is_answered_only_by_a_lenient_end() {
    let au1 = with_octet(&with_octet(&packets()[0], 2, 0), 18, 0);
    for (lenient, answer) in [(false, 4), (true, 2)] {
        let step = Connection::listen(RBC, [0; 8], lenient).receive(Packet::parse(&au1), &keys());
        assert_eq!((step.reply.unwrap()[7], step.findings.len()), (answer, 1));
    }
}

#[test]
fn data_before_au1_is_called_that() {
    let [au1, .., dt, _, _] = packets();
    let (dt, au1) = (numbered(&dt, 0), numbered(&au1, 1));
    let mut tap = Wiretap::new(true);
    tap.opened();
    let mut observe = |packet| {
        tap.observe(Role::Initiator, Packet::parse(packet).unwrap(), &keys())
            .findings
    };
    let findings = [observe(&dt), observe(&au1)].concat();
    assert!(findings.len() == 1 && findings[0].text == "data before AU1");
    let step = end(Role::Responder, 0).receive(Packet::parse(&dt), &keys());
    assert_eq!(step.findings, findings);
}

#[test]
fn a_stray_packet_with_a_high_number_does_not_shut_out_the_true_ones() {
    let [.., dt, _, _] = packets();
    let stray = numbered(&with_octet(&dt, 12, 0xff), 500);
    assert_eq!(
        after_handshake(&[stray, numbered(&dt, 2), numbered(&dt, 3)]).0,
        2
    );
}
