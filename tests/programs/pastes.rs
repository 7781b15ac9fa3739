//! `etcs decode` on octets as people paste them.

use crate::harness::{Outcome, feed, notepad, run};
use serde_json::Value;

const M32: &str = "2002c00000fa1fffffe840";
const M3: &str = "0307000000fa0b080c81f010901ff809c400ac04e400000c24e21fe0";

fn decode(text: &str) -> Outcome {
    feed("etcs decode --json -", text.as_bytes())
}

fn messages(outcome: &Outcome) -> Vec<String> {
    let objects = outcome
        .out
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    objects
        .filter_map(|object| Some(object["hex"].as_str()?.into()))
        .collect()
}

#[track_caller]
fn gives(text: &str, expected: &[&str]) -> Outcome {
    let outcome = decode(text);
    assert!(
        outcome.status == 0 && messages(&outcome) == expected,
        "{text}\n{:?} {}",
        messages(&outcome),
        outcome.err
    );
    outcome
}

#[track_caller]
fn fails(text: &str, cause: &str) {
    let outcome = decode(text);
    assert!(
        outcome.status == 1 && outcome.err.contains(cause),
        "{text}\n{} {}",
        outcome.status,
        outcome.err
    );
}

#[test]
fn every_pasted_file_gives_its_message_however_it_is_saved() {
    for (name, hex) in [
        ("log-line", M32),
        ("wireshark-dump", M32),
        ("bits", M32),
        ("ale-packet", "2002c00058985fffffe840"),
        ("unpadded", M3),
        ("c-array", M3),
        ("xxd", M3),
        ("xxd-include", M3),
        ("hexdump-c", M3),
        ("od", M3),
        ("od-words", M32),
    ] {
        let text = std::fs::read_to_string(format!("fixtures/pastes/{name}.txt")).unwrap();
        gives(&text, &[hex]);
        gives(&format!("{text}\n{text}"), &[hex, hex]);
        assert_eq!(
            messages(&feed("etcs decode --json -", &notepad(&text))),
            [hex],
            "{name}"
        );
    }
}

#[test]
fn each_notation_gives_the_same_message() {
    for text in [
        r"b' \x02\xc0\x00\x00\xfa\x1f\xff\xff\xe8@'",
        r"bytearray(b' \x02\xc0\x00\x00\xfa\x1f\xff\xff\xe8@')",
        r"\x20\x02\xc0\x00\x00\xfa\x1f\xff\xff\xe8\x40",
        "\"\\x20\\x02\\xc0\\x00\\x00\\xfa\\x1f\\xff\" \\\n\"\\xff\\xe8\\x40\"",
        "IALAAAD6H///6EA=",
        "IALAAAD6H___6EA",
        "[32, 2, 192, 0, 0, 250, 31, 255, 255, 232, 64]",
        "char peer0_0[] = { /* Packet 4 */\n0x20, 0x02, 0xc0, 0x00, /* .}. */\n0, 0xfa, 0x1f, 0xff, 0xff, 0xe8, 0x40 };",
        "00100000 0000001011 00000000000000000000001111101000 0 111111111111111111111111 0100001",
        "2026-12-21 20:02:11.123 RX 11 20 02 c0 00 00 fa 1f ff ff e8 40",
        "20:02:11 20 02 C0 00 00 FA 1F FF FF E8 40",
        "[20:02:11] conn #3 rx:2002c00000fa1fffffe840 len=11",
        "20:02:11;2002c00000fa1fffffe840",
        "1797883331 2002c00000fa1fffffe840",
        r#"{"t": 5, "hex": "2002c00000fa1fffffe840"}"#,
        "2002c00000fa1fff\nffe840",
        "0b2002c00000fa1fffffe8404954ea1667bf7dcf",
        "\t0x0000:  2002 c000 00fa 1fff ffe8 40              ..........@",
    ] {
        gives(text, &[M32]);
    }
    for argument in [
        "IALAAAD6H///6EA",
        r"b'\x20\x02\xc0\x00\x00\xfa\x1f\xff\xff\xe8@'",
    ] {
        assert_eq!(
            messages(&run(&format!("etcs decode --json {argument}"))),
            [M32]
        );
    }
}

#[test]
fn a_dump_may_hold_several_messages_or_a_whole_frame() {
    gives(
        "0000   20 02 c0 00 00 fa 1f ff ff e8 40 20 02 c0 00 00    .........@ ....\n0010   fa 1f ff ff e8 40   .....@",
        &[M32, M32],
    );
    let packet = "001c01100002010378e60b2002c00000fa1fffffe8404954ea1667bf7dcf";
    gives(&packet.repeat(2), &[M32, M32]);
    let frame = gives(&format!("{}{packet}", "45".repeat(54)), &[M32]);
    assert!(frame.err.contains("54 octets before the ALE packet"));
    fails(&packet.replace("78e6", "78e7"), "wrong ALE checksum");
    fails(
        packet.strip_suffix("cf").unwrap(),
        "cut off after 29 of 30 octets",
    );
}

#[test]
fn a_handshake_is_named() {
    let text = std::fs::read_to_string("fixtures/safe-connection.json").unwrap();
    let file: Value = serde_json::from_str(&text).unwrap();
    for packet in file["packets"].as_array().unwrap() {
        let hex = packet["ale_hex"].as_str().unwrap();
        let kind = packet["what"].as_str().unwrap().split(',').next().unwrap();
        let header = match kind {
            "AU1" => 38,
            "AU2" => 28,
            _ => 20,
        };
        for hex in [hex, hex.split_at(header).1] {
            let shown = run(&format!("etcs decode {hex}"));
            assert!(
                shown.status == 0 && shown.out.contains(&format!("SaPDU  {kind},")),
                "{shown:?}"
            );
        }
    }
}

#[test]
fn what_no_length_confirms_is_said_or_refused() {
    fails(
        "20:02:11 2002c00000fa1fffff",
        "taken as a log line with 9 octets",
    );
    fails("20:02:11 connected", "no octets that are clearly a message");
    fails(
        "3 7 0 0 0 fa b 8 c 81",
        "taken as hex octets without leading zeros",
    );
    fails(
        "20 02 cg 00 00 fa 1f ff ff e8 40",
        "column 8: not a hex digit",
    );
    fails("20 02 c0 00 00 f 1f ff ff e8 40", "odd number");
    fails(&format!("2002cg # was {M32}"), "column 6");
    fails("0000   20 02 c0 00 0g fa", "line 1: octet 5");
    fails("{0x20, 0x02,\n0xc0", "the array has no end");
    // Message 6 without its last octet is as long as an AU3.
    fails("0602800000fa1fffff", "NID_LRBG");
}

#[test]
fn a_message_shorter_than_its_length_fails_and_a_longer_one_is_a_finding() {
    fails(
        "2003000000fa1fffffe840",
        "L_MESSAGE says 12 octets, but it has 11",
    );
    let longer = format!("{M32}00");
    assert!(gives(&longer, &[&longer]).out.contains("8.4.4.2.1"));
    assert_eq!(gives(M32, &[M32]).err, "");
}

#[test]
fn a_list_follows_its_own_message_32() {
    let list = feed("etcs encode --system-version 1.0 -", b"32\n132 P0\n").out;
    let shown = feed("etcs decode -", list.as_bytes());
    assert!(
        shown.status == 0
            && shown.out.contains("Q_TRACKDEL")
            && shown.err.contains("read as system version 1.0"),
        "{shown:?}"
    );
}

#[test]
fn an_empty_input_is_said_to_be_empty() {
    for text in ["", "\n \n", "\u{feff}", "# nothing\n"] {
        fails(text, "the input is empty");
    }
}

#[test]
fn small_rules_of_the_language_draw_findings() {
    let shown = |version: &str, text: &str| {
        let hex = run(&format!("etcs encode --system-version {version} {text}")).out;
        run(&format!("etcs decode --system-version {version} {hex}")).out
    };
    assert!(shown("2.1", "37 P136 P12 V_MAIN=0 L_SECTION=5").contains("finding 7.4.2.3"));
    assert!(shown("2.1", "24 P42 P143").contains("finding 8.4.4.4.1"));
    for text in [
        "37 P136 P12 V_MAIN=1 L_SECTION=5",
        "37 P136 P12",
        "24 P45 P143",
        "24 P42 P45",
    ] {
        let out = shown("2.1", text);
        assert!(out.contains("Message") && !out.contains("finding"), "{out}");
    }
    assert!(
        shown("3.0", "157 Q_STATUSLRBG=unknown P0").contains("2  No position referred to an LRBG")
    );
    assert!(!shown("2.1", "157 P0").contains("No position"));
}
