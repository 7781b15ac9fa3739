//! `etcs proxy` between bare sockets, which send what other equipment has sent, or worse.

use crate::harness::{Daemon, Scratch, blame, run};
use etcs_lab::input::{Onlooker, read_capture};
use etcs_protocol::ale::Packet;
use etcs_protocol::{Direction, EtcsId};
use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::ControlFlow;
use std::time::Duration;

/// The packets of a capture's first connection, each with whether the train has sent it.
fn recorded(name: &str) -> Vec<(bool, Vec<u8>)> {
    let path = format!("{}/fixtures/{name}.pcap", env!("CARGO_MANIFEST_DIR"));
    let mut packets = Vec::new();
    let mut first = None;
    let file = std::fs::File::open(path).unwrap();
    let _ = read_capture(file, Onlooker::default(), |entry| {
        if let Some(frame) = entry.frame {
            let socket = *first.get_or_insert(frame.from);
            if [frame.from, frame.to].contains(&socket) {
                packets.push((entry.direction == Direction::TrainToTrack, frame.bytes));
            }
        }
        ControlFlow::Continue(())
    });
    packets
}

fn patient(stream: TcpStream) -> TcpStream {
    stream.set_nodelay(true).unwrap();
    let patience = Some(Duration::from_secs(30));
    stream.set_read_timeout(patience).unwrap();
    stream.set_write_timeout(patience).unwrap();
    stream
}

/// A proxy, and a bare port in its RBC's place.
struct Rig {
    proxy: Daemon,
    address: String,
    rbc: TcpListener,
}

impl Rig {
    fn new(id: EtcsId, flags: &str) -> Self {
        let rbc = TcpListener::bind("127.0.0.1:0").unwrap();
        let contact = format!("{id}@{}", rbc.local_addr().unwrap());
        let (proxy, address) = Daemon::proxy(&format!("--rbc {contact} {flags}"));
        Self {
            proxy,
            address,
            rbc,
        }
    }

    /// For the RBC that answers in `packets`.
    fn of(packets: &[(bool, Vec<u8>)], flags: &str) -> Self {
        let responding = packets[1].1[10..14].try_into().unwrap();
        Self::new(EtcsId::from_octets(responding), flags)
    }

    /// Sends `start` as a train, and gives the train's socket and the RBC's.
    fn call(&self, start: &[u8]) -> [TcpStream; 2] {
        let mut train = patient(TcpStream::connect(&self.address).unwrap());
        train.write_all(start).unwrap();
        [train, patient(self.rbc.accept().unwrap().0)]
    }

    /// The same, and takes `start` out of the RBC's socket.
    fn connect(&self, start: &[u8]) -> [TcpStream; 2] {
        let [train, mut rbc] = self.call(start);
        assert_eq!(next(&mut rbc, start.len()), start);
        [train, rbc]
    }

    /// Sends each packet in two pieces, and gives what arrives for it.
    fn play(&mut self, packets: &[(bool, Vec<u8>)]) -> Vec<(bool, Vec<u8>)> {
        let mut sockets = self.call(&packets[0].1);
        let mut arrived = vec![(true, next(&mut sockets[1], packets[0].1.len()))];
        for (place, (by_train, packet)) in packets.iter().enumerate().skip(1) {
            let (head, tail) = packet.split_at(place % packet.len());
            for piece in [head, tail] {
                sockets[usize::from(!by_train)].write_all(piece).unwrap();
            }
            let receiver = &mut sockets[usize::from(*by_train)];
            arrived.push((*by_train, next(receiver, packet.len())));
        }
        self.proxy.command("status");
        self.proxy.expect(&["\"event\":\"status\""]);
        arrived
    }
}

fn next(stream: &mut TcpStream, count: usize) -> Vec<u8> {
    let mut octets = vec![0; count];
    stream.read_exact(&mut octets).unwrap();
    octets
}

#[test]
fn foreign_traffic_passes_unchanged_and_is_judged_as_its_capture_is() {
    for name in ["captures/mission_v1_0", "captures/rbc_errors"] {
        let packets = recorded(name);
        assert!(packets.len() > 15);
        let of_capture = run(&format!("etcs check --json fixtures/{name}.pcap")).out;
        let lines = of_capture.lines();
        let findings: Vec<_> = lines.map(|it| serde_json::from_str(it).unwrap()).collect();
        // The recording was made on a wrong port.
        let expected: BTreeSet<_> = findings
            .iter()
            .map(blame)
            .filter(|(_, clause)| !clause.ends_with("6.4.2.4.1"))
            .collect();
        assert!(expected.len() > 3);
        // With a rule, the proxy takes each packet apart.
        for flags in ["", "--fault \"drop train=99\""] {
            let mut rig = Rig::of(&packets, flags);
            assert_eq!(rig.play(&packets), packets);
            let mut found: BTreeSet<_> = rig.proxy.findings().into_iter().collect();
            // Without the recording's pauses, the RBC's stamps run ahead of the train's clock.
            found.retain(|(_, clause)| *clause != "3.16.3.2.2");
            assert_eq!(found, expected, "{name}");
        }
    }
}

fn has_mac_finding(proxy: &Daemon) -> bool {
    let mut findings = proxy.log.iter().filter(|it| it["event"] == "finding");
    findings.any(|finding| finding["text"].as_str().unwrap().contains("MAC"))
}

#[test]
fn foreign_macs_are_checked_with_their_key_and_blamed_with_no_other() {
    let scratch = Scratch::new();
    let right = "--keys fixtures/real-mac/keys.toml";
    let wrong = format!("--keys {} --fault stamp", scratch.keys("*", '7', ""));
    let packets = recorded("real-mac/foreign-train");
    for (flags, told) in [
        (right, "authenticated"),
        ("", "its MACs are not checked"),
        (&wrong, "probably not theirs"),
        (&wrong, "fault not injected"),
    ] {
        let mut rig = Rig::of(&packets, flags);
        assert_eq!(rig.play(&packets), packets);
        let mut events = rig.proxy.log.iter().map(ToString::to_string);
        assert!(events.any(|event| event.contains(told)), "{told}");
        assert!(!has_mac_finding(&rig.proxy), "{flags}");
        assert_eq!(rig.proxy.count(155), 1);
    }
    let packets = recorded("real-mac/foreign-train-wrong-long-mac");
    let mut rig = Rig::of(&packets, right);
    rig.play(&packets);
    assert!(has_mac_finding(&rig.proxy));
}

#[test]
fn a_changed_foreign_message_gets_a_right_mac_and_keeps_its_header() {
    let keys = "--keys fixtures/real-mac/keys.toml";
    let packets = recorded("real-mac/foreign-train");
    let fault = "--fault \"T_TRAIN=0x3456 message=155\"";
    let arrived = Rig::of(&packets, &format!("{keys} {fault}")).play(&packets);
    let pairs = packets.iter().zip(&arrived);
    let changed: Vec<_> = pairs.filter(|(sent, got)| sent != got).collect();
    let [((_, sent), (_, got))] = changed[..] else {
        panic!("{changed:?}")
    };
    assert_eq!(sent[..12], got[..12]);
    assert_eq!(got[13..17], [0x80, 0, 0x0d, 0x15]);

    let mut judge = Rig::of(&arrived, keys);
    judge.play(&arrived);
    assert!(!has_mac_finding(&judge.proxy));
    assert_eq!(judge.proxy.count(155), 1);
}

#[test]
fn a_lost_or_repeated_packet_leaves_the_sequence_numbers_in_order() {
    let packets = recorded("captures/mission_v2_1");
    let faults = "--fault \"drop message=159\" --fault \"replay message=129\"";
    let rig = Rig::of(&packets, faults);
    let [mut train, mut rbc] = rig.connect(&packets[0].1);
    let of_train = packets.iter().skip(1).filter(|packet| packet.0);
    let mut expected = Vec::new();
    for (_, bytes) in of_train {
        train.write_all(bytes).unwrap();
        let sapdu = Packet::parse(bytes).unwrap().sapdu;
        let copies = match sapdu[..2] {
            [0x0a, 159] => 0,
            [0x0a, 129] => 2,
            _ => 1,
        };
        expected.extend(std::iter::repeat_n(bytes, copies));
    }
    drop(train);
    for (sequence, sent) in (1..).zip(expected) {
        let got = next(&mut rbc, sent.len());
        assert_eq!(Packet::parse(&got).unwrap().sequence, sequence);
        assert_eq!([&got[..4], &got[10..]], [&sent[..4], &sent[10..]]);
    }
    assert_eq!(rbc.read(&mut [0]).unwrap(), 0);
}

#[test]
fn what_cannot_be_read_is_passed_on_with_a_finding() {
    let noise: Vec<u8> = (0..600_000u32).map(|n| (n * 7 + n / 251) as u8).collect();
    for flags in ["", "--fault drop"] {
        let mut rig = Rig::new(EtcsId::rbc(1, 1), flags);
        let [mut train, mut rbc] = rig.connect(b"GET / HTTP/1.1\r\n\r\n");
        rig.proxy.expect(&["finding", "127.0.0.1", "ALE checksum"]);
        std::thread::scope(|scope| {
            scope.spawn(|| rbc.write_all(&noise).unwrap());
            assert!(next(&mut train, noise.len()) == noise);
        });
        rig.proxy.expect(&["finding", "\"peer\":\"1:1\""]);
    }
}

#[test]
fn a_call_that_is_cut_short_still_reaches_the_rbc() {
    let call = &recorded("captures/mission_v2_1")[0].1[..15];
    let mut rig = Rig::new(EtcsId::rbc(1, 1), "");
    TcpStream::connect(&rig.address)
        .and_then(|mut train| train.write_all(call))
        .unwrap();
    let mut got = Vec::new();
    let mut rbc = patient(rig.rbc.accept().unwrap().0);
    rbc.read_to_end(&mut got).unwrap();
    assert_eq!(got, call);
    rig.proxy.expect(&["only 15 octets of its last packet"]);
}

#[test]
fn a_stalled_or_silent_side_is_cut_off_and_harms_no_other_train() {
    let (_real, real) = Daemon::rbc("--id 1:2");
    let limits = "--quiet --set limits.queued_bytes=20000 --set limits.unauthenticated=3";
    let mut rig = Rig::new(EtcsId::rbc(1, 1), &format!("--rbc 1:2@{real} {limits}"));
    let [mut flooder, _deaf] = rig.connect(b"no EuroRadio");
    let _silent = [(); 5].map(|()| TcpStream::connect(&rig.address).unwrap());
    rig.proxy.expect(&["failed", "limits.unauthenticated"]);
    let mut obu = Daemon::start(&format!("obu --rbc 1:2@{}", rig.address));
    obu.state("established");

    let mut flood = (0..1000).map(|_| flooder.write_all(&[0xff; 1 << 16]));
    assert!(flood.any(|written| written.is_err()));
    rig.proxy
        .expect(&["at the trackside", "limits.queued_bytes"]);
    obu.command("quit");
    obu.message(39);
    assert!(obu.log.iter().all(|event| event["state"] != "lost"));
}

#[test]
fn an_end_that_answers_a_spoiled_packet_is_blamed() {
    // A recording goes on whatever it is given.
    let packets = recorded("real-mac/foreign-train");
    for (fault, text, is_train) in [
        ("flag message=AU1", "AU1 had a wrong direction flag", false),
        ("mac message=AU2", "AU2 had a wrong MAC", true),
        ("type message=AU3", "AU3 had a wrong type", false),
        ("mac message=AR", "AR had a wrong MAC", true),
        ("mac message=155", "message 155 had a wrong MAC", false),
    ] {
        let flags = format!("--keys fixtures/real-mac/keys.toml --fault \"{fault}\"");
        let mut rig = Rig::of(&packets, &flags);
        rig.play(&packets);
        let mut events = rig.proxy.log.iter();
        let finding = events.find(|event| event.to_string().contains(text));
        let blamed = finding.expect(fault)["peer"].as_str().unwrap();
        assert_eq!(!blamed.contains(':'), is_train, "{fault}");
    }
}

#[test]
fn the_same_fault_from_two_rules_does_not_undo_itself() {
    let packets = recorded("real-mac/foreign-train");
    let au1 = &packets[0].1;
    for fault in ["flag", "identity", "checksum"] {
        let rule = format!("--fault \"{fault} message=AU1\" ");
        let [once, twice] = [1, 2].map(|count| {
            let flags = format!("--keys fixtures/real-mac/keys.toml {}", rule.repeat(count));
            let rig = Rig::of(&packets, &flags);
            let [_train, mut rbc] = rig.call(au1);
            next(&mut rbc, au1.len())
        });
        assert_ne!(&twice, au1, "{fault}");
        assert_eq!(twice, once, "{fault}");
    }
}

#[test]
fn what_waits_behind_a_fault_arrives_whole_or_ends_the_connection() {
    let packets = recorded("captures/mission_v2_1");
    let message = &packets[4].1;
    let rig = Rig::of(&packets, "--quiet --fault \"delay=1s times=1\"");
    let [mut train, mut rbc] = rig.connect(&packets[0].1);
    let burst = message.repeat(5000);
    train.write_all(&burst).unwrap();
    assert!(next(&mut rbc, burst.len()) == burst);

    let flags = "--quiet --fault delay=20s --set limits.queued_bytes=20000";
    let mut rig = Rig::of(&packets, flags);
    let [mut train, _rbc] = rig.connect(&packets[0].1);
    let _ = train.write_all(&burst);
    rig.proxy.expect(&["behind a fault (limits.queued_bytes)"]);
}

#[test]
fn each_stretch_of_noise_is_told_and_the_next_packet_is_still_hit() {
    let packets = recorded("captures/mission_v2_1");
    let noise = b"GET / HTTP/1.1\r\n\r\n";
    let mut rig = Rig::of(&packets, "--fault \"drop message=155\"");
    let [mut train, mut rbc] = rig.connect(&packets[0].1);
    let (head, tail) = packets[4].1.split_at(20);
    train.write_all(&[noise, head].concat()).unwrap();
    assert_eq!(next(&mut rbc, noise.len()), noise);
    train.write_all(&[tail, noise].concat()).unwrap();
    assert_eq!(next(&mut rbc, noise.len()), noise);
    rig.proxy.expect(&["finding", "ALE checksum"]);
    rig.proxy.expect(&["from the train: no ALE packet"]);
}
