//! The JSON API of `--http`.

use crate::harness::{Daemon, eventually, http, run};
use serde_json::Value;
use std::io::{Read, Write};

fn get(address: &str, path: &str) -> Value {
    serde_json::from_str(&http(address, &format!("GET {path}"), "").1).unwrap()
}

#[test]
fn status_events_commands_and_metrics_are_served() {
    let (mut rbc, address) = Daemon::rbc("--http 127.0.0.1:0");
    let web = rbc.address("http");
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address} --http 127.0.0.1:0"));
    let train = obu.address("http");
    obu.message(2);
    assert_eq!(get(&web, "/api/status")["sessions"][0]["peer"], "1001");
    assert_eq!(get(&train, "/api/status")["engine"], 1001);
    eventually(|| (get(&web, "/api/trains")["trains"][0]["state"] == "established").then_some(()));
    let metrics = http(&web, "GET /metrics", "").1;
    assert!(
        metrics.contains("\netcs_sessions 1\n")
            && metrics.contains("\netcs_connections_total{state=\"up\"} 1\n")
    );
    let events = get(&web, "/api/events");
    assert_eq!(
        (&events["events"][0]["event"], &events["missed"]),
        (&"listening".into(), &0.into())
    );
    assert_eq!(
        get(&web, "/api/events?since=3")["events"][0],
        events["events"][3]
    );
    assert_eq!(
        http(&web, "POST /api/command", "terminate 5"),
        (400, r#"{"error":"train 5 has no session"}"#.into())
    );
    assert_eq!(
        http(&web, "POST /api/command", r#"{"command":"terminate 1001"}"#),
        (200, r#"{"result":null}"#.into())
    );
    obu.state("terminated");
}

#[test]
fn foreign_requests_long_bodies_and_open_addresses_are_refused() {
    let (mut rbc, _) = Daemon::rbc("--http 127.0.0.1:0");
    let web = rbc.address("http");
    let requests = [
        ("GET /api/status\nHost: evil.example", 403),
        ("GET /\nHost: localhost.evil.example", 403),
        ("POST /api/command\nOrigin: http://evil.example", 403),
        ("POST /api/command\nOrigin: http://127.0.0.1:1", 403),
        ("POST /api/command\nOrigin: null", 403),
        ("POST /api/command\nContent-Length: 99999999", 413),
        ("GET /api/command", 405),
        ("GET /api/events?since=x", 400),
        ("GET /nothing", 404),
        (&format!("GET /api/status\nOrigin: http://{web}"), 200),
    ];
    for (head, status) in requests {
        assert_eq!(http(&web, head, "").0, status, "{head}");
    }
    let outcome = run("rbc --listen 127.0.0.1:0 --http 0.0.0.0:0");
    assert!(outcome.status == 2 && outcome.err.contains("--insecure"));
}

#[test]
fn stalled_clients_lock_nobody_out() {
    let (mut rbc, _) = Daemon::rbc("--http 127.0.0.1:0 --set limits.http_connections=4");
    let web = rbc.address("http");
    let _stalled: Vec<_> = (0..20)
        .map(|_| std::net::TcpStream::connect(&web).unwrap())
        .collect();
    assert_eq!(get(&web, "/api/status")["id"], "1:1");
}

#[test]
fn a_head_has_at_most_64_kib() {
    let (mut rbc, _) = Daemon::rbc("--http 127.0.0.1:0");
    let web = rbc.address("http");
    for (octets, status) in [(65_536, "200"), (65_537, "431"), (100_000, "431")] {
        let start = format!("GET /metrics HTTP/1.1\r\nHost: {web}\r\nPadding: ");
        let padding = "x".repeat(octets - start.len() - 4);
        let mut stream = std::net::TcpStream::connect(&web).unwrap();
        // The server may refuse and close before it has taken everything.
        let _ = stream.write_all(format!("{start}{padding}\r\n\r\n").as_bytes());
        let mut answer = [0; 12];
        stream.read_exact(&mut answer).unwrap();
        assert_eq!(answer, format!("HTTP/1.1 {status}").as_bytes(), "{octets}");
    }
}

#[test]
fn layouts_are_served() {
    let (mut rbc, _) = Daemon::rbc("--http 127.0.0.1:0");
    let web = rbc.address("http");
    let layouts = get(&web, "/api/explain?what=P65&version=2.1");
    assert!(layouts.to_string().contains("V_TSR"), "{layouts}");
    assert_eq!(http(&web, "GET /api/explain?version=9.9", "").0, 400);
}

#[test]
fn the_live_demo_serves_every_end_until_it_is_interrupted() {
    let mut demo = Daemon::start("etcs demo line --http 127.0.0.1:0");
    let web = demo.address("http");
    let train = || get(&web, "/api/status?end=2");
    eventually(|| (train()["mode"] == "FS").then_some(()));
    assert_eq!(get(&web, "/api/status?end=1")["id"], "1:2");
    assert_eq!(http(&web, "GET /api/status?end=9", "").0, 404);
    assert_eq!(http(&web, "POST /api/command", "stop 1001").0, 200);
    eventually(|| (train()["mode"] == "PT").then_some(()));
    // Both ends tell of each message, and the chart must draw it once.
    let is_first =
        |row: &&Value| row["train"] == "1001" && row["label"].as_str().unwrap().starts_with("155");
    let drawn = eventually(|| {
        let chart = get(&web, "/api/chart");
        let rows = chart["rows"].as_array().unwrap();
        (rows.len() > 5).then(|| rows.iter().filter(is_first).count())
    });
    assert_eq!(drawn, 1);
    demo.signal("INT");
    assert_eq!(demo.status(), Some(0));
    assert_eq!(run("etcs demo handover --http 127.0.0.1:0").status, 2);
}

#[test]
fn a_crowded_rbc_is_asked_for_its_status_only_on_request() {
    let (mut rbc, address) = Daemon::rbc("--http 127.0.0.1:0 --quiet --line examples/line.toml");
    let web = rbc.address("http");
    let load = format!("etcs load --rbc 1:1@{address} --trains 210 --ramp 1s --duration 60s");
    let _load = Daemon::start(&load);
    eventually(|| (get(&web, "/api/view")["crowded"] == true).then_some(()));
    rbc.command("signal S1 proceed");
    eventually(|| (get(&web, "/api/status")["signals"][0]["aspect"] == "proceed").then_some(()));
    // Longer than a view is kept without a crowd.
    std::thread::sleep(std::time::Duration::from_millis(300));
    let status = |path| get(&web, path)["ends"][0]["status"].clone();
    assert_eq!(status("/api/view")["signals"][0]["aspect"], "stop");
    let fresh = status("/api/view?fresh=1");
    assert_eq!(fresh["signals"][0]["aspect"], "proceed");
    assert_eq!(fresh["sessions"].as_array().unwrap().len(), 200);
}
