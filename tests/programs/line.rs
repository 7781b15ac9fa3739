//! The scenarios and recordings in which a train or an RBC once fell short of the standard.

use crate::harness::{Scratch, notepad, run};

fn passes(arguments: &str, summary: &str) {
    let outcome = run(&format!("etcs test {arguments}"));
    assert!(
        outcome.status == 0 && outcome.out.contains(summary),
        "{}{}",
        outcome.out,
        outcome.err
    );
}

#[test]
fn the_train_passes_its_scenarios() {
    passes(
        "obu fixtures/scenarios/obu.etcs --simulate",
        "6 passed, 0 failed",
    );
    passes(
        "obu fixtures/scenarios/obu.etcs --simulate --mobiles 1",
        "4 passed, 0 failed",
    );
    passes(
        "obu fixtures/scenarios/obu-x1.etcs --simulate --system-version 1.0",
        "1 passed, 0 failed",
    );
    passes(
        "obu fixtures/scenarios/long-text.etcs --simulate",
        "1 passed, 0 failed",
    );
}

#[test]
fn the_rbc_passes_its_scenarios() {
    passes(
        "rbc fixtures/scenarios/rbc.etcs --simulate",
        "4 passed, 0 failed",
    );
    for (file, flags, count) in [
        ("rbc-line", "--line fixtures/scenarios/line.toml", 3),
        ("rbc-reject", "--set mission.start=reject", 1),
        ("rbc-contact", "--set mission.t_nvcontact=4", 1),
    ] {
        let arguments =
            format!("rbc fixtures/scenarios/{file}.etcs --adapter \"rbc {{flags}} {flags}\"");
        passes(&arguments, &format!("{count} passed, 0 failed"));
    }
}

#[test]
fn at_x_1_the_group_in_message_41_blames_nobody() {
    let outcome = run("etcs check fixtures/scenarios/x1.jsonl");
    assert_eq!(outcome.status, 0, "{outcome:?}");
}

#[test]
fn a_real_trains_trip_is_a_finding_only_where_it_went_unanswered() {
    let check = |name| run(&format!("etcs check --json --mac off fixtures/live/{name}"));
    let unanswered = check("trip-unanswered.pcapng").out;
    let trip = unanswered
        .lines()
        .find(|line| line.contains("5.11.2.2"))
        .unwrap();
    assert!(trip.contains("\"peer\":\"1:1\""), "{trip}");
    // That train has faults of its own, which show that the file was read.
    let answered = check("trip-answered.pcapng").out;
    assert!(answered.contains("\"to\":\"1:1\""), "{answered}");
    assert!(!answered.contains("\"peer\":\"1:1\""), "{answered}");
}

#[test]
fn a_bad_line_file_is_refused_with_its_line() {
    let text = "[[on_sight]]\nfrom = 100\nto = 300\n\n[[on_sight]]\nfrom = 200\nto = 400\n";
    let scratch = Scratch::new();
    let path = scratch.file("line.toml", notepad(text));
    for program in ["rbc --listen 127.0.0.1:0", "obu --idle"] {
        let outcome = run(&format!("{program} --line {path}"));
        assert!(
            outcome.status == 2 && outcome.err.contains("line 6"),
            "{outcome:?}"
        );
    }
}
