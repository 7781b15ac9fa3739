//! What users have stored opens whole. The state file has its test among the missions.

use crate::harness::{Daemon, run};

const FOLDER: &str = "fixtures/formats";

#[test]
fn stored_configurations_keep_every_value() {
    let entries = |text: &str| {
        let mut table = "";
        let lines = text.lines().map(|line| {
            table = if line.starts_with('[') { line } else { table };
            format!("{table} {line}")
        });
        lines.collect::<Vec<_>>()
    };
    for (program, stored) in [
        ("obu", include_str!("../../fixtures/formats/obu-1.toml")),
        ("rbc", include_str!("../../fixtures/formats/rbc-1.toml")),
    ] {
        let printed = entries(
            &run(&format!(
                "{program} --config {FOLDER}/{program}-1.toml --print-config"
            ))
            .out,
        );
        assert_eq!(
            entries(stored)
                .iter()
                .find(|entry| !printed.contains(entry)),
            None,
            "{program}"
        );
    }
}

#[test]
fn stored_keys_verify_a_stored_capture() {
    let outcome = run(&format!(
        "etcs decode {FOLDER}/capture-1.pcapng --keys {FOLDER}/keys-1.toml"
    ));
    // 30 messages, and three SaPDUs in each of two handshakes.
    assert_eq!(outcome.out.matches("(good)").count(), 36, "{outcome:?}");
}

#[test]
fn a_stored_event_log_is_judged_whole() {
    let outcome = run(&format!("etcs check {FOLDER}/events-1.jsonl"));
    let said = outcome.out + &outcome.err;
    assert!(
        said.contains("3.16.3.3.3: message 8") && said.contains("1 finding in 30 messages"),
        "{said}"
    );
}

#[test]
fn a_stored_scenario_runs() {
    let outcome = run(&format!(
        "etcs test obu {FOLDER}/scenario-1.etcs --simulate"
    ));
    assert!(
        outcome.out.contains("2 passed, 0 failed, 0 skipped"),
        "{outcome:?}"
    );
}

#[test]
fn a_stored_line_gives_its_balises_and_border() {
    let line = format!("--line {FOLDER}/line-1.toml");
    let (_rbc, address) = Daemon::rbc(&format!("--id 353:5 {line}"));
    let mut obu = Daemon::start(&format!("obu --rbc 353:5@{address} {line}"));
    obu.message(2);
    obu.command("speed 100");
    obu.expect(&["stored", "26210"]);
    obu.expect(&["there is no address for 353:6"]);
}

#[test]
fn a_stored_line_gives_its_signals_and_profiles() {
    let line = format!("--line {FOLDER}/line-with-signals.toml");
    let (mut rbc, address) = Daemon::rbc(&line);
    let _obu = Daemon::start(&format!("obu --rbc 1:1@{address} {line}"));
    rbc.message(3);
    rbc.command("status");
    rbc.expect(&["\"authority_end\":400", "\"id\":\"S2\""]);
}
