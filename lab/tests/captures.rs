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

/// Wraps each IP packet of a raw capture, or makes several of it.
fn rewrapped(link: u32, wrap: impl Fn(Vec<u8>) -> Vec<Vec<u8>>) -> Vec<u8> {
    let plain = pcap(&segments(&vector(), 99), 101, &[], false);
    let mut file = [&plain[..20], &link.to_be_bytes()].concat();
    let mut rest = &plain[24..];
    while !rest.is_empty() {
        let length = u32::from_be_bytes(rest[8..12].try_into().unwrap()) as usize;
        for packet in wrap(rest[16..16 + length].to_vec()) {
            let size = (packet.len() as u32).to_be_bytes();
            file.extend([&rest[..8], &size, &size, &packet].concat());
        }
        rest = &rest[16 + length..];
    }
    file
}

fn ipv4(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u16 + 20).to_be_bytes();
    [
        &[0x45, 0],
        &length[..],
        &[0, 0, 0, 0, 64, protocol, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2],
        payload,
    ]
    .concat()
}

fn udp(port: u16, payload: &[u8]) -> Vec<u8> {
    let header = [40_000, port, payload.len() as u16 + 8, 0]
        .map(u16::to_be_bytes)
        .concat();
    ipv4(17, &[&header, payload].concat())
}

#[test]
fn links_and_tunnels_are_taken_off() {
    const ETHERNET: &str = "0000000000000000000000000800";
    let mac = "000000000000000000000000";
    type Wrap = fn(&[u8]) -> Vec<u8>;
    let gre: Wrap = |inside| ipv4(47, inside);
    let forms: [(&str, u32, String, Wrap); 16] = [
        ("PPP", 9, "ff030021".into(), <[u8]>::to_vec),
        ("compressed PPP", 9, "21".into(), <[u8]>::to_vec),
        ("FCS flag", 0x2400_0001, ETHERNET.into(), |frame| {
            [frame, &[9; 4]].concat()
        }),
        (
            "VLAN in cooked",
            113,
            format!("{mac}0000810000050800"),
            <[u8]>::to_vec,
        ),
        (
            "VLAN in cooked 2",
            276,
            format!("8100{mac}00000000000000050800"),
            <[u8]>::to_vec,
        ),
        (
            "PPPoE",
            1,
            format!("{mac}88641100000100000021"),
            <[u8]>::to_vec,
        ),
        (
            "MPLS",
            1,
            format!("{mac}88470001004000020140"),
            <[u8]>::to_vec,
        ),
        (
            "pseudowire",
            1,
            format!("{mac}88470002014000000000{ETHERNET}"),
            <[u8]>::to_vec,
        ),
        ("GRE with key", 101, "2000080000000007".into(), gre),
        ("bridged GRE", 101, format!("00006558{ETHERNET}"), gre),
        ("ERSPAN I", 101, format!("000088be{ETHERNET}"), gre),
        (
            "ERSPAN II",
            101,
            format!("100088be000000011000000100000000{ETHERNET}"),
            gre,
        ),
        (
            "ERSPAN III",
            101,
            format!("100022eb00000001200000010000000000000000{ETHERNET}"),
            gre,
        ),
        (
            "VXLAN",
            101,
            format!("0800000000000100{ETHERNET}"),
            |inside| udp(4789, inside),
        ),
        (
            "GTP-U of 5G",
            101,
            "34ff0000000000010000008501100900".into(),
            |inside| udp(2152, inside),
        ),
        ("IP in IP", 101, String::new(), |inside| ipv4(4, inside)),
    ];
    for (name, link, header, outside) in forms {
        let header = hex::decode(&header).unwrap();
        let file = rewrapped(link, |packet| {
            vec![outside(&[header.clone(), packet].concat())]
        });
        assert_eq!(
            (labels(&file), read(&file, true).1),
            (WHOLE.map(String::from).into(), Ok(())),
            "{name}"
        );
    }
}

#[test]
fn tunnels_past_the_stated_depth_are_refused() {
    let nested = |depth| {
        rewrapped(101, |packet| {
            vec![(0..depth).fold(packet, |inside, _| ipv4(4, &inside))]
        })
    };
    assert_eq!(labels(&nested(8)), WHOLE);
    assert!(
        read(&nested(9), true)
            .1
            .unwrap_err()
            .contains("nested more than 8 deep")
    );
}

/// Pieces of 16 octets, the last first.
fn fragments(packet: &[u8]) -> Vec<Vec<u8>> {
    let pieces = packet[20..].chunks(16).enumerate().rev().enumerate();
    let fragment = |(from_end, (index, piece)): (usize, (usize, &[u8]))| {
        let mut fragment = [&packet[..20], piece].concat();
        let flags = (index as u16 * 2) | if from_end == 0 { 0 } else { 0x2000 };
        fragment[2..4].copy_from_slice(&(20 + piece.len() as u16).to_be_bytes());
        fragment[6..8].copy_from_slice(&flags.to_be_bytes());
        fragment
    };
    pieces.map(fragment).collect()
}

#[test]
fn fragments_are_joined_and_a_missing_one_is_told() {
    assert_eq!(labels(&rewrapped(101, |packet| fragments(&packet))), WHOLE);
    let lacking = rewrapped(101, |packet| fragments(&packet).split_off(1));
    assert!(
        read(&lacking, true)
            .1
            .unwrap_err()
            .contains("fragments of an IP packet are missing")
    );
}

#[test]
fn a_snap_length_and_encryption_are_told() {
    let cut = rewrapped(101, |packet| vec![packet[..packet.len().min(44)].to_vec()]);
    assert!(read(&cut, true).1.unwrap_err().contains("snap length"));
    let tls = rewrapped(101, |mut packet| {
        if packet.len() > 43 {
            packet[40..43].copy_from_slice(&[0x17, 3, 3]);
        }
        for port in [20, 22]
            .into_iter()
            .filter(|&at| packet[at..at + 2] == [0, 4])
            .collect::<Vec<_>>()
        {
            packet[port..port + 2].copy_from_slice(&7911u16.to_be_bytes());
        }
        vec![packet]
    });
    assert!(read(&tls, true).1.unwrap_err().contains("encrypted"));
}

#[test]
fn bare_messages_over_udp_are_a_dialogue() {
    let mut file = pcap(&[], 101, &[], false);
    let lines = include_str!("../../fixtures/captures/mission_v2_1.jsonl").lines();
    let mut expected = Vec::new();
    for packet in lines.map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let Some(message) = packet["message_hex"].as_str() else {
            continue;
        };
        expected.push(packet["nid_message"].as_u64().map(|number| number as u8));
        let mut datagram = udp(5000, &hex::decode(message).unwrap());
        if packet["from"] == "rbc" {
            datagram[12..20].rotate_left(4);
            datagram[20..24].rotate_left(2);
        }
        let (millis, size) = (
            packet["t_ms"].as_u64().unwrap() as u32,
            datagram.len() as u32,
        );
        file.extend(
            [millis / 1000, millis % 1000 * 1000, size, size]
                .map(u32::to_be_bytes)
                .concat(),
        );
        file.extend(datagram);
    }
    let (entries, result) = read(&file, false);
    let numbers: Vec<_> = entries
        .iter()
        .map(|entry| entry.reading.as_ref()?.number())
        .collect();
    assert_eq!((numbers, result), (expected, Ok(())));
    assert!(
        entries
            .iter()
            .flat_map(|entry| &entry.findings)
            .all(|finding| !finding.clause.starts_with("3."))
    );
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
fn a_late_capture_is_found_in_segments_shorter_than_a_header() {
    for size in 1..10 {
        let mut all = segments(&vector(), size);
        all.retain(|segment| !segment.syn);
        assert_eq!(labels(&pcap(&all, 101, &[], false)), WHOLE, "{size}");
    }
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

/// The entries of a capture that lacks the handshakes and has only these messages.
fn late_capture(messages: &[&str], version: Version) -> Vec<Entry> {
    use etcs_protocol::ale::{Carrier, Packet};
    let mut sequences = [9, 9];
    let mut packets = Vec::new();
    for text in messages {
        let message = etcs_protocol::language::text::encode(text, version).unwrap();
        let side = usize::from(message[0] < 128);
        let sapdu = [&[0x0a + side as u8], &message[..], &[0; 8]].concat();
        let packet = Packet::new(sequences[side], Carrier::Data, &sapdu).encode();
        sequences[side] += 1;
        let from = ["obu", "rbc"][side];
        packets.push(serde_json::json!({"from": from, "ale_hex": hex::encode(&packet)}));
    }
    let mut late = segments(&packets, 99);
    late.retain(|segment| !segment.syn);
    read(&pcap(&late, 101, &[], false), false).0
}

fn last_has(entries: &[Entry], clause: &str) -> bool {
    let report = entries.last().unwrap();
    assert!(report.label.starts_with("136"), "{}", report.label);
    let mut findings = report.findings.iter();
    findings.any(|finding| finding.clause == clause)
}

#[test]
fn a_stray_38_at_the_start_of_a_late_capture_does_not_blame_the_train() {
    let entries = late_capture(&["38 T_TRAIN=5", "136 T_TRAIN=6 P0"], Version::V2_0);
    assert!(!last_has(&entries, "3.5.3.7"));
}

#[test]
fn the_38_that_acknowledges_a_session_hides_no_stale_stamp() {
    let messages = [
        "155 T_TRAIN=10",
        "32 T_TRAIN=11 M_VERSION=3.0",
        "159 T_TRAIN=210 P2",
        "38 T_TRAIN=250",
        "136 T_TRAIN=100 P0",
    ];
    let entries = late_capture(&messages, Version::V3_0);
    assert!(last_has(&entries, "3.16.3.3.2"));
}
