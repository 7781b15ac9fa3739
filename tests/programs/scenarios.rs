//! What the writer of a scenario is told: the names to use, and mistakes in the file.

use crate::harness::{Outcome, Scratch, feed, run};

fn objects(outcome: &Outcome) -> Vec<serde_json::Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    outcome.out.lines().map(parse).collect()
}

#[test]
fn the_list_shows_states_and_variables_but_keeps_standard_output_for_cases() {
    let list = run("etcs test obu --list");
    assert!(list.out.lines().all(|line| line.ends_with(']')));
    for name in [
        "given authority ",
        "shows life ",
        "$group ",
        "$seen ",
        "$test.quiet ",
    ] {
        assert!(list.err.contains(name), "{name}");
    }
    let json = run("etcs test obu --list --json");
    assert_eq!(objects(&json).len(), list.out.lines().count());
    assert_eq!(json.err, "");
}

#[test]
fn every_listed_name_is_known_to_scenarios_and_is_in_the_manual() {
    let manual = include_str!("../../docs/scenarios.md");
    for equipment in ["obu", "rbc"] {
        let call = format!("etcs test {equipment} --list");
        let mut scenario = "given mission\n".to_owned();
        for term in objects(&run(&format!("{call} --vocabulary --json"))) {
            let [kind, name, text] =
                ["kind", "name", "text"].map(|key| term[key].as_str().unwrap());
            if kind == "setting" {
                continue;
            }
            let row = format!("| `{name}` | {text} |");
            assert!(!text.is_empty() && manual.contains(&row), "{row}");
            let name = name.replace("NAME", "data").replace("FIELD", "T_TRAIN");
            let step = if kind == "variable" { "do " } else { "" };
            scenario += &format!("{step}{name}\n");
        }
        let outcome = feed(&format!("{call} -"), scenario.as_bytes());
        assert_eq!(outcome.status, 0, "{outcome:?}");
    }
}

#[test]
fn a_mistyped_word_in_a_condition_is_an_error_with_its_place() {
    let mistakes = [
        ("if $seen = yse: close", "expected yes or no"),
        ("if yse != $data.P11: close", "expected yes or no"),
        ("if $seen = $wrong: close", "expected yes or no"),
        ("if $seen = $version: close", "cannot be compared"),
        ("b: repeat 2: if $seen = true: close", "expected yes or no"),
        (
            "if $mobiles = 2: only $seen = on else why",
            "expected yes or no",
        ),
        ("if seen = yes: close", "starts with $"),
        ("if version = 2.1: close", "starts with $"),
        ("if $version = new: close", "like with like"),
        ("if trip = $M_MODE: close", "expected a number"),
        ("if $test.lrbg = unkown: close", "or unknown"),
        ("if $test.balise_bits = flase: close", "is never \"flase\""),
        ("if $test.quiet = 5000ms: close", "write it as 5s"),
        ("checks", "$dta.p11 is not known"),
    ];
    let start = "let wrong = yse\ndefine checks\nif $dta.P11 = yes: close\nend\ngiven started\n";
    for (line, cause) in mistakes {
        let outcome = feed(
            "etcs test obu - --simulate",
            format!("{start}{line}").as_bytes(),
        );
        assert!(
            outcome.status == 2 && outcome.err.contains("line 6: ") && outcome.err.contains(cause),
            "{line}: {outcome:?}"
        );
    }
}

#[test]
fn a_condition_that_is_only_false_leaves_its_step_out() {
    let scenario = "let pace = fast\ngiven established\nif $pace = slow: expect 150\n\
        if $test.lrbg = 1:10: expect 150\nif $SEEN = Yes: expect 150\nif 1 = 2: expect 150\n\
        if $test.quiet != 5s: expect 150\nif $test.balise_bits = true: expect 150";
    let outcome = feed("etcs test obu - --simulate", scenario.as_bytes());
    assert_eq!(outcome.status, 0, "{outcome:?}");
}

#[test]
fn a_legacy_code_page_gets_one_warning_with_the_file_the_line_and_the_cure() {
    let scratch = Scratch::new();
    let text = b"# f\xfcr uns\nclause 3.5 \x84T\xfcr\x93 \x96 5 \x80\nwait 1s # sp\xe4ter\n";
    let path = scratch.file("old.etcs", text);
    let outcome = run(&format!("etcs test obu --list {path}"));
    assert_eq!(outcome.out, "3.5 „Tür“ – 5 €\n");
    assert!(
        outcome
            .err
            .starts_with(&format!("{path}: line 2: warning: "))
            && outcome.err.ends_with("save it as UTF-8\n")
            && outcome.err.lines().count() == 1,
        "{outcome:?}"
    );
}

#[test]
fn every_kind_of_text_file_warns_of_a_guess() {
    let scratch = Scratch::new();
    let files: [(&str, &[u8]); 5] = [
        ("rbc --print-config --config", b"\nid = '1:1' # K\xf6ln"),
        ("etcs decode", b"\n2002c00000fa1fffffe840 # K\xf6ln"),
        (
            "etcs check",
            b"{\"event\":\"done\"}\n{\"event\":\"note\",\"text\":\"K\xf6ln\"}",
        ),
        ("etcs test obu --list", b"\nwait 1s # K\xf6ln"),
        // UTF-16 with half of a surrogate pair.
        ("etcs test obu --list", b"\xff\xfe\n\0x\0\x00\xd8"),
    ];
    for (call, content) in files {
        let path = scratch.file("input", content);
        let outcome = run(&format!("{call} {path}"));
        let warning = format!("{path}: line 2: warning: ");
        assert!(outcome.err.contains(&warning), "{call}: {outcome:?}");
    }
}
