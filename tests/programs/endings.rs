//! Verdicts when the bench is paused, or when a connection or recording ends too soon.

use crate::harness::{Daemon, Scratch, run};
use std::thread::sleep;
use std::time::Duration;

const QUICK: &str = "--set timers.repetition=1s";

/// An RBC, a proxy that records, and a train that has had its first answer in Staff Responsible.
fn trio(flags: &str, capture: &str) -> [Daemon; 3] {
    let (rbc, address) = Daemon::rbc(flags);
    let (mut proxy, address) =
        Daemon::proxy(&format!("--rbc 1:1@{address} --capture {capture} {flags}"));
    let obu = Daemon::start(&format!("obu --rbc 1:1@{address} {flags}"));
    proxy.message(2);
    proxy.message(136);
    [rbc, proxy, obu]
}

fn quit(daemon: &mut Daemon) {
    daemon.command("quit");
    assert_eq!(daemon.status(), Some(0));
}

#[test]
fn nobody_is_blamed_for_a_pause_of_the_proxy() {
    let scratch = Scratch::new();
    let capture = scratch.path("paused.pcapng");
    let [mut rbc, mut proxy, mut obu] = trio(QUICK, &capture);
    rbc.signal("STOP");
    obu.command("terminate");
    proxy.message(156);
    // The answer, and the repetitions, now wait in the proxy's sockets.
    proxy.signal("STOP");
    rbc.signal("CONT");
    rbc.message(39);
    sleep(Duration::from_millis(2500));
    proxy.signal("CONT");
    proxy.expect(&["an unplanned pause"]);
    proxy.message(39);
    quit(&mut proxy);
    assert_eq!(proxy.findings(), []);

    let check = run(&format!("etcs check {capture} {QUICK}"));
    assert!(check.out.starts_with("0 findings"), "{check:?}");
    assert_eq!(check.status, 1, "the pause leaves a part unjudged");
}

#[test]
fn an_answer_that_never_came_is_overdue_in_the_capture_too() {
    let scratch = Scratch::new();
    let capture = scratch.path("hung.pcapng");
    let [rbc, mut proxy, mut obu] = trio(QUICK, &capture);
    rbc.signal("STOP");
    obu.command("terminate");
    proxy.message(156);
    // Nothing more passes, so only the end of the recording can show how long the RBC was silent.
    obu.signal("STOP");
    proxy.expect(&["not answered by 39"]);
    quit(&mut proxy);

    let check = run(&format!("etcs check {capture} {QUICK}"));
    assert!(check.out.contains("156 is not answered by 39"), "{check:?}");
    let patient = run(&format!(
        "etcs check {capture} --set timers.repetition=1000s"
    ));
    assert!(patient.err.contains("156 has no answer yet"), "{patient:?}");
}

#[test]
fn a_verdict_that_a_lost_connection_prevents_is_not_dropped_in_silence() {
    let scratch = Scratch::new();
    let capture = scratch.path("cut.pcapng");
    let [mut rbc, mut proxy, _obu] = trio("", &capture);
    // Past the time in which it could have crossed the report of the mode.
    sleep(Duration::from_millis(2200));
    // Only a train in Post Trip takes message 6 (4.8.4).
    rbc.command("send 1001 6");
    proxy.message(6);
    proxy.command("drop 1001");
    proxy.expect(&["\"note\"", "message 6 is unjudged"]);
    quit(&mut proxy);

    let check = run(&format!("etcs check {capture}"));
    assert!(check.err.contains("message 6 is unjudged"), "{check:?}");
}

#[test]
fn a_capture_in_which_no_handshake_succeeds_does_not_pass() {
    let scratch = Scratch::new();
    let capture = scratch.path("refused.pcapng");
    let keys = scratch.keys("*", '7', "");
    let (mut rbc, address) = Daemon::rbc(&format!("--keys {keys} --capture {capture}"));
    let _obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    rbc.state("failed");
    quit(&mut rbc);

    let check = run(&format!("etcs check {capture} --keys {keys} --json"));
    assert_eq!((check.out.as_str(), check.status), ("", 1));
    assert!(
        check.err.contains("no safe connection came up"),
        "{check:?}"
    );
}
