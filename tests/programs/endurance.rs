//! The daemons go on serving when the machine or a reader lets them down.
#![cfg(target_os = "linux")]

use crate::harness::{Daemon, command, eventually, http, run};
use std::io::{BufRead, BufReader, Read};
use std::net::TcpStream;
use std::process::{Command, Stdio};

fn limited(limits: &str, program: &str, flags: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{limits} && exec \"$0\" {flags}"), program]);
    shell
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    shell
}

fn serves(address: &str, trains: u32) {
    let flags = format!("--trains {trains} --cycles {trains} --ramp 0");
    let outcome = run(&format!("etcs load --rbc 1:1@{address} {flags}"));
    assert_eq!(outcome.status, 0, "{outcome:?}");
}

fn diagnostics(mut daemon: Daemon) -> String {
    daemon.signal("TERM");
    assert_eq!(daemon.status(), Some(0));
    std::io::read_to_string(daemon.child.stderr.take().unwrap()).unwrap()
}

const RBC: &str = env!("CARGO_BIN_EXE_rbc");

#[test]
fn both_programs_raise_the_limit_on_open_files() {
    let mut rbc = Daemon::spawn(limited("ulimit -Sn 30", RBC, "--json --listen 127.0.0.1:0"));
    let flags = format!(
        "load --rbc 1:1@{} --trains 100 --ramp 0 --duration 3s",
        rbc.address("euroradio")
    );
    let load = |limits| {
        limited(limits, env!("CARGO_BIN_EXE_etcs"), &flags)
            .output()
            .unwrap()
    };
    assert!(load("ulimit -Sn 30").status.success());
    let short = load("ulimit -n 60");
    assert!(
        String::from_utf8_lossy(&short.stderr)
            .contains("the hard limit of 60 open files is too low for 100")
    );
    assert_eq!(short.status.code(), Some(1));
}

#[test]
fn silent_sockets_that_take_every_descriptor_lock_no_train_out() {
    let mut rbc = Daemon::spawn(limited(
        "ulimit -n 48",
        RBC,
        "--json --listen 127.0.0.1:0 --http 127.0.0.1:0",
    ));
    let address = rbc.address("euroradio");
    let web = rbc.address("http");
    let connect = |address: &str, count| {
        (0..count)
            .map(|_| TcpStream::connect(address).unwrap())
            .collect::<Vec<_>>()
    };
    let _clients = connect(&web, 15);
    let _silent = connect(&address, 100);
    rbc.expect(&["over the limit of open files"]);
    serves(&address, 3);
    assert!(diagnostics(rbc).contains("the hard limit of 48 open files is too low"));
}

#[test]
fn a_full_disk_costs_only_the_capture() {
    let scratch = crate::harness::Scratch::new();
    let path = scratch.path("full.pcapng");
    let flags = format!("--json --listen 127.0.0.1:0 --capture {path}");
    let mut rbc = Daemon::spawn(limited("ulimit -f 8", RBC, &flags));
    let address = rbc.address("euroradio");
    for _ in 0..2 {
        serves(&address, 20);
    }
    let said = diagnostics(rbc);
    assert!(
        said.contains("full.pcapng") && said.contains("events were dropped"),
        "{said}"
    );
    // It may tell of what it lacks, but no block is broken.
    assert!(
        !run(&format!("etcs decode {path}"))
            .err
            .contains("cut off or damaged")
    );
}

#[test]
fn a_closed_or_unread_output_delays_no_train_and_its_events_are_counted() {
    for closed in [true, false] {
        let mut rbc = command("rbc --listen 127.0.0.1:0 --http 127.0.0.1:0 --set limits.events=50");
        let mut child = rbc.stderr(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        let mut addresses = (&mut output)
            .lines()
            .map(|line| line.unwrap().rsplit(' ').next().unwrap().to_owned());
        let address = addresses.next().unwrap();
        let web = addresses.next().unwrap();
        let rbc = Daemon::unread(child);
        let output = Some(output).filter(|_| !closed);
        // Far more than a pipe holds.
        for _ in 0..4 {
            serves(&address, 100);
        }
        let metrics = || http(&web, "GET /metrics", "").1;
        eventually(|| (!metrics().contains("\netcs_dropped_events_total 0\n")).then_some(()));
        let reader = output.map(|mut output| {
            std::thread::spawn(move || {
                let mut text = String::new();
                output.read_to_string(&mut text).unwrap();
                text
            })
        });
        serves(&address, 1);
        assert!(diagnostics(rbc).contains("events were dropped"));
        assert!(reader.is_none_or(|reader| reader.join().unwrap().contains("dropped")));
    }
}

#[test]
fn a_capture_that_has_lost_events_says_so_and_blames_nobody() {
    let scratch = crate::harness::Scratch::new();
    let path = scratch.path("holes.pcapng");
    let mut rbc = command(&format!(
        "rbc --json --listen 127.0.0.1:0 --capture {path} --set limits.events=20"
    ));
    rbc.stderr(Stdio::piped());
    let mut rbc = Daemon::spawn(rbc);
    let address = rbc.address("euroradio");
    assert_eq!(
        run(&format!(
            "etcs load --rbc 1:1@{address} --trains 200 --ramp 0 --duration 1s"
        ))
        .status,
        0
    );
    assert!(diagnostics(rbc).contains("holes.pcapng"));
    let outcome = run(&format!("etcs check {path}"));
    assert!(
        outcome.status == 1
            && outcome.err.contains("missing")
            && outcome.out.starts_with("0 findings"),
        "{outcome:?}"
    );
}

#[test]
fn the_train_that_takes_the_last_descriptor_is_served() {
    let mut rbc = Daemon::spawn(limited("ulimit -n 64", RBC, "--json --listen 127.0.0.1:0"));
    let address = rbc.address("euroradio");
    let open = std::fs::read_dir(format!("/proc/{}/fd", rbc.child.id()))
        .unwrap()
        .count() as u64;
    let pid = rustix::process::Pid::from_child(&rbc.child);
    let limit = Some(open + 1);
    let limit = rustix::process::Rlimit {
        current: limit,
        maximum: limit,
    };
    rustix::process::prlimit(Some(pid), rustix::process::Resource::Nofile, limit).unwrap();
    serves(&address, 1);
}

#[test]
fn a_signal_ends_it_while_both_outputs_are_stalled() {
    let mut child = limited(":", RBC, "--listen 127.0.0.1:0 2>&1")
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut rbc = Daemon::unread(child);
    let line = lines.find(|line| line.contains("listening")).unwrap();
    for _ in 0..2 {
        serves(line.rsplit(' ').next().unwrap(), 100);
    }
    rbc.signal("TERM");
    assert_eq!(rbc.status(), Some(0));
}
