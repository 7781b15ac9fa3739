//! Balise telegrams and loop messages, against bits packed by hand from 8.4.2.1 and 8.4.3.1.

use crate::harness::{feed, run};
use serde_json::Value;

/// After `Q_UPDOWN` and `M_VERSION`: the second of three balises, duplicating the first, with
/// counter 7, in the linked group 353:100.
const BALISE: &str = "0 001 010 10 00000111 0101100001 00000001100100 1";
const BALISE_TEXT: &str = "N_PIG=1 N_TOTAL=2 M_DUP=2 M_MCOUNT=7 NID_C=353 NID_BG=100 Q_LINK=1";
/// Loop 353:9.
const LOOP: &str = "1 0101100001 00000000001001";
const END: &str = "11111111";

/// Hex for these bits, filled with ones.
fn pack(bits: &str, octets: usize) -> String {
    let bits = format!("{:1<1$}", bits.replace(' ', ""), octets * 8);
    let octet = |bits: &[u8]| bits.iter().fold(0, |octet, bit| octet << 1 | (bit & 1));
    bits.as_bytes()
        .chunks(8)
        .map(|bits| format!("{:02x}", octet(bits)))
        .collect()
}

fn object(line: &str) -> Value {
    let shown = run(line);
    assert_eq!(shown.status, 0, "{shown:?}");
    serde_json::from_str(&shown.out).unwrap()
}

fn words(object: &Value) -> String {
    let word = |field: &Value| format!("{}={} ", field["name"].as_str().unwrap(), field["value"]);
    object["fields"]
        .as_array()
        .unwrap()
        .iter()
        .map(word)
        .collect()
}

#[test]
fn a_balise_telegram_of_each_x_is_read_by_its_own_version() {
    // The cover marker is packet 200 at X = 1, and packet 45 has a type from X = 3.
    for (version, start, packets, text, shown) in [
        (
            "1.1",
            "1 0010001",
            "11001000 10 0000000011101 000101",
            "P200 NID_VBCMK=5",
            "L_PACKET=29 NID_VBCMK=5",
        ),
        (
            "2.0",
            "1 0100000",
            "00000000 000101",
            "P0 NID_VBCMK=5",
            "NID_PACKET=0 NID_VBCMK=5",
        ),
        (
            "3.0",
            "1 0110000",
            "00101101 10 0000000011001 00",
            "P45 Q_NETWORKTYPE=0",
            "Q_NETWORKTYPE=0",
        ),
    ] {
        let bits = format!("{start} {BALISE} {packets} {END}");
        let hex = pack(&bits, 27);
        let read = object(&format!("etcs decode --json --as balise {hex}"));
        let words = words(&read);
        assert!(
            words.contains(BALISE_TEXT) && words.ends_with(&format!("{shown} NID_PACKET=255 ")),
            "{words}"
        );
        assert!(
            read["system_version"] == version && read["findings"].is_null(),
            "{read}"
        );
        let encoded = run(&format!(
            "etcs encode --as balise M_VERSION={version} {BALISE_TEXT} {text}"
        ));
        assert_eq!(encoded.out.trim(), hex);
        assert_eq!(
            feed("etcs encode -", read.to_string().as_bytes())
                .out
                .trim(),
            hex
        );
        let wrapped = pack(&bits, 104);
        let wrapped = format!("{}\n{}", wrapped.split_at(60).0, wrapped.split_at(60).1);
        for paste in [&hex, &bits, hex.split_at(53).0, &wrapped] {
            let told = feed("etcs decode -", paste.as_bytes());
            assert!(
                told.status == 0
                    && told.out.starts_with("Balise telegram")
                    && told.err.contains("taken as a balise telegram"),
                "{told:?}"
            );
        }
        assert!(
            run(&format!("etcs decode --as message {hex}"))
                .out
                .starts_with("Message")
        );
    }
}

#[test]
fn a_loop_message_of_each_x_is_read_and_written() {
    for (version, start) in [
        ("1.0", "1 0010000"),
        ("2.1", "1 0100001"),
        ("3.0", "1 0110000"),
    ] {
        let hex = pack(
            &format!("{start} {LOOP} 11111110 10 0000000010111 {END}"),
            8,
        );
        let read = object(&format!("etcs decode --json {hex}"));
        assert!(
            read["medium"] == "loop"
                && words(&read).contains("NID_C=353 NID_LOOP=9 NID_PACKET=254"),
            "{read}"
        );
        let encoded = run(&format!(
            "etcs encode --as loop --system-version {version} NID_C=353 NID_LOOP=9 P254"
        ));
        assert_eq!(encoded.out.trim(), hex);
    }
}

#[test]
fn a_telegram_that_cannot_be_read_says_why() {
    for (bits, cause) in [
        (
            format!("1 0100000 {BALISE} {}", "0".repeat(166)),
            "packet 255",
        ),
        (format!("0 0100000 {BALISE}"), "Q_UPDOWN at bit 0"),
        (format!("1 1000000 {BALISE}"), "system version 4.0"),
        (format!("1 0100000 {LOOP}"), "Q_MEDIA at bit 8"),
    ] {
        let shown = run(&format!("etcs decode --as balise {}", pack(&bits, 27)));
        assert!(shown.status == 1 && shown.err.contains(cause), "{shown:?}");
    }
    let long = run(&format!(
        "etcs encode --as balise P72 X_TEXT={}",
        "a".repeat(90)
    ));
    assert!(
        long.status == 1 && long.err.contains("holds 830"),
        "{long:?}"
    );
}

#[test]
fn a_telegram_is_judged_by_the_rules_of_its_medium() {
    for (medium, text, clause) in [
        ("balise", "NID_C=1 NID_BG=10 P42 Q_RBC=1", None),
        ("balise", "P6 NID_VBCMK=1 P6 NID_VBCMK=2 P254 P254", None),
        ("balise", "P21 P136 P21", None),
        ("balise", "P21 P21", Some("8.4.1.4")),
        ("balise", "P6 P6", Some("8.4.1.4.9")),
        ("balise", "P254 P0", Some("8.4.2.3")),
        ("balise", "P15", Some("7.3.3.10")),
        ("balise", "P99", Some("7.3.3.4")),
        ("balise", "N_PIG=1", Some("7.5.1.81")),
        ("balise", "P12 L_SECTION=5", Some("7.4.2.3")),
        ("loop", "P13", None),
        ("loop", "P42", Some("7.3.3.10")),
    ] {
        let hex = run(&format!("etcs encode --as {medium} {text}")).out;
        let read = object(&format!("etcs decode --json --as {medium} {hex}"));
        assert_eq!(read["findings"][0]["clause"].as_str(), clause, "{text}");
    }
}
