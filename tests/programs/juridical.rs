//! Juridical records: written by `obu`, and judged, drawn and printed by `etcs`.

use crate::harness::{Daemon, Outcome, Scratch, feed, run};
use etcs_lab::decode::Printer;
use etcs_protocol::juridical::{Content, Record};
use etcs_protocol::language::text;
use etcs_protocol::{Direction, EtcsId, Time, Version};
use serde_json::Value;

const STORED: &[u8] = include_bytes!("../../fixtures/formats/juridical-1.jru");

fn print(bytes: &[u8], json: bool) -> (bool, String) {
    let mut out = Vec::new();
    let good = Printer::new("test", json, &mut out).juridical(bytes, Version::V2_1);
    (good.unwrap(), String::from_utf8(out).unwrap())
}

fn objects(bytes: &[u8]) -> Vec<Value> {
    let (_, lines) = print(bytes, true);
    lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn record(second: u64, message: &str, version: Version) -> Record {
    let bytes = text::encode(message, version).unwrap();
    let content = Content::Radio(EtcsId::rbc(1, 1), Direction::of_message(bytes[0]), bytes);
    Record::new(
        Time::from_secs(1_700_000_000 + second),
        EtcsId::engine(7),
        version,
        content,
    )
}

fn judge(records: impl IntoIterator<Item = Record>) -> Outcome {
    let bytes: Vec<u8> = records
        .into_iter()
        .flat_map(|record| record.encode().unwrap())
        .collect();
    feed("etcs check --as jru -", &bytes)
}

fn dialogue(messages: &[(u64, &str)]) -> Outcome {
    judge(
        messages
            .iter()
            .map(|&(second, message)| record(second, message, Version::V2_1)),
    )
}

const START: [(u64, &str); 3] = [
    (10, "155 T_TRAIN=1000 NID_ENGINE=7"),
    (10, "32 T_TRAIN=1000 M_VERSION=33"),
    (11, "159 T_TRAIN=1100 NID_ENGINE=7 P2 M_VERSION=33"),
];

#[test]
fn obu_records_each_message_balise_and_error() {
    for version in ["1.1", "2.1", "3.0"] {
        let scratch = Scratch::new();
        let file = scratch.file("a.jru", [1; 99_999]);
        let (_rbc, address) = Daemon::rbc(&format!("--system-version {version}"));
        let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address} --jru {file} --once"));
        obu.message(2);
        obu.command("balise 1:77 P42 Q_RBC=0 NID_C=1 NID_RBC=1");
        obu.state("terminated");
        assert_eq!(obu.status(), Some(0));
        let records = objects(&std::fs::read(&file).unwrap());
        let recorded = records
            .iter()
            .filter_map(|record| record["message"].get("hex"));
        assert!(recorded.eq(obu.log.iter().filter_map(|event| event.get("hex"))));
        assert_eq!(records[0]["nid_message"], 1);
        assert_eq!(
            records
                .iter()
                .filter(|record| record["nid_message"] == 6)
                .count(),
            2
        );
        let outcome = run(&format!("etcs check --as jru {file}"));
        assert_eq!(outcome.status, 0, "{outcome:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_ends_the_recording_and_not_the_mission() {
    let (mut rbc, address) = Daemon::rbc("");
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address} --jru /dev/full --once"));
    obu.message(2);
    rbc.command("terminate 1001");
    obu.message(39);
    assert_eq!(obu.status(), Some(1));
}

#[test]
fn a_stored_file_opens_whole() {
    let (good, text) = print(STORED, false);
    assert!(
        good && text.contains("Message 155: ") && text.contains("13 Radio error"),
        "{text}"
    );
    // 8.4.2.1: to the train, version 2.1, the first of two balises, group 1:77.
    assert!(text.contains("telegram a1027f8020"), "{text}");
    let outcome = feed("etcs check --as jru -", STORED);
    assert!(
        outcome.out.contains("1 finding in") && outcome.out.contains("3.16.3.3.3"),
        "{outcome:?}"
    );
    let page = feed("etcs report --as jru -", STORED);
    assert!(page.status == 0 && page.out.contains("radio error: "));
}

#[test]
fn an_empty_cut_or_foreign_file_is_said_to_be_so() {
    let cut = &STORED[..STORED.len() - 1];
    for (bytes, cause) in [
        (&b""[..], "is empty"),
        (&STORED[..41], "record 2 at octet 39: the file is cut off"),
        (cut, "cut off after"),
        (&[0; 100], "L_MESSAGE is 0"),
        (&[0x0a; 9000], "no juridical records"),
    ] {
        for command in ["check", "report"] {
            let outcome = feed(&format!("etcs {command} --as jru -"), bytes);
            assert!(
                outcome.status == 1 && outcome.err.contains(cause),
                "{cause}: {}",
                outcome.err
            );
        }
        assert!(!print(bytes, false).0);
        assert!(objects(bytes).last().unwrap()["error"].is_string());
    }
    let outcome = feed("etcs check --as jru -", &STORED[..39]);
    assert!(
        outcome.status == 1 && outcome.err.contains("radio message: 0"),
        "{outcome:?}"
    );
}

#[test]
fn a_restarted_train_is_not_blamed() {
    let again = [
        (20, "155 T_TRAIN=5 NID_ENGINE=7"),
        (20, "32 T_TRAIN=5 M_VERSION=33"),
    ];
    let outcome = dialogue(&[&START[..], &again].concat());
    assert_eq!(outcome.status, 0, "{outcome:?}");
}

#[test]
fn what_a_lost_connection_explains_is_neither_blamed_nor_passed() {
    let outcome = dialogue(&[START[0], (60, "155 T_TRAIN=6000 NID_ENGINE=7")]);
    assert!(
        outcome.status == 1 && outcome.out.starts_with("0 findings"),
        "{outcome:?}"
    );
    assert!(outcome.err.contains("not answered by 32; nobody is blamed"));
    let ends = [
        (12, "156 T_TRAIN=1200 NID_ENGINE=7"),
        (17, "156 T_TRAIN=1700 NID_ENGINE=7"),
    ];
    let outcome = dialogue(&[&START[..], &ends].concat());
    assert!(
        outcome.status == 1 && outcome.out.starts_with("0 findings"),
        "{outcome:?}"
    );
}

#[test]
fn the_recorder_s_clock_blames_nobody() {
    let outcome = dialogue(&[&START[..], &[(5, "24 T_TRAIN=1500")]].concat());
    assert_eq!(outcome.status, 0, "{outcome:?}");
    let messages = START.into_iter().chain([(15, "24 T_TRAIN=1500")]);
    let outcome = judge(messages.map(|(second, message)| {
        let mut record = record(second, message, Version::V2_1);
        record.time = None;
        record
    }));
    assert!(
        outcome.out.starts_with("0 findings in 4") && outcome.err.contains("time is unknown"),
        "{outcome:?}"
    );
    assert_eq!(outcome.status, 1);
}

#[test]
fn a_start_in_mid_session_takes_its_version_from_the_header() {
    for version in [Version::V1_0, Version::V2_0, Version::V3_0] {
        let outcome = judge([record(1, "136 T_TRAIN=9 NID_ENGINE=7 P0", version)]);
        assert_eq!(outcome.status, 0, "{outcome:?}");
    }
    let outcome = judge([record(1, "136 T_TRAIN=9 NID_ENGINE=7 P0", Version::V2_3)]);
    assert!(
        outcome.out.starts_with("0 findings") && outcome.err.contains("--system-version"),
        "{outcome:?}"
    );
}

#[test]
fn decode_prints_the_records_with_their_messages_and_telegrams() {
    let outcome = run("etcs decode --as jru fixtures/formats/juridical-1.jru");
    assert_eq!(outcome.status, 0, "{outcome:?}");
    for part in ["Message 155", "NID_BG", "M_MCOUNT"] {
        assert!(outcome.out.contains(part), "{part}");
    }
}
