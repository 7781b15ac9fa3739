//! Captures of every link type, with segments as real networks cut, repeat and reorder them.
#![cfg(test)]

use etcs_lab::input::{Entry, Onlooker, read_capture};
use etcs_protocol::safety::MacState;
use etcs_protocol::{Version, hex};
use etherparse::PacketBuilder;
use serde_json::Value;

#[derive(Clone)]
struct Segment {
    from_train: bool,
    port: u16,
    sequence: u32,
    syn: bool,
    payload: Vec<u8>,
}

/// The ALE packets as segments of at most `size` octets, whose sequence numbers wrap.
fn segments(packets: &[Value], size: usize) -> Vec<Segment> {
    let mut all = Vec::new();
    let mut next = std::collections::HashMap::new();
    for packet in packets {
        let from_train = packet["from"] == "obu";
        let port = 50_000 + packet["conn"].as_u64().unwrap_or(0) as u16;
        let sequence = next.entry((from_train, port)).or_insert_with(|| {
            all.push(Segment {
                from_train,
                port,
                sequence: u32::MAX - 40,
                syn: true,
                payload: Vec::new(),
            });
            u32::MAX - 39
        });
        for piece in hex::decode(packet["ale_hex"].as_str().unwrap())
            .unwrap()
            .chunks(size)
        {
            all.push(Segment {
                from_train,
                port,
                sequence: *sequence,
                syn: false,
                payload: piece.to_vec(),
            });
            *sequence = sequence.wrapping_add(piece.len() as u32);
        }
    }
    all
}

fn pcap(segments: &[Segment], link: u32, prefix: &[u8], ipv6: bool) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0002_0004, 0, 0, 65_535, link]
        .map(u32::to_be_bytes)
        .concat();
    for segment in segments {
        let (from, to) = if segment.from_train {
            (segment.port, 4)
        } else {
            (4, segment.port)
        };
        let ip = if ipv6 {
            PacketBuilder::ipv6([1; 16], [1; 16], 9)
        } else {
            PacketBuilder::ipv4([1; 4], [1; 4], 9)
        };
        let tcp = ip.tcp(from, to, segment.sequence, 99);
        let tcp = if segment.syn { tcp.syn() } else { tcp };
        let mut packet = prefix.to_vec();
        if segment.syn && segment.from_train {
            tcp
        } else {
            tcp.ack(0)
        }
        .write(&mut packet, &segment.payload)
        .unwrap();
        file.extend(
            [1, 0, packet.len() as u32, packet.len() as u32]
                .map(u32::to_be_bytes)
                .concat(),
        );
        file.extend(packet);
    }
    file
}

fn read(file: &[u8], keys: bool) -> (Vec<Entry>, Result<(), String>) {
    let mut entries = Vec::new();
    let mut onlooker = Onlooker::default();
    if keys {
        onlooker.keys = etcs_link::Keys::published();
    }
    let result = read_capture(file, onlooker, |entry| {
        entries.push(entry);
        std::ops::ControlFlow::Continue(())
    });
    (entries, result)
}

fn labels(file: &[u8]) -> Vec<String> {
    read(file, true)
        .0
        .iter()
        .map(|entry| {
            entry.label.split([' ', ':']).next().unwrap().to_owned()
                + &"!".repeat(entry.findings.len())
        })
        .collect()
}

fn vector() -> Vec<Value> {
    let text = include_str!("../../fixtures/safe-connection.json");
    serde_json::from_str::<Value>(text).unwrap()["packets"]
        .as_array()
        .unwrap()
        .clone()
}

const WHOLE: [&str; 7] = ["AU1", "AU2", "AU3", "AR", "155", "32", "DI"];

#[test]
fn every_link_type_and_both_ip_versions_read_alike() {
    for (ipv6, kind) in [(false, [8, 0]), (true, [0x86, 0xdd])] {
        let ethernet = [&[0; 12][..], &kind].concat();
        let tagged = [&[0; 12][..], &[0x81, 0, 0, 5], &kind].concat();
        for (link, prefix) in [
            (1, ethernet),
            (1, tagged),
            (113, vec![0; 16]),
            (276, vec![0; 20]),
            (0, vec![2, 0, 0, 0]),
            (101, vec![]),
        ] {
            assert_eq!(
                labels(&pcap(&segments(&vector(), 99), link, &prefix, ipv6)),
                WHOLE,
                "{link}"
            );
        }
    }
    assert!(
        read(&pcap(&segments(&vector(), 99), 147, &[], false), false)
            .1
            .unwrap_err()
            .contains("link type 147")
    );
}

#[test]
fn cut_repeated_and_swapped_segments_are_put_together() {
    for size in 1..35 {
        let mut cut = segments(&vector(), size);
        for at in (1..cut.len()).step_by(2) {
            if cut[at].from_train == cut[at - 1].from_train && !cut[at - 1].syn {
                cut.swap(at, at - 1);
            }
        }
        let doubled: Vec<_> = cut
            .iter()
            .flat_map(|segment| [segment.clone(), segment.clone()])
            .collect();
        assert_eq!(labels(&pcap(&doubled, 101, &[], false)), WHOLE, "{size}");
    }
}

#[test]
fn a_capture_that_starts_late_or_lacks_a_segment_gives_the_rest() {
    let all = segments(&vector(), 99);
    assert_eq!(labels(&pcap(&all[6..], 101, &[], false)), WHOLE[4..]);
    let (entries, result) = read(
        &pcap(&[&all[..6], &all[7..]].concat(), 101, &[], false),
        true,
    );
    assert!(
        entries
            .iter()
            .any(|entry| entry.label == "29 octets are missing from the capture")
            && entries.last().unwrap().label.starts_with("DI")
    );
    assert!(result.unwrap_err().contains("missing"));
}

#[test]
fn other_traffic_is_left_alone() {
    let http = [serde_json::json!({
        "from": "obu",
        "conn": 1,
        "ale_hex": hex::encode(b"GET / HTTP/1.1\r\n\r\n"),
    })];
    assert_eq!(
        labels(&pcap(
            &segments(&[&http[..], &vector()].concat(), 99),
            101,
            &[],
            false
        )),
        WHOLE
    );
}

#[test]
fn macs_and_checksums_are_checked() {
    let mut all = segments(&vector(), 99);
    all[6].payload[15] ^= 1;
    let mac = |keys| {
        read(&pcap(&all, 101, &[], false), keys).0[4..6]
            .iter()
            .map(|entry| entry.frame.as_ref().unwrap().mac)
            .collect::<Vec<_>>()
    };
    // The vector uses the published key, which is tried when none is given.
    assert_eq!(
        [mac(true), mac(false)],
        [[MacState::Bad, MacState::Good]; 2]
    );
    all[6].payload[9] ^= 1;
    assert_eq!(
        labels(&pcap(&all, 101, &[], false))[4..],
        ["no!", "32", "DI"]
    );
}

#[test]
fn the_version_is_followed_across_a_reconnection() {
    let lines = |text: &str| {
        text.lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect::<Vec<Value>>()
    };
    let mut packets = lines(include_str!("../../fixtures/captures/mission_v1_0.jsonl"));
    // From message 8 on, the session runs on a second connection.
    let split = packets
        .iter()
        .position(|packet| packet["nid_message"] == 8)
        .unwrap();
    packets.splice(split..split, packets[..4].to_vec());
    for packet in packets[split..].iter_mut() {
        packet["conn"] = 1.into();
    }
    let entries = read(&pcap(&segments(&packets, 99), 101, &[], false), false).0;
    let readings: Vec<_> = entries
        .iter()
        .filter_map(|entry| entry.reading.as_ref())
        .skip(2)
        .collect();
    assert!(
        readings.len() > 20
            && readings
                .iter()
                .all(|reading| reading.version == Version::V1_0 && reading.message.is_ok())
    );
}
