//! Sessions between `obu` and `rbc`, through faults and restarts.

use crate::harness::{Daemon, Scratch, run};
use std::io::{Read, Write};

fn pair(rbc_flags: &str, obu_flags: &str) -> (Daemon, Daemon, String) {
    let (mut rbc, address) = Daemon::rbc(rbc_flags);
    let mut obu = Daemon::start(&format!(
        "obu --rbc 1:1@{address} --set timers.retry_pause=50ms {obu_flags}"
    ));
    rbc.state("established");
    obu.state("established");
    (rbc, obu, address)
}

#[test]
fn the_demo_shows_a_whole_session() {
    let demo = run("etcs demo");
    assert_eq!(demo.status, 0, "{demo:?}");
    for part in [
        "sent 155",
        "received 32",
        "sent 159",
        "sent 156",
        "received 39",
        "connection released",
    ] {
        assert!(demo.out.contains(part), "{part}: {}", demo.out);
    }
    assert!(!demo.out.contains("FINDING"), "{}", demo.out);
}

#[test]
fn the_rbc_orders_the_end_and_once_exits_0() {
    let (mut rbc, mut obu, _) = pair("", "--once");
    rbc.command("status");
    assert_eq!(rbc.expect(&["\"status\""])["sessions"][0]["peer"], "1001");
    rbc.command("terminate 1001");
    obu.message(39);
    assert_eq!(obu.status(), Some(0));
    rbc.state("released");
}

#[test]
fn a_dropped_connection_comes_back_without_a_new_155() {
    let (mut rbc, mut obu, _) = pair("", "");
    rbc.command("drop 1001");
    obu.state("lost");
    obu.state("up");
    obu.command("terminate");
    rbc.message(39);
    assert_eq!(rbc.count(155), 1);
}

#[test]
fn a_killed_train_starts_a_new_session() {
    let (mut rbc, obu, address) = pair("", "--set clock=900000");
    drop(obu);
    rbc.state("lost");
    let _obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    rbc.state("established");
    assert!(
        rbc.log.iter().all(|event| event["event"] != "finding"),
        "{:?}",
        rbc.log
    );
}

#[test]
fn a_killed_rbc_gets_its_train_back() {
    let (rbc, mut obu, address) = pair("", "");
    drop(rbc);
    obu.state("failed");
    let mut rbc = Daemon::start(&format!("rbc --listen {address}"));
    obu.state("up");
    rbc.state("established");
}

#[test]
fn a_signal_terminates_the_session_and_a_second_one_does_not_wait() {
    let (mut rbc, mut obu, _) = pair("", "");
    obu.signal("TERM");
    obu.message(39);
    assert_eq!(obu.status(), Some(0));
    rbc.state("released");

    let (rbc, mut obu, _) = pair("", "--set timers.repetition=1h");
    rbc.signal("STOP");
    obu.signal("INT");
    obu.message(156);
    obu.signal("INT");
    assert_eq!(obu.status(), Some(0));
}

#[test]
fn once_exits_1_without_a_compatible_session_and_names_the_cause() {
    let scratch = Scratch::new();
    let cases = [
        (
            "--system-version 3.0".into(),
            "--system-versions 1.1,2.1".into(),
            "compatible with 3.0",
        ),
        (
            String::new(),
            format!("--keys {}", scratch.keys("*", '2', "")),
            "MAC error in AU2",
        ),
        (
            format!("--keys {}", scratch.keys("7", '4', "")),
            String::new(),
            "missing authentication key",
        ),
        (
            format!(
                "--keys {}",
                scratch.keys("*", '6', "valid_until = 2001-01-01")
            ),
            String::new(),
            "not currently valid",
        ),
        (String::new(), "--mac off".into(), "MAC error in AU3"),
        ("--id 1:2".into(), String::new(), "not the one called"),
    ];
    for (rbc_flags, obu_flags, cause) in cases {
        let (_rbc, address) = Daemon::rbc(&rbc_flags);
        let obu = run(&format!(
            "obu --once --rbc 1:1@{address} --set timers.retry_pause=10ms {obu_flags}"
        ));
        assert!(
            obu.status == 1 && obu.out.contains(cause),
            "{cause}: {obu:?}"
        );
    }
}

#[test]
fn garbage_from_one_peer_never_touches_a_train() {
    let (mut rbc, mut obu, address) = pair("", "");
    let mut stranger = std::net::TcpStream::connect(address).unwrap();
    stranger.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    let mut answer = Vec::new();
    stranger.read_to_end(&mut answer).unwrap();
    assert_eq!(answer[10..], [0x11, 127, 127]);
    rbc.expect(&["failed", "wrong ALE checksum"]);
    obu.command("terminate");
    obu.message(39);
    assert!(obu.log.iter().all(|event| event["state"] != "lost"));
}

#[test]
fn a_wrong_command_gets_one_line_and_the_end_of_input_stops_nothing() {
    let (mut rbc, address) = Daemon::rbc("");
    rbc.command("terminate 5");
    assert_eq!(rbc.expect(&["\"error\""])["text"], "train 5 has no session");
    drop(rbc.child.stdin.take());
    Daemon::start(&format!("obu --rbc 1:1@{address}")).state("established");
}

#[test]
fn a_refusal_of_the_recorded_evc_names_its_cure() {
    use std::io::Write;
    let packets: Vec<u8> = include_str!("../../fixtures/captures/mission_v2_1.jsonl")
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap())
        .filter(|line| line["from"] == "obu")
        .take(2)
        .flat_map(|line| etcs_protocol::hex::decode(line["ale_hex"].as_str().unwrap()).unwrap())
        .collect();
    for (flags, expected) in [
        ("", ["\"failed\"", "class of service 0", "--lenient"]),
        ("--lenient", ["\"failed\"", "all zeros", "--mac off"]),
        (
            "--lenient --mac off",
            ["connection", "\"up\"", "MACs are off"],
        ),
    ] {
        let (mut rbc, address) = Daemon::rbc(flags);
        let mut evc = std::net::TcpStream::connect(address).unwrap();
        evc.write_all(&packets).unwrap();
        rbc.expect(&expected);
    }
}

#[test]
fn a_message_that_only_a_lenient_train_would_take_names_the_flag() {
    let (mut rbc, address) = Daemon::rbc("");
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    obu.message(2);
    rbc.command("send 1001 24 P15");
    obu.expect(&["may not carry packet 15 (--lenient accepts that)"]);
}

#[test]
fn message_events_carry_their_fields_when_asked() {
    let (mut rbc, address) = Daemon::rbc("--set fields=true");
    let mut obu = Daemon::start(&format!("obu --engine 77 --rbc 1:1@{address}"));
    let fields = rbc.message(155)["fields"].clone();
    assert_eq!(fields[3]["name"], "NID_ENGINE");
    assert_eq!(fields[3]["value"], 77);
    assert!(obu.message(155).get("fields").is_none());
}
