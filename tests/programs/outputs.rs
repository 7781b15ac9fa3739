//! A run that does not start, or a report that fails, costs no earlier file.

use crate::harness::{Daemon, Scratch, eventually, run};
use std::fs::{read, read_dir};
use std::net::TcpListener;

#[test]
fn a_run_that_cannot_start_touches_no_output() {
    let port = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = port.local_addr().unwrap();
    for call in [
        format!("rbc --listen {taken} --capture"),
        format!("rbc --listen 127.0.0.1:0 --http {taken} --capture"),
        format!("obu --idle --rbc 1:1@{taken} --listen {taken} --capture"),
        format!("obu --idle --rbc 1:1@{taken} --listen {taken} --jru"),
        format!("etcs gateway --listen {taken} --capture"),
        format!("etcs load --rbc 1:1@{taken} --trains 0 --capture"),
        "etcs demo --tls-ca missing.pem --tls-cert missing.pem --tls-key missing.key --capture"
            .into(),
        format!("etcs test obu --listen {taken} --capture"),
        format!("etcs test obu fixtures/formats/scenario-1.etcs --listen {taken} --capture"),
    ] {
        let scratch = Scratch::new();
        let old = scratch.file("old", "earlier");
        for path in [&old, &scratch.path("new")] {
            let outcome = run(&format!("{call} {path}"));
            assert!(
                outcome.status != 0 && !outcome.err.contains("Usage"),
                "{call}: {outcome:?}"
            );
        }
        assert_eq!(read(&old).unwrap(), b"earlier", "{call}");
        assert_eq!(read_dir(scratch.path("")).unwrap().count(), 1, "{call}");
    }
}

#[test]
fn a_file_that_is_being_written_is_refused() {
    let scratch = Scratch::new();
    let capture = scratch.file("a.pcapng", [7; 1000]);
    let (rbc, address) = Daemon::rbc(&format!("--capture {capture}"));
    // The old content goes with the start, even if no train ever calls.
    let before = eventually(|| read(&capture).ok().filter(|octets| octets.len() == 48));
    for call in [
        "rbc --listen 127.0.0.1:0 --capture".into(),
        format!("obu --rbc 1:1@{address} --jru"),
        "etcs demo --capture".into(),
        "etcs report fixtures/formats/events-1.jsonl -o".into(),
    ] {
        let outcome = run(&format!("{call} {capture}"));
        assert!(
            outcome.status == 2 && outcome.err.contains("another process is writing"),
            "{call}: {outcome:?}"
        );
        assert_eq!(read(&capture).unwrap(), before);
    }
    drop(rbc);
    assert_eq!(run(&format!("etcs demo --capture {capture}")).status, 0);
    assert_eq!(run(&format!("etcs check {capture}")).status, 0);
}

#[test]
fn a_report_that_fails_keeps_the_earlier_one() {
    let scratch = Scratch::new();
    let page = scratch.file("page.html", "earlier");
    let whole = read("fixtures/formats/capture-1.pcapng").unwrap();
    for bad in [&b"no recording"[..], &whole[..whole.len() - 9]] {
        let outcome = run(&format!(
            "etcs report {} -o {page}",
            scratch.file("in", bad)
        ));
        assert!(
            outcome.status == 1 && outcome.err.contains("left as it was"),
            "{outcome:?}"
        );
        assert_eq!(read(&page).unwrap(), b"earlier");
    }
    let part = scratch.path("part.html");
    assert_eq!(
        run(&format!("etcs report {} -o {part}", scratch.path("in"))).status,
        1
    );
    assert_eq!(
        run(&format!(
            "etcs report {} -o {page}",
            scratch.file("in", whole)
        ))
        .status,
        0
    );
    for path in [page, part] {
        assert!(read(path).unwrap().ends_with(b"</html>\n"));
    }
    assert_eq!(read_dir(scratch.path("")).unwrap().count(), 3);
}
