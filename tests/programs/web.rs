//! The JSON API of `--http`.

use crate::harness::{Daemon, eventually, http, run};
use serde_json::Value;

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
