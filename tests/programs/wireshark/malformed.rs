//! Faults below the message are marked, and nothing raises an error in Lua.

use super::generator::Random;
use super::pcap::{Pcap, USUAL, data, encode, packet, recorded};
use super::tshark::{Wireshark, values};
use etcs_protocol::{Version, ale};

#[test]
#[ignore = "needs tshark"]
fn a_fault_is_marked_with_its_cause_and_the_next_packet_is_read() {
    let message = encode("24", Version::V2_1);
    let good = data(2, &message);
    let (mut wrong_checksum, mut too_long) = (good.clone(), good.clone());
    wrong_checksum[9] ^= 1;
    ale::set_length(&mut too_long, 5000);
    let faults = [
        (wrong_checksum, "wrong ALE checksum"),
        (too_long, "no ALE packet has the length 5000"),
        (packet(9, 2, &[]), "unknown ALE packet type 9"),
        (
            packet(2, 2, &[1]),
            "ALE length 9 is too short for the packet",
        ),
        (packet(3, 2, &[0x1f; 12]), "unknown SaPDU type 15"),
        (packet(3, 2, &[0x13, 0]), "AR length error: 2 octets"),
        (
            packet(3, 2, &[0x11, 0, 0]),
            "DI in an ALE packet of type 3, not 4",
        ),
        (
            data(2, &message[..8]),
            "NID_LRBG at bit 51: needs 24 bits, but the message has only 13 left",
        ),
        (
            data(2, &encode("24 L_MESSAGE=11", Version::V2_1)),
            "L_MESSAGE at bit 8: says 11 octets, but the message has 10",
        ),
    ];
    let (wireshark, mut pcap) = (Wireshark::new(), Pcap::default());
    for (fault, _) in &faults {
        for packet in [&good, fault, &good] {
            pcap.segment(USUAL, false, packet);
        }
    }
    let capture = wireshark.save(pcap.file());
    let items = wireshark.items(&capture, &[]);
    let marks = items
        .iter()
        .filter(|item| item.name.ends_with(".malformed"));
    let causes: Vec<_> = marks.map(|item| item.label.as_str()).collect();
    assert_eq!(causes, faults.each_ref().map(|fault| fault.1));
    let info = wireshark.info(&capture, "frame", &[]);
    assert_eq!(info.len(), faults.len() * 3);
    for lines in info.chunks(3) {
        assert_eq!([&lines[0], &lines[2]], ["24 General message"; 2]);
        assert!(lines[1].ends_with(" [Malformed]"), "{lines:?}");
    }
    assert_eq!(
        wireshark.info(&capture, "_ws.malformed", &[]).len(),
        faults.len()
    );
}

#[test]
#[ignore = "needs tshark"]
fn a_call_with_a_wrong_checksum_is_found_all_the_same() {
    let (wireshark, mut pcap) = (Wireshark::new(), Pcap::default());
    let mut call = recorded("mission_v2_1").remove(0).1;
    call[8] ^= 1;
    pcap.segment(USUAL, true, &call);
    let info = wireshark.info(&wireshark.save(pcap.file()), "euroradio", &[]);
    assert_eq!(info, ["wrong ALE checksum [Malformed]"]);
}

#[test]
#[ignore = "needs tshark"]
fn a_packet_that_the_capture_cut_short_is_not_malformed() {
    let (wireshark, mut pcap) = (Wireshark::new(), Pcap::default());
    pcap.packets(USUAL, &recorded("mission_v2_1"));
    pcap.packets((40001, 80), &recorded("mission_v2_1"));
    for kept in [10, 11, 12, 15, 20, 21, 22, 30] {
        let items = wireshark.items(&wireshark.save(pcap.snapped(40 + kept)), &[]);
        assert!(!values(&items, "euroradio.cut").is_empty(), "{kept}");
        assert!(
            !items.iter().any(|item| item.name.ends_with(".malformed")),
            "{kept}"
        );
    }
}

#[test]
#[ignore = "needs tshark"]
fn no_damage_raises_an_error_in_lua() {
    let (wireshark, mut pcap, mut random) = (Wireshark::new(), Pcap::default(), Random(98));
    let session = recorded("mission_v2_1");
    for port in 20001..20061 {
        let mut packets = session.clone();
        for (_, packet) in &mut packets {
            let place = random.below(packet.len());
            match random.below(6) {
                0 => packet.truncate(place + 1),
                1 => packet.extend(random.octets(place)),
                2 => packet[place] = random.octets(1)[0],
                3 => packet[7 + 3 * random.below(2)] = random.below(20) as u8,
                _ => {}
            }
            // Mostly with a right header, so that the damage reaches the layers above.
            if random.below(5) > 0 {
                let length = packet.len().saturating_sub(2);
                ale::set_length(packet, length as u16);
            }
        }
        let ports = (port, [7911, 80][random.below(2)]);
        pcap.cut(ports, &packets, [5, 20, 1400][random.below(3)]);
    }
    let unassembled = ["-o", "tcp.desegment_tcp_streams:FALSE"];
    for (limit, flags) in [
        (1500, &[][..]),
        (1500, &["-2"]),
        (1500, &unassembled),
        (57, &[]),
    ] {
        // The harness fails at an error in Lua.
        let items = wireshark.items(&wireshark.save(pcap.snapped(limit)), flags);
        assert!(values(&items, "euroradio.malformed").len() > 50);
    }
}
