//! Adapters and operators, as `etcs test` meets them.

use crate::harness::{Daemon, Scratch, feed, run};

const OBU: &str = env!("CARGO_BIN_EXE_obu");

#[test]
fn an_adapter_that_says_ready_and_done_is_waited_for() {
    let scratch = Scratch::new();
    let log = scratch.path("log");
    // The second command would be in the pipe already if the tester had not waited.
    let script = format!(
        "is_quiet() {{ if read -t 0.3 early; then echo early >> {log}; fi; }}\n\
         is_quiet; echo ready\nwhile read command; do is_quiet; echo $command >> {log}; echo done; done"
    );
    let adapter = scratch.file("adapter", script);
    let cases = b"clause 1 A\ndo one\ndo two\nclause 2 B\ndo three\ndo four";
    let outcome = feed(
        &format!("etcs test obu - --adapter \"bash {adapter} {{address}}\""),
        cases,
    );
    assert_eq!(outcome.status, 0, "{outcome:?}");
    assert_eq!(
        std::fs::read_to_string(log).unwrap(),
        "one\ntwo\nthree\nfour\n"
    );
}

#[test]
fn an_adapter_can_have_a_balises_packets_as_bits_with_the_labs_own_number() {
    let scratch = Scratch::new();
    let log = scratch.path("log");
    let adapter = scratch.file(
        "adapter",
        format!("echo ready; read command; echo $command > {log}; echo done"),
    );
    let flags = "--set test.balise_bits=true --set test.numbers=12";
    let call = format!("etcs test obu - {flags} --adapter \"sh {adapter} {{address}}\"");
    let outcome = feed(&call, b"do balise 1:10 reverse P42 Q_RBC=1 $b");
    assert_eq!(outcome.status, 0, "{outcome:?}");
    // 7.4.2.10: packet 42, both directions, 113 bits, establish, 1:2, the number, not when asleep.
    let bits = format!(
        "{:08b}10{:013b}1{:010b}{:014b}00010010{}0",
        42,
        113,
        1,
        2,
        "1".repeat(56)
    );
    assert_eq!(
        std::fs::read_to_string(log).unwrap(),
        format!("balise 1:10 reverse bits={bits}\n")
    );
}

#[test]
fn cases_run_side_by_side_and_are_told_in_their_order() {
    let scratch = Scratch::new();
    let folder = scratch.path("");
    // No adapter is ready before all three have started.
    let script = format!(
        "touch {folder}/started-$$\nwhile [ $(ls {folder} | grep -c started) -lt 3 ]; do sleep 0.05; done\n\
         echo ready; exec {OBU} --idle --json --rbc $1"
    );
    let adapter = scratch.file("adapter", script);
    let cases = b"clause 1 A\ngiven established\nwait 300ms\nclause 2 B\ngiven established\nclause 3 C\ngiven established";
    let call = format!(
        "etcs test obu - --jobs 3 --set test.answer=60s --adapter \"sh {adapter} {{contacts}}\""
    );
    let outcome = feed(&call, cases);
    assert_eq!(
        outcome.out,
        "pass    1 A\npass    2 B\npass    3 C\n3 passed, 0 failed, 0 skipped\n"
    );
    let refused = run("etcs test rbc --jobs 2 --rbc 1:1@127.0.0.1:1");
    assert!(refused.status == 2 && refused.err.contains("placeholder"));
}

#[test]
fn the_operator_is_told_the_case_and_one_enter_answers_one_request() {
    let (_rbc, address) = Daemon::rbc("");
    let scratch = Scratch::new();
    let scenario = scratch.file("my.etcs", "clause 1 Mine\ndo one\ndo two\nconnect");
    let outcome = feed(
        &format!("etcs test rbc {scenario} --operator --rbc 1:1@{address}"),
        b"\n\r\n",
    );
    assert!(
        outcome.status == 0 && outcome.err.contains("Case: 1 Mine"),
        "{outcome:?}"
    );
}

#[test]
fn the_tester_answers_the_equipment_while_a_command_is_open() {
    let scratch = Scratch::new();
    // It says `done` only once the session stands.
    let script = format!(
        "echo ready; {OBU} --idle --json --rbc $1 | while read event; do \
         case $event in *established*) echo done;; esac; done"
    );
    let adapter = scratch.file("adapter", script);
    let cases = b"clause 1 A\ngiven established\nclause 2 B\ngiven established\nexpect 157";
    let outcome = feed(
        &format!("etcs test obu - --adapter \"sh {adapter} {{contacts}}\""),
        cases,
    );
    assert_eq!(outcome.status, 0, "{outcome:?}");
}

#[test]
fn a_refused_command_is_news_to_a_baseline() {
    let cases = b"clause 1 A\nconnect\nclause 2 B\nid b\ndo fly";
    let outcome = feed(
        "etcs test rbc - --simulate --baseline fixtures/formats/baseline-1.toml",
        cases,
    );
    assert!(
        outcome.status == 1 && outcome.err.contains("skipped: b"),
        "{outcome:?}"
    );
}
