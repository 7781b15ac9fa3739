//! `etcs load`.

use crate::harness::{Daemon, command, run};
use serde_json::Value;
use std::io::Read;
use std::time::Duration;

fn load(address: &str, flags: &str) -> (i32, Value) {
    let outcome = run(&format!("etcs load --json --rbc 1:1@{address} {flags}"));
    (outcome.status, serde_json::from_str(&outcome.out).unwrap())
}

#[test]
fn its_counts_are_those_that_the_rbc_has_seen() {
    let (mut rbc, address) = Daemon::rbc("");
    let (status, results) = load(
        &address,
        "--trains 20 --engine 500 --ramp 200ms --interval 200ms --duration 2s",
    );
    assert_eq!(
        (status, &results["established"], &results["lost"]),
        (0, &20.into(), &0.into()),
        "{results}"
    );
    for _ in 0..20 {
        rbc.state("terminated");
    }
    assert!(rbc.log.iter().any(|event| event["peer"] == "519"));
    // A train's first request belongs to its start of mission.
    assert_eq!(
        [&results["reports"], &results["answers"]],
        [&Value::from(rbc.count(132) - 20); 2]
    );
    assert!(results["answers"].as_u64().unwrap() > 20 && results["handshakes"] == 20);
}

#[test]
fn the_text_names_a_failure_and_the_status_is_1() {
    let (_rbc, address) = Daemon::rbc("--id 1:2");
    let outcome = run(&format!(
        "etcs load --rbc 1:1@{address} --trains 3 --ramp 0 --duration 2s"
    ));
    assert!(
        outcome.status == 1 && outcome.out.contains("3 never had a session"),
        "{outcome:?}"
    );
    assert!(
        outcome.out.contains("(8/4)") && outcome.err.contains("0 of 3 trains in session"),
        "{outcome:?}"
    );
    assert_eq!(
        run(&format!("etcs load --rbc 1:1@{address} --trains 0")).status,
        2
    );
}

#[test]
fn a_stall_of_either_program_shows_in_the_latency() {
    for own_stall in [false, true] {
        let (mut rbc, address) = Daemon::rbc("");
        let flags = "--trains 1 --ramp 0 --interval 100ms --duration 3s";
        let mut load = command(&format!("etcs load --json --rbc 1:1@{address} {flags}"))
            .spawn()
            .unwrap();
        for _ in 0..2 {
            rbc.message(132);
        }
        let stalled = if own_stall { &load } else { &rbc.child };
        crate::harness::signal(stalled, "STOP");
        std::thread::sleep(Duration::from_secs(1));
        crate::harness::signal(stalled, "CONT");
        let results: Value = serde_json::from_reader(load.stdout.take().unwrap()).unwrap();
        load.wait().unwrap();
        // Some ten reports fell due in the stall, and each counts from then.
        assert!(
            results["latency_ms"]["p90"].as_f64().unwrap() > 500.0,
            "{results}"
        );
    }
}

#[test]
fn cut_connections_resume_without_a_new_session() {
    let (mut rbc, address) = Daemon::rbc("");
    let (status, results) = load(&address, "--trains 10 --ramp 0 --cut 2s --duration 4s");
    assert_eq!(
        [&results["cut"], &results["resumed"], &results["handshakes"]],
        [10, 10, 20],
        "{results}"
    );
    for _ in 0..10 {
        rbc.state("terminated");
    }
    assert_eq!((status, rbc.count(155)), (0, 10));
}

#[test]
fn cycles_open_and_end_that_many_sessions() {
    let (mut rbc, address) = Daemon::rbc("");
    let (status, results) = load(
        &address,
        "--trains 5 --ramp 0 --cycles 40 --set timers.retry_pause=1ms",
    );
    assert_eq!((status, &results["terminated"]), (0, &40.into()));
    for _ in 0..40 {
        rbc.message(39);
    }
    assert_eq!(rbc.count(155), 40);
}

#[test]
fn unanswered_reports_and_missing_cycles_fail_the_run() {
    let (mut rbc, address) = Daemon::rbc("");
    let flags = "--trains 1 --ramp 0 --interval 100ms --duration 2s --set timers.repetition=300ms";
    let running = command(&format!("etcs load --json --rbc 1:1@{address} {flags}"))
        .spawn()
        .unwrap();
    for _ in 0..2 {
        rbc.message(132);
    }
    drop(rbc);
    let output = running.wait_with_output().unwrap();
    let results: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        output.status.code() == Some(1) && results["unanswered"].as_u64() > Some(0),
        "{results}"
    );

    let (_rbc, address) = Daemon::rbc("");
    let (status, results) = load(&address, "--trains 1 --ramp 0 --cycles 1000 --duration 1s");
    assert!(
        status == 1 && results["terminated"].as_u64() < Some(1000),
        "{results}"
    );
}

#[test]
fn an_rbc_that_gives_no_usable_authority_or_forgets_its_sessions_fails_the_run() {
    for (fault, cut, count) in [
        ("--fault \"drop message=2\"", "", "never_authorised"),
        ("--fault \"stamp=old message=2\"", "", "never_authorised"),
        ("--set limits.held_sessions=0", "--cut 1s", "restarted"),
    ] {
        let (_rbc, address) = Daemon::rbc(fault);
        let flags =
            format!("--trains 2 --ramp 0 --duration 2500ms --set timers.repetition=500ms {cut}");
        let (status, results) = load(&address, &flags);
        assert!(status == 1 && results[count] == 2, "{fault}: {results}");
    }
}

#[test]
fn a_stall_at_the_start_or_over_the_end_shows() {
    let (mut rbc, address) = Daemon::rbc("");
    let flags = "--trains 1 --ramp 0 --interval 100ms --duration 3s";
    crate::harness::signal(&rbc.child, "STOP");
    let mut load = command(&format!("etcs load --json --rbc 1:1@{address} {flags}"));
    let mut load = load.stderr(std::process::Stdio::piped()).spawn().unwrap();
    // Its first line of progress comes after a second.
    load.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    crate::harness::signal(&rbc.child, "CONT");
    for _ in 0..2 {
        rbc.message(132);
    }
    crate::harness::signal(&load, "STOP");
    std::thread::sleep(Duration::from_secs(3));
    crate::harness::signal(&load, "CONT");
    let results: Value = serde_json::from_slice(&load.wait_with_output().unwrap().stdout).unwrap();
    assert!(
        results["start_ms"]["max"].as_f64() > Some(900.0),
        "{results}"
    );
    assert!(
        results["latency_ms"]["p90"].as_f64() > Some(2000.0),
        "{results}"
    );
}
