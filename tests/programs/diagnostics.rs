//! `-v` and `RUST_LOG`.

use crate::harness::{Daemon, Scratch, command, run};
use std::process::Stdio;

fn demo_with_rust_log(filter: &str) -> String {
    let output = command("etcs demo")
        .env("RUST_LOG", filter)
        .output()
        .unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn nothing_is_told_unless_asked_for() {
    assert_eq!(run("etcs demo").err, "");
    assert_eq!(demo_with_rust_log(""), "");
}

#[test]
fn each_v_tells_more_within_the_span_of_a_connection() {
    let brief = run("etcs -v demo").err;
    assert!(
        brief.contains("etcs::safety") && !brief.contains("etcs::ale"),
        "{brief}"
    );

    let full = run("etcs demo -vv").err;
    for target in ["etcs::tcp", "etcs::ale", "etcs::safety", "etcs::message"] {
        let in_span = |line: &str| line.contains("connection{id=") && line.contains(target);
        assert!(full.lines().any(in_span), "{target}: {full}");
    }
}

#[test]
fn rust_log_chooses_a_layer() {
    let told = demo_with_rust_log("etcs::ale=debug");
    let is_ale = |line: &str| line.contains("connection{id=") && line.contains("etcs::ale");
    assert!(!told.is_empty() && told.lines().all(is_ale), "{told}");
    assert!(demo_with_rust_log("etcs=loud").starts_with("RUST_LOG is ignored"));
}

#[test]
fn no_key_is_told_at_the_most_verbose_level() {
    const KMAC: &str = "c1c2c4c7c8cbcdced0d3d5d6d9dadcdfe0e3e5e6e9eaecef";
    let scratch = Scratch::new();
    let keys = scratch.file(
        "keys.toml",
        format!("[[key]]\nengine = '*'\nrbc = '*'\nkmac = '{KMAC}'"),
    );
    let start = |line: String, log: &str| {
        let mut program = command(&format!("{line} --json -vvv --keys {keys}"));
        program.stderr(Stdio::from(
            std::fs::File::create(scratch.path(log)).unwrap(),
        ));
        Daemon::spawn(program)
    };
    let mut rbc = start("rbc --listen 127.0.0.1:0".into(), "rbc.log");
    let address = rbc.address("euroradio");
    let mut obu = start(format!("obu --rbc 1:1@{address}"), "obu.log");
    obu.state("established");
    rbc.state("established");

    for log in ["rbc.log", "obu.log"] {
        let told = std::fs::read_to_string(scratch.path(log))
            .unwrap()
            .to_lowercase();
        assert!(told.contains("trace") && told.contains("au2"), "{told}");
        // In hex, and as `Debug` would show its octets.
        assert!(
            !told.contains("c1c2c4c7") && !told.contains("193, 194"),
            "{told}"
        );
    }
}
