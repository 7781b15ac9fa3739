//! The whole stack against the on-board side of each recording.

use crate::bench::config;
use etcs_link::{Action, ConnId, Mac, Node, Signal};
use etcs_protocol::ale::Packet;
use etcs_protocol::language::Reading;
use etcs_protocol::safety::Mti;
use etcs_protocol::{Time, hex};
use serde_json::Value;

fn recording(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(format!(
        "{}/../fixtures/captures/{name}.jsonl",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// The messages with which `rbc --mac off --lenient` answers, when each packet comes in pieces.
fn replay(name: &str, version: &str, pieces: impl Fn(&[u8]) -> Vec<&[u8]>) -> Vec<Vec<u8>> {
    let mut link = etcs_link::Config::default();
    link.mac = Mac::Off;
    let mut rbc = etcs_rbc::Server::node(
        config(&[
            "id=353:1",
            "lenient=true",
            &format!("system_version={version}"),
        ]),
        &link,
    )
    .unwrap();
    let mut answers = Vec::new();
    for line in recording(name).iter().filter(|line| line["from"] == "obu") {
        let (now, conn) = (
            Time::from_millis(line["t_ms"].as_u64().unwrap()),
            ConnId(line["conn"].as_u64().unwrap()),
        );
        while let Some(due) = rbc.poll_timeout().filter(|&due| due <= now) {
            rbc.handle(due, Signal::Timeout);
        }
        let bytes = hex::decode(line["ale_hex"].as_str().unwrap()).unwrap();
        // The second connection of a handover is another RBC's.
        if name == "handover" && conn.0 == 1 {
            continue;
        }
        if bytes[7] == 1 {
            rbc.handle(now, Signal::Accepted(conn, ([127, 0, 0, 1], 1).into()));
        }
        pieces(&bytes)
            .into_iter()
            .for_each(|piece| rbc.handle(now, Signal::Received(conn, piece)));
        while let Some(action) = rbc.poll_action() {
            if let Action::Write(_, packet) = action
                && Mti::of(Packet::parse(&packet).unwrap().sapdu) == Some(Mti::Dt)
            {
                assert!(packet.ends_with(&[0; 8]));
                answers.push(packet[11..packet.len() - 8].to_vec());
            }
        }
    }
    answers
}

#[test]
fn every_recorded_155_gets_32_and_every_156_gets_39() {
    let names = [
        ("mission_v1_0", "1.0"),
        ("mission_v2_0", "2.0"),
        ("mission_v2_1", "2.1"),
        ("incompatible_v3_0", "3.0"),
        ("terminate_by_packet42", "2.1"),
        ("desk_closed_in_som", "2.1"),
        ("no_32", "2.1"),
        ("no_39", "2.1"),
        ("drop_reconnect", "2.1"),
        ("refused_in_som", "2.1"),
        ("handover", "2.1"),
        ("rbc_errors", "2.1"),
        ("shunting", "2.1"),
    ];
    for (name, version) in names {
        let asked = recording(name)
            .into_iter()
            .filter(|line| name != "handover" || line["conn"] == 0);
        let expected: Vec<u8> = asked
            .filter_map(|line| {
                [(155, 32), (156, 39)]
                    .iter()
                    .find(|pair| line["nid_message"] == pair.0)
                    .map(|pair| pair.1)
            })
            .collect();
        let answers: Vec<u8> = replay(name, version, |bytes| vec![bytes])
            .iter()
            .map(|message| message[0])
            .filter(|number| [32, 39].contains(number))
            .collect();
        // That train never answers 32, which is therefore also repeated.
        let repeated = name == "no_32"
            && answers.len() > expected.len()
            && answers.iter().all(|&number| number == 32);
        assert!(answers == expected || repeated, "{name}: {answers:?}");
    }
}

#[test]
fn a_stream_cut_at_every_byte_gets_the_same_answers() {
    let whole = replay("mission_v2_1", "2.1", |bytes| vec![bytes]);
    assert_eq!(
        replay("mission_v2_1", "2.1", |bytes| bytes.chunks(1).collect()),
        whole
    );
    for cut in 1..64 {
        assert_eq!(
            replay("mission_v2_1", "2.1", |bytes| <[_; 2]>::from(
                bytes.split_at(cut.min(bytes.len()))
            )
            .to_vec()),
            whole
        );
    }
}

#[test]
fn each_recorded_mission_is_served_at_its_version() {
    for (name, version) in [
        ("mission_v1_0", "1.0"),
        ("mission_v2_0", "2.0"),
        ("mission_v2_1", "2.1"),
    ] {
        let readings: Vec<_> = replay(name, version, |bytes| vec![bytes])
            .iter()
            .map(|bytes| Reading::new(bytes, version.parse().unwrap()))
            .collect();
        assert!(
            readings
                .iter()
                .all(|reading| reading.validate(Default::default()).is_empty()),
            "{name}"
        );
        let mut answers: Vec<_> = readings
            .iter()
            .filter(|reading| reading.number() != Some(24) || reading.packets().eq([42]))
            .map(|reading| reading.bytes[0])
            .collect();
        answers.dedup();
        assert_eq!(answers, [32, 41, 8, 2, 3, 24, 39], "{name}");
    }
    assert!(
        replay("shunting", "2.1", |bytes| vec![bytes])
            .iter()
            .any(|message| message[0] == 28)
    );
}
