//! Finding EuroRadio in TCP, and putting its packets together.

use super::fields::{assert_same, decode};
use super::generator::Random;
use super::pcap::{Pcap, Sent, USUAL, data, encode, packet, recorded};
use super::tshark::{Wireshark, values};
use etcs_protocol::{Version, hex};
use serde_json::Value;

/// The messages of these packets, when each has a segment of its own.
fn decoded(wireshark: &Wireshark, packets: &[Sent]) -> Vec<Value> {
    let mut pcap = Pcap::default();
    pcap.packets(USUAL, packets);
    let messages = decode(&wireshark.save(pcap.file()));
    assert!(messages.len() > 10);
    messages
}

/// In one pass and in two, each packet is shown once, and none is marked.
fn assert_whole(wireshark: &Wireshark, pcap: &Pcap, packets: &[Sent], what: &str) {
    let expected = decoded(wireshark, packets);
    let capture = wireshark.save(pcap.file());
    for flags in [&[][..], &["-2"]] {
        let (items, what) = (
            wireshark.items(&capture, flags),
            format!("{what} {flags:?}"),
        );
        assert_same(&items, &expected, &what);
        assert_eq!(values(&items, "euroradio").len(), packets.len(), "{what}");
        assert!(values(&items, "euroradio.malformed").is_empty(), "{what}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn segments_of_any_size_give_the_same_packets() {
    let (wireshark, packets) = (Wireshark::new(), recorded("mission_v1_0"));
    for size in [1, 3, 9, 10, 11, 33, 1400] {
        let mut pcap = Pcap::default();
        pcap.cut(USUAL, &packets, size);
        assert_whole(&wireshark, &pcap, &packets, &format!("size {size}"));
    }
}

#[test]
#[ignore = "needs tshark"]
fn any_port_will_do_even_that_of_another_protocol() {
    let (wireshark, packets) = (Wireshark::new(), recorded("mission_v2_0"));
    // The protocols of 427, 3306 and 6000 make TCP hold segments back.
    let usual = [65535, 80, 443, 427, 3306, 6000].map(|port| (40000, port));
    for ports in usual.into_iter().chain([(44818, 7911)]) {
        for size in [7, 1400] {
            let mut pcap = Pcap::default();
            pcap.cut(ports, &packets, size);
            // As Ethernet pads a frame, or adds its checksum.
            pcap.frames
                .iter_mut()
                .for_each(|frame| frame.extend([0; 4]));
            assert_whole(
                &wireshark,
                &pcap,
                &packets,
                &format!("{ports:?} size {size}"),
            );
        }
    }
}

#[test]
#[ignore = "needs tshark"]
fn a_capture_may_start_within_a_session_and_within_a_packet() {
    let wireshark = Wireshark::new();
    for name in ["mission_v1_0", "mission_v2_1"] {
        let (packets, mut pcap) = (recorded(name), Pcap::default());
        pcap.segment(USUAL, packets[6].0, &packets[6].1[13..]);
        pcap.packets(USUAL, &packets[7..]);
        assert_whole(&wireshark, &pcap, &packets[7..], name);
    }
}

#[test]
#[ignore = "needs tshark"]
fn a_repeated_or_late_segment_is_read_once() {
    let (wireshark, packets) = (Wireshark::new(), recorded("mission_v1_0"));
    for ports in [USUAL, (40000, 80)] {
        let mut pcap = Pcap::default();
        pcap.packets(ports, &packets);
        pcap.frames.insert(9, pcap.frames[6].clone());
        assert_whole(&wireshark, &pcap, &packets, "repeated");
        pcap.frames.remove(9);
        pcap.frames.swap(6, 7);
        let items = wireshark.items(&wireshark.save(pcap.file()), &[]);
        let numbers = values(&items, "etcs_radio.nid_message");
        assert_eq!(numbers[..6], ["155", "32", "157", "159", "41", "129"]);
    }
}

#[test]
#[ignore = "needs tshark"]
fn a_lost_segment_is_nobodys_fault() {
    let (wireshark, packets, mut pcap) =
        (Wireshark::new(), recorded("mission_v2_1"), Pcap::default());
    // A connection for each place at which a segment can be lost.
    let count = 60;
    for (port, lost) in (20001..).zip(0..count) {
        let first = pcap.frames.len();
        pcap.cut((port, [7911, 80][lost % 2]), &packets, 17);
        pcap.frames.remove(first + lost);
    }
    let items = wireshark.items(&wireshark.save(pcap.file()), &[]);
    let marks: Vec<_> = items
        .iter()
        .filter(|item| item.name.ends_with(".malformed"))
        .collect();
    assert!(marks.is_empty(), "{marks:?}");
    assert!(values(&items, "euroradio.ale.type").len() >= count * (packets.len() - 3));
}

#[test]
#[ignore = "needs tshark"]
fn a_frame_reads_the_same_in_whatever_order_it_is_clicked() {
    let (wireshark, mut pcap) = (Wireshark::new(), Pcap::default());
    // The same train comes back with another version, which must not reach back.
    pcap.cut(USUAL, &recorded("mission_v1_0"), 23);
    let first_session = pcap.frames.len();
    pcap.cut((40001, 80), &recorded("mission_v2_1"), 7);
    let capture = wireshark.save(pcap.file());
    let forwards: Vec<_> = (1..=pcap.frames.len()).collect();
    let backwards: Vec<_> = forwards.iter().rev().copied().collect();
    let mut trees = wireshark.click(&capture, &backwards);
    trees.reverse();
    for (tree, forwards) in trees.iter().zip(wireshark.click(&capture, &forwards)) {
        assert_eq!(*tree, forwards);
    }
    let count = |trees: &[String], text| trees.concat().matches(text).count();
    let (old, new) = trees.split_at(first_session);
    // The rows with a message in the two recordings' lists.
    assert_eq!(
        [old, new].map(|trees| count(trees, "NID_MESSAGE: ")),
        [29, 27]
    );
    assert!(count(old, "System version: 1.0") > 10 && count(new, "System version: 2.1") > 10);
    assert_eq!(
        [count(old, "2.1 (message"), count(&trees, "No ALE packet")],
        [0, 0]
    );
}

#[test]
#[ignore = "needs tshark"]
fn the_info_column_names_each_packet_of_a_segment() {
    let (wireshark, mut pcap) = (Wireshark::new(), Pcap::default());
    pcap.packets(USUAL, &recorded("mission_v2_1")[..4]);
    let [first, second, third] = [(2, "32"), (3, "24 P42 P58"), (4, "39")]
        .map(|(sequence, message)| data(sequence, &encode(message, Version::V2_1)));
    pcap.segment(USUAL, false, &[&first, &second, &third[..12]].concat());
    pcap.segment(
        USUAL,
        false,
        &[&third[12..], &packet(4, 5, &[0x11, 0, 0])].concat(),
    );
    let capture = wireshark.save(pcap.file());
    for flags in [&[][..], &["-2"]] {
        assert_eq!(
            wireshark.info(&capture, "frame", flags),
            [
                "AU1 from 0",
                "AU2 from 353:1",
                "AU3",
                "AR",
                "32 RBC/RIU System Version, 24 General message [P42 P58]",
                "39 Acknowledgement of termination of a communication session, DI: normal release (0/0)",
            ]
        );
    }
}

#[test]
#[ignore = "needs tshark"]
fn other_traffic_is_left_to_others() {
    let (wireshark, mut pcap, mut random) = (Wireshark::new(), Pcap::default(), Random(37));
    let request = b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n";
    let hello = format!("160301002d010000290303{}000002002f0100", "ab".repeat(32));
    let hello = hex::decode(&hello).unwrap();
    // A DNS query starts with its length too. With this ID it has all of a header but the checksum.
    let query = b"\x00\x1e\x01\x10\x01\x00\x00\x01\0\0\0\0\0\0\x03www\x03cab\x04test\0\0\x01\0\x01";
    for (port, payload) in [(80, &request[..]), (443, &hello), (53, query)] {
        pcap.segment((50000 + port, port), true, payload);
        pcap.segment((50000 + port, 7911), true, payload);
    }
    for port in 20000..20200 {
        for _ in 0..10 {
            let longest = [4, 12, 300][random.below(3)];
            let size = 1 + random.below(longest);
            pcap.segment((port, 7911), random.below(2) == 0, &random.octets(size));
        }
    }
    let capture = wireshark.save(pcap.file());
    assert_eq!(wireshark.info(&capture, "euroradio", &[]), [""; 0]);
    assert_eq!(
        wireshark
            .info(
                &capture,
                "tcp.dstport in {53, 80, 443} && (http || tls || dns)",
                &[]
            )
            .len(),
        3
    );
}
