//! `etcs decode` and `etcs encode`.

use crate::harness::{Scratch, feed, notepad, run};
use serde_json::Value;

fn objects(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn every_recorded_message_decodes_and_encodes_back() {
    let mut messages = 0;
    for path in std::fs::read_dir("fixtures/captures")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == "pcap")
    {
        let listed = objects(&std::fs::read_to_string(path.with_extension("jsonl")).unwrap());
        let listed: Vec<_> = listed
            .iter()
            .filter_map(|line| line["message_hex"].as_str())
            .collect();
        let decoded = run(&format!("etcs decode --json {}", path.display()));
        let mut shown = objects(&decoded.out);
        assert_eq!(
            shown
                .iter()
                .map(|object| object["hex"].as_str().unwrap())
                .collect::<Vec<_>>(),
            listed,
            "{path:?}"
        );
        assert!(
            shown.iter().all(|object| object["error"].is_null())
                || path.ends_with("rbc_errors.pcap"),
            "{decoded:?}"
        );
        for object in &mut shown {
            object["hex"] = "00".into();
        }
        let encoded = feed(
            "etcs encode -",
            shown
                .iter()
                .map(|object| format!("{object}\n"))
                .collect::<String>()
                .as_bytes(),
        );
        assert_eq!(
            (encoded.status, encoded.out.lines().collect::<Vec<_>>()),
            (0, listed),
            "{path:?}"
        );
        messages += shown.len();
    }
    assert!(messages > 250, "{messages}");
}

#[test]
fn the_recorded_evcs_malformed_messages_are_reported() {
    let shown = objects(&run("etcs decode --json fixtures/captures/mission_v2_0.pcap").out);
    let clause = |number: u8| {
        shown
            .iter()
            .find(|object| object["nid_message"] == number)
            .unwrap()["findings"]
            .to_string()
    };
    assert!(
        clause(159).contains("7.5.1.49") && clause(129).contains("may not carry packet 5"),
        "{} {}",
        clause(159),
        clause(129)
    );
}

#[test]
fn the_json_has_the_documented_shape() {
    let out = run("etcs decode --json 2002c00000fa1fffffe840").out;
    let start = concat!(
        r#"{"nid_message":32,"name":"RBC/RIU System Version","#,
        r#""direction":"track-to-train","hex":"2002c00000fa1fffffe840","#,
        r#""padding":"000000","fields":[{"name":"NID_MESSAGE","offset":0,"bits":8,"value":32"#
    );
    assert!(out.starts_with(start), "{out}");
    assert!(
        out.trim()
            .ends_with(r#"{"name":"M_VERSION","offset":75,"bits":7,"value":33,"meaning":"2.1"}]}"#),
        "{out}"
    );
    assert!(
        run("etcs decode --json 1806000059c84b080ca5501c4b08003fffffffffffffffe0")
            .out
            .contains(r#""bits":64,"value":"ffffffffffffffff""#)
    );
}

#[test]
fn the_text_form_gives_a_recorded_message() {
    let encoded = run(
        "etcs encode 24 T_TRAIN=91937 NID_LRBG=353:101 P42 Q_RBC=0 NID_C=353 NID_RBC=1 \
         Q_SLEEPSESSION=0",
    );
    assert_eq!(
        encoded.out,
        "1806000059c84b080ca5501c4b08003fffffffffffffffe0\n"
    );
}

#[test]
fn a_bad_line_is_named_and_the_others_are_decoded() {
    let scratch = Scratch::new();
    let text = "# a comment\n9B:02:80:00:00:FA:00:00:FA:40 // 155\n\n2002c00000fa1fffff\nzz\n\
     0x20 0x02 c0 00 00 fa 1f ff ff e8 40\n";
    let file = scratch.file("hex.txt", notepad(text));
    let decoded = run(&format!("etcs decode {file}"));
    assert_eq!(decoded.status, 1);
    assert!(
        decoded.err.contains("line 4: NID_LRBG at bit 51")
            && decoded.err.contains("line 5: column 1"),
        "{decoded:?}"
    );
    assert!(
        decoded.out.contains("Message 155") && decoded.out.contains("33  2.1"),
        "{decoded:?}"
    );

    let encoded = feed(
        "etcs encode -",
        b"155\n24 M_ACK=2\n\
          {\n \"fields\": [{\"name\": \"M_ACK\", \"bits\": 1, \"value\": 2}]\n}\n156\n",
    );
    assert_eq!((encoded.status, encoded.out.lines().count()), (1, 2));
    assert!(
        encoded.err.contains("line 2: M_ACK at bit 50")
            && encoded
                .err
                .contains("line 3: M_ACK at bit 0: 2 does not fit"),
        "{encoded:?}"
    );
    assert_eq!(run("etcs decode missing.pcap").status, 2);
}

#[test]
fn a_peers_text_stays_text() {
    let hex = feed("etcs encode -", br#"24 P72 X_TEXT="\x1b[2J\x9b\xfc""#).out;
    assert!(
        run(&format!("etcs decode {hex}"))
            .out
            .contains(r#""\u{1b}[2J\u{9b}ü""#)
    );
}

#[test]
fn a_cut_off_capture_gives_what_it_holds() {
    let decoded = feed(
        "etcs decode -",
        &std::fs::read("fixtures/captures/mission_v2_1.pcap").unwrap()[..3000],
    );
    assert!(
        decoded.status == 1
            && decoded.out.contains("Message 159")
            && decoded.out.contains("ALE    type 1"),
        "{decoded:?}"
    );
    assert!(
        decoded.err.contains("cut off or damaged after packet") && decoded.err.contains("octet"),
        "{}",
        decoded.err
    );
}
