//! `etcs proxy` between the real programs.

use crate::harness::{Daemon, Scratch, http, run};

const QUICK: &str = "--set timers.repetition=1s --set timers.retry_pause=50ms";

fn log_of(daemon: &Daemon) -> String {
    daemon
        .log
        .iter()
        .map(|event| format!("{event}\n"))
        .collect()
}

#[test]
fn a_handover_is_routed_by_the_called_identity_and_recorded_once() {
    let scratch = Scratch::new();
    let line = "[[balise]]\nid = '1:10'\nat = 0\n[[border]]\nat = 100\nfrom = '1:1'\nto = '1:2'\n";
    let line = scratch.file("line.toml", line);
    let capture = scratch.path("both.pcapng");
    let (mut first, one) = Daemon::rbc(&format!("--line {line}"));
    let (mut second, two) = Daemon::rbc(&format!("--line {line} --id 1:2 --system-version 3.0"));
    let (mut proxy, address) =
        Daemon::proxy(&format!("--rbc 1:1@{one} 1:2@{two} --capture {capture}"));
    let mut obu = Daemon::start(&format!(
        "obu --line {line} --rbc 1:1@{address} --rbc 1:2@{address} --set train.length=20"
    ));
    obu.message(3);
    obu.command("speed 600");
    first.state("released");
    obu.command("end-mission");
    second.state("released");
    proxy.expect(&["released", "\"local\":\"1:2\""]);
    proxy.command("quit");
    assert_eq!(proxy.status(), Some(0));

    let messages = |daemon: &Daemon, rbc: &str, direction: &str| -> Vec<String> {
        let events = daemon.log.iter();
        let own = events.filter(|event| event["local"] == rbc && event["direction"] == direction);
        own.map(|event| event["hex"].to_string()).collect()
    };
    let mut total = 0;
    for (rbc, id) in [(&first, "1:1"), (&second, "1:2")] {
        for direction in ["sent", "received"] {
            let expected = messages(rbc, id, direction);
            assert!(expected.len() > 2);
            assert_eq!(messages(&proxy, id, direction), expected);
            total += expected.len();
        }
    }
    assert_eq!(proxy.findings(), []);
    let established = "\"state\":\"established\",\"system_version\":\"3.0\"";
    assert!(log_of(&proxy).contains(established));
    for recording in [capture, scratch.file("log.jsonl", log_of(&proxy))] {
        let check = run(&format!("etcs check {recording}"));
        assert_eq!(check.out, format!("0 findings in {total} messages\n"));
        assert_eq!(check.status, 0, "{}", check.err);
    }
}

#[test]
fn faults_hit_either_direction_and_nobody_is_blamed_for_them() {
    let scratch = Scratch::new();
    let keys = format!("--keys {} {QUICK}", scratch.keys("*", '7', ""));
    let capture = scratch.path("faults.pcapng");
    let (mut rbc, address) = Daemon::rbc(&keys);
    let (mut proxy, address) = Daemon::proxy(&format!(
        "--rbc 1:1@{address} {keys} --capture {capture} --http 127.0.0.1:0 \
         --fault \"drop from=train message=156 times=1\""
    ));
    let web = proxy.address("http");
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address} {keys}"));
    rbc.message(132);
    obu.message(2);

    proxy.command("fault V_TRAIN=55km/h from=train times=1");
    proxy.expect(&["done", "V_TRAIN"]);
    obu.command("send 136 P0");
    let changed = loop {
        let report = rbc.expect(&["received"]);
        let fields = run(&format!("etcs decode {}", report["hex"])).out;
        if fields.contains("55 km/h") {
            break report;
        }
    };
    assert_eq!(changed["peer"], "1001");
    assert_eq!(rbc.findings(), []);

    let rule = "fault mac from=trackside message=24 times=1";
    assert_eq!(http(&web, "POST /api/command", rule).0, 200);
    rbc.command("send 1001 24");
    obu.expect(&["finding", "MAC"]);
    let chart = http(&web, "GET /api/chart", "").1;
    assert!(chart.contains("fault injected: V_TRAIN"), "{chart}");
    proxy.command("drop 1001");
    obu.state("lost");
    obu.state("up");
    rbc.state("up");
    rbc.command("terminate 1001");
    proxy.state("released");
    obu.message(39);
    rbc.message(39);
    assert_eq!([obu.count(156), rbc.count(156)], [2, 1]);
    proxy.command("quit");
    assert_eq!(proxy.status(), Some(0));

    assert_eq!(log_of(&proxy).matches("fault injected").count(), 3);
    assert_eq!(proxy.findings(), []);
    let of_log = run(&format!(
        "etcs check {}",
        scratch.file("log", log_of(&proxy))
    ));
    assert_eq!(of_log.status, 0, "{}", of_log.out);
    let of_capture = run(&format!("etcs check {capture} {keys}"));
    assert!(
        of_capture.out.starts_with("0 findings"),
        "{}",
        of_capture.out
    );
    assert!(of_capture.err.contains("injected faults into 2 connection"));
    assert_eq!(of_capture.status, 1);
}

#[test]
fn each_end_is_blamed_for_its_own_faults() {
    let (_rbc, address) = Daemon::rbc("--fault \"stamp=same message=8 times=1\"");
    let (mut proxy, address) = Daemon::proxy(&format!("--rbc 1:1@{address}"));
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    let finding = proxy.expect(&["finding"]);
    assert_eq!([&finding["peer"], &finding["local"]], ["1:1", "1001"]);
    assert!(finding["clause"].as_str().unwrap().starts_with("3.16.3."));
    obu.command("send 136 P0 Q_SCALE=3");
    proxy.expect(&["finding", "\"peer\":\"1001\"", "Q_SCALE"]);
}

#[test]
fn a_call_that_cannot_be_passed_on_says_why() {
    let (rbc, gone) = Daemon::rbc("");
    drop(rbc);
    let (mut proxy, address) = Daemon::proxy(&format!("--rbc 1:1@{gone}"));
    let mut lost = Daemon::start(&format!("obu --rbc 1:9@{address}"));
    proxy.expect(&["failed", "calls 1:9, and no --rbc has that identity"]);
    lost.state("failed");
    let mut refused = Daemon::start(&format!("obu --engine 7 --rbc 1:1@{address}"));
    proxy.expect(&["failed", "\"peer\":\"7\"", "at the trackside", "refused"]);
    refused.state("failed");
}

#[test]
fn a_wrong_call_is_refused_before_anything_connects() {
    let rbc = "--listen 127.0.0.1:0 --rbc 1:1@127.0.0.1:9";
    for (flags, cause) in [
        ("--listen 127.0.0.1:0".into(), "give the RBC"),
        (format!("{rbc} 1:1@127.0.0.1:10"), "1:1 is given twice"),
        (format!("{rbc} 1:2"), "no DNS server"),
        (format!("{rbc} 1:2@192.0.2.1"), "not a loopback address"),
        (
            "--listen 0.0.0.0:0 --rbc 1:1@127.0.0.1:9".into(),
            "--insecure",
        ),
        (format!("{rbc} --fault stamp"), "needs --keys"),
        (format!("{rbc} --fault \"drop from=rbc\""), "from=trackside"),
        (
            format!("{rbc} --fault \"drop from=train message=3\""),
            "never hit",
        ),
        (
            format!("{rbc} --fault \"drop from=train message=AR\""),
            "never hit",
        ),
        (format!("{rbc} --tls-side train"), "needs --tls-ca"),
        (format!("{rbc} --listen-cert a.pem"), "go together"),
    ] {
        let outcome = run(&format!("etcs proxy {flags}"));
        assert!(outcome.err.contains(cause), "{flags}: {}", outcome.err);
        assert_eq!(outcome.status, 2);
    }
    let outcome = run("rbc --listen 127.0.0.1:0 --fault \"drop from=train\"");
    assert!(outcome.err.contains("faults hit only what is sent"));
}

#[test]
fn a_handshake_that_fails_blames_only_a_mac_that_the_train_refuses_too() {
    let (scratch, other) = (Scratch::new(), Scratch::new());
    let right = format!("--keys {}", scratch.keys("*", '7', ""));
    let wrong = format!("--keys {}", other.keys("*", '3', ""));
    let fault = |rule| format!("--fault \"{rule}\"");
    for (keys, at_proxy, at_rbc, told, findings) in [
        (&*wrong, fault("mac message=AU3"), "", "not theirs", 0),
        (&wrong, fault("refuse"), "", "not theirs", 0),
        (&wrong, "".into(), "refuse message=AR", "not theirs", 0),
        (&right, "".into(), "mac message=AU2", "error in AU2", 1),
        ("", "".into(), "mac message=AU2", "were not checked", 0),
        (&right, fault("identity message=AU1"), "", "got to", 0),
        (&right, fault("identity message=AU2"), "", "got to", 0),
    ] {
        let at_rbc = if at_rbc.is_empty() {
            "drop train=9"
        } else {
            at_rbc
        };
        let (_rbc, address) = Daemon::rbc(&format!("{right} {}", fault(at_rbc)));
        let (mut proxy, address) = Daemon::proxy(&format!("--rbc 1:1@{address} {keys} {at_proxy}"));
        let pause = "--set timers.retry_pause=60s";
        let _obu = Daemon::start(&format!("obu --rbc 1:1@{address} {right} {pause}"));
        proxy.expect(&["failed", "\"peer\":\"1001\"", "\"local\":\"1:1\""]);
        let log = log_of(&proxy);
        assert!(log.contains(told), "{log}");
        assert_eq!(proxy.findings().len(), findings, "{log}");
    }
}

#[test]
fn a_train_that_was_told_another_version_is_not_blamed_in_the_recordings() {
    let scratch = Scratch::new();
    let capture = scratch.path("version.pcapng");
    let (_rbc, address) = Daemon::rbc("--mac off");
    let (mut proxy, address) = Daemon::proxy(&format!(
        "--rbc 1:1@{address} --mac off --capture {capture} --fault \"M_VERSION=1.0 message=32\""
    ));
    let _obu = Daemon::start(&format!("obu --mac off --rbc 1:1@{address}"));
    proxy.message(129);
    proxy.command("quit");
    assert_eq!(proxy.status(), Some(0));
    for recording in [capture, scratch.file("log.jsonl", log_of(&proxy))] {
        let check = run(&format!("etcs check --mac off {recording}"));
        assert!(check.out.starts_with("0 findings"), "{}", check.out);
    }
}
