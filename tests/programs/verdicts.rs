//! What `etcs test` makes of cases and findings, and how cases are chosen.

use crate::harness::{Outcome, Scratch, feed, notepad, run};
use serde_json::Value;

const CASES: &str = "
clause 3.5.5.2 Right\nid right\ngiven established\nsend 156\nexpect 39
clause 3.5.5.2 Wrong\nid wrong\ngiven established\nsend 156\nexpect 32 within 50ms
clause 3.5.5.2 Unprepared\nid unprepared\nconnect\nexpect 32 within 50ms\nthen\nsend 156
clause 3.5.5.2 Optional\nid optional\nneeds wings\nconnect
";

fn simulate(flags: &str) -> Outcome {
    feed(
        &format!("etcs test rbc - --simulate {flags}"),
        CASES.as_bytes(),
    )
}

fn objects(outcome: &Outcome) -> Vec<Value> {
    outcome
        .out
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn a_case_that_fails_before_then_is_inconclusive_and_the_summary_counts_all() {
    let outcome = simulate(r#"--json --summary --set "test.lacks=[\"wings\"]""#);
    let lines = objects(&outcome);
    let verdicts: Vec<_> = lines[..4]
        .iter()
        .map(|case| format!("{} {}", case["id"], case["verdict"]))
        .collect();
    assert_eq!(
        verdicts.join(", ").replace('"', ""),
        "right pass, wrong fail, unprepared inconclusive, optional skipped"
    );
    let counts = ["passed", "failed", "inconclusive", "skipped"].map(|key| lines[4][key].clone());
    assert_eq!(
        (outcome.status, &lines[4]["event"], counts),
        (1, &"summary".into(), [1; 4].map(Value::from))
    );
}

#[test]
fn cases_are_chosen_by_id_and_a_run_that_judges_none_fails() {
    for (flags, status, end) in [
        (
            "--only RIGHT,optional",
            0,
            "2 passed, 0 failed, 0 skipped\n",
        ),
        (
            "--skip wrong,unprepared",
            0,
            "2 passed, 0 failed, 0 skipped\n",
        ),
        (
            "--only unprepared",
            1,
            "0 passed, 0 failed, 0 skipped, 1 inconclusive\n",
        ),
        (
            "--only optional --set test.lacks=wings",
            1,
            "0 passed, 0 failed, 1 skipped\n",
        ),
        ("--only rihgt", 2, ""),
        ("--set test.lacks=wigns", 2, ""),
        ("--set test.allow=everything", 2, ""),
    ] {
        let outcome = simulate(flags);
        assert!(
            outcome.status == status && outcome.out.ends_with(end),
            "{flags}: {outcome:?}"
        );
    }
}

#[test]
fn every_built_in_case_has_an_id_of_its_own() {
    for equipment in ["obu", "rbc"] {
        let cases = objects(&run(&format!("etcs test {equipment} --list --json")));
        let ids: std::collections::BTreeSet<_> = cases
            .iter()
            .map(|case| case["id"].as_str().unwrap())
            .collect();
        assert!(ids.len() == cases.len() && ids.iter().all(|id| !id.contains(' ')));
    }
}

/// Message 24 has the stamp of the message before.
fn with_stale_stamps(clause: &str, flags: &str) -> Outcome {
    let text = format!(
        "clause {clause} Answer\ngiven established\nsend 129 $position P11\nexpect 24\n\
         clause 3.5.5.2 Skipped\ngiven established\nsend 129 $position P11\nexpect 24\nonly 1 = 2"
    );
    let adapter = "--adapter \"rbc {flags} --set \\\"fault=stamp=same message=24\\\"\"";
    feed(
        &format!("etcs test rbc - {adapter} {flags}"),
        text.as_bytes(),
    )
}

#[test]
fn a_finding_fails_only_the_case_for_its_clause_but_always_the_run() {
    let other = with_stale_stamps("3.18.3.4", "");
    assert!(
        other.status == 1 && other.out.ends_with("1 passed, 0 failed, 1 skipped\n"),
        "{other:?}"
    );
    assert_eq!(other.out.matches("stale T_TRAIN").count(), 1);
    assert!(other.out.contains("2 × 3.16.3.3."), "{}", other.out);
    assert!(
        with_stale_stamps("3.16.3.3", "")
            .out
            .ends_with("0 passed, 1 failed, 1 skipped\n")
    );
    assert_eq!(
        with_stale_stamps("3.18.3.4", "--set test.allow=[3.16.3.3]").status,
        0
    );
    assert_eq!(
        with_stale_stamps("3.18.3.4", "--baseline fixtures/formats/baseline-1.toml").status,
        0
    );
}

#[test]
fn with_a_baseline_only_news_fail_the_run() {
    let scratch = Scratch::new();
    let path = scratch.path("known.toml");
    assert_eq!(
        simulate(&format!("--skip unprepared --write-baseline {path}")).status,
        1
    );
    let saved = scratch.file(
        "saved.toml",
        notepad(&std::fs::read_to_string(&path).unwrap()),
    );
    assert_eq!(
        simulate(&format!("--skip unprepared --baseline {saved}")).status,
        0
    );
    let news = simulate(&format!("--baseline {saved}"));
    assert!(
        news.status == 1
            && news
                .err
                .contains("not in the baseline: inconclusive: unprepared")
    );
    assert_eq!(
        simulate("--baseline fixtures/formats/baseline-1.toml").status,
        0
    );
    let bad = scratch.file("bad.toml", "format = 1\n[[case]]\nverdict = 'fail'");
    assert!(
        simulate(&format!("--baseline {bad}"))
            .err
            .contains("line 2: a case needs an id")
    );
}

#[test]
fn a_failure_shows_the_nearest_message_and_its_differing_field_by_its_meaning() {
    let outcome = run("etcs test rbc fixtures/scenarios/near-miss.etcs --simulate");
    let nearest = "nearest is 24 General message [P65]";
    let field = "V_TSR is 16 (80 km/h), not 80 (400 km/h)";
    assert!(
        outcome.status == 1 && outcome.out.contains(nearest) && outcome.out.contains(field),
        "{outcome:?}"
    );
}

#[test]
fn the_units_message_159_tells_its_highest_version() {
    let case = b"only $test.highest >= 2.2\ngiven established";
    for (versions, word) in [
        ("1.1,2.0", "here that is 2.0"),
        ("2.1", "here that is 2.1"),
        ("2.3", "1 passed"),
    ] {
        let outcome = feed(
            &format!("etcs test obu - --adapter \"obu --system-versions {versions}\""),
            case,
        );
        assert!(outcome.out.contains(word), "{versions}: {outcome:?}");
    }
}

#[test]
fn a_case_about_macs_is_skipped_when_they_are_off() {
    let outcome = feed(
        "etcs test rbc - --adapter rbc --mac off",
        b"connect\nsend 155 with mac",
    );
    assert!(
        outcome.out.contains("it is about MACs, which are off"),
        "{outcome:?}"
    );
}

#[test]
fn a_run_that_cannot_start_leaves_the_earlier_reports() {
    let scratch = Scratch::new();
    let report = scratch.file("report.html", "earlier");
    let outcome = run(&format!("etcs test rbc --adapter ./none --html {report}"));
    assert_eq!(
        (outcome.status, std::fs::read_to_string(report).unwrap()),
        (2, "earlier".into())
    );
}

#[test]
fn an_acknowledgement_of_the_old_connection_stays_out_of_the_next_handshake() {
    // The tester's 146 waits for a new stamp, so one of these pauses makes it due in the handshake.
    let case = |pause| {
        format!(
            "clause 3.5.4.1 After {pause} ms\ngiven established\n\
             send 157 Q_STATUS=2 P0 NID_LRBG=unknown\nexpect 41 M_ACK=1\n\
             reset\nwait {pause}ms\nconnect\n"
        )
    };
    let cases: String = (1..10).map(case).collect();
    let outcome = feed("etcs test rbc - --simulate", cases.as_bytes());
    assert!(outcome.out.contains("9 passed, 0 failed"), "{outcome:?}");
}
