//! `etcs test` over TCP, and faults on a running RBC.

use crate::harness::{Daemon, Scratch, feed, notepad, run, tool};

/// With room for a busy machine.
const SHORT: &str = "--config examples/short-timers.toml --set timers.tolerance=200ms";

#[test]
#[ignore = "takes most of a minute, and its short timers need a quiet machine"]
fn the_whole_suite_passes_our_programs_over_tcp() {
    for (equipment, summary) in [
        ("obu", "147 passed, 0 failed, 6 skipped"),
        ("rbc", "52 passed, 0 failed, 12 skipped"),
    ] {
        let outcome = run(&format!(
            "etcs test {equipment} --adapter {equipment} {SHORT}"
        ));
        assert!(
            outcome.status == 0 && outcome.out.contains(summary),
            "{}",
            outcome.out
        );
    }
}

#[test]
fn cases_are_chosen_by_clause_and_our_obu_is_an_adapter() {
    let list = run("etcs test obu --list 3.5.5.3").out;
    assert_eq!(
        list.lines()
            .map(|line| line.split(' ').next().unwrap())
            .collect::<Vec<_>>(),
        ["3.5.5.3", "3.5.5.3.1", "3.5.5.3.2"]
    );
    let outcome = run("etcs test obu 3.5.4.7 3.16.3.5.3 --adapter obu");
    assert!(
        outcome.status == 0 && outcome.out.ends_with("2 passed, 0 failed, 0 skipped\n"),
        "{outcome:?}"
    );
    assert_eq!(run("etcs test obu 3.5.55").status, 2);
}

#[test]
fn without_an_adapter_a_case_that_needs_one_is_skipped() {
    let outcome = run("etcs test obu 3.5.5 --listen 127.0.0.1:0");
    assert!(
        outcome.out.contains("it needs \"start-mission\"")
            && outcome.out.contains("\n0 passed, 0 failed")
    );
    assert!(outcome.err.contains("nothing was tested"));
}

#[test]
fn the_operator_is_asked_and_may_decline() {
    let (_rbc, address) = Daemon::rbc("");
    let outcome = feed(
        &format!("etcs test rbc 3.5.2.6.1 --operator --rbc 1:1@{address}"),
        b"s\n",
    );
    assert!(
        outcome.err.contains("Please: terminate 1001")
            && outcome.out.contains("0 passed, 0 failed, 1 skipped")
    );
}

#[test]
fn a_peer_that_hangs_fails_its_case_and_the_run_goes_on() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let outcome = run(&format!(
        "etcs test rbc 3.5.5.2 --rbc 1:1@{} --set test.answer=100ms",
        silent.local_addr().unwrap()
    ));
    assert_eq!(
        (
            outcome.status,
            outcome
                .out
                .matches("seen      nothing within 0.10 s")
                .count()
        ),
        (1, 2),
        "{outcome:?}"
    );
}

#[test]
fn a_scenario_is_read_as_saved_and_checked_before_anything_connects() {
    let scratch = Scratch::new();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let saved = scratch.file(
        "saved.etcs",
        notepad(&std::fs::read_to_string("examples/termination.etcs").unwrap()),
    );
    assert!(
        run(&format!("etcs test obu {saved} --simulate"))
            .out
            .contains("1 passed")
    );
    let good = scratch.file("good", "given established");
    let bad = scratch.file("bad", "connect\nexpect 32 soon");
    let outcome = run(&format!(
        "etcs test rbc {good} {bad} --rbc 1:1@{}",
        listener.local_addr().unwrap()
    ));
    assert!(
        outcome.status == 2 && outcome.err.contains("bad: line 2: expected NAME=value"),
        "{outcome:?}"
    );
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn a_fault_hits_only_its_train_and_message_and_can_be_set_by_command() {
    let (mut rbc, address) =
        Daemon::rbc("--fault \"mac train=7 message=41 times=1\" --set timers.repetition=200ms");
    let [mut hit, mut spared] =
        [7, 8].map(|engine| Daemon::start(&format!("obu --engine {engine} --rbc 1:1@{address}")));
    hit.expect(&["finding", "MAC error (4/1)"]);
    hit.message(2);
    spared.message(2);
    assert!(spared.log.iter().all(|event| event["event"] != "finding"));
    rbc.command("fault nonsense");
    rbc.expect(&["error", "is not a fault"]);
    rbc.command("fault mac message=155");
    rbc.expect(&["error", "faults hit only what is sent"]);
    rbc.command("fault flag train=8 message=24");
    rbc.command("send 8 24");
    spared.expect(&["lost", "(6/1)"]);
}

#[test]
fn the_seed_decides_which_packets_a_chance_hits() {
    let scratch = Scratch::new();
    let scenario = scratch.file(
        "many",
        "allow 037-2\ndefine ask\nsend 156\nexpect 39\nend\nconnect\nrepeat 24: ask",
    );
    let hits = |seed: u8| {
        let (_rbc, address) = Daemon::rbc(&format!("--fault \"mac chance=50%\" --seed {seed}"));
        let capture = scratch.path("hits.pcapng");
        assert_eq!(
            run(&format!(
                "etcs test rbc {scenario} --rbc 1:1@{address} --capture {capture}"
            ))
            .status,
            0
        );
        let lines = run(&format!("etcs decode --json {capture}")).out;
        lines
            .lines()
            .filter(|line| line.contains("\"nid_message\":39"))
            .map(|line| line.contains("\"mac\":\"bad\""))
            .collect::<Vec<_>>()
    };
    let first = hits(1);
    assert!(
        first.contains(&true) && first.contains(&false) && first == hits(1) && first != hits(2)
    );
}

#[test]
#[ignore = "needs python3"]
fn the_junit_file_is_xml_in_which_a_title_stays_text() {
    let scratch = Scratch::new();
    let text = "clause 1 <b>&\"\u{1b}[2J\nconnect\nexpect 32 within 1ms\nclause 2 fine\nconnect\n\
     clause 3 other\nonly 1 = 2";
    let scenario = scratch.file("odd.etcs", text);
    let junit = scratch.path("junit.xml");
    let outcome = run(&format!(
        "etcs test rbc {scenario} --simulate --junit {junit}"
    ));
    assert!(outcome.status == 1 && !outcome.out.contains('\u{1b}'));
    let script = "import sys, xml.etree.ElementTree as x\nfor c in \
     x.parse(sys.argv[1]).iter('testcase'): print(c.get('name'), *[k.tag for k in c])";
    assert_eq!(
        tool("python3", &["-c", script, &junit]),
        "1 <b>&\"\\u{1b}[2J failure system-out\n2 fine\n3 other skipped\n"
    );
}

#[test]
fn an_adapter_that_crashes_makes_the_case_inconclusive_and_is_named() {
    let call = "etcs test obu - --listen 127.0.0.1:0 --adapter";
    let outcome = feed(
        &format!("{call} \"sh -c read\""),
        b"do start-mission\nsilence 20s",
    );
    assert!(
        outcome.status == 1
            && outcome.out.starts_with("inconclusive")
            && outcome.out.contains("the adapter has ended"),
        "{outcome:?}"
    );
    assert!(
        feed(&format!("{call} \"true {{adress}}\""), b"close")
            .err
            .contains("{adress} is none of")
    );
}

#[test]
fn results_replace_no_input_and_tell_of_a_run_that_stopped() {
    let scratch = Scratch::new();
    let scenario = scratch.file("my.etcs", "given established");
    let junit = scratch.path("junit.xml");
    assert_eq!(
        run(&format!(
            "etcs test obu {scenario} --simulate --junit {scenario}"
        ))
        .status,
        2
    );
    assert_eq!(
        std::fs::read_to_string(&scenario).unwrap(),
        "given established"
    );
    assert_eq!(
        run(&format!(
            "etcs test obu {scenario} --listen 127.0.0.1:0 --adapter ./none --junit {junit}"
        ))
        .status,
        2
    );
    assert!(
        std::fs::read_to_string(junit)
            .unwrap()
            .contains("<error message=\"adapter: ./none")
    );
    let keys = scratch.keys("4711", '1', "");
    assert!(
        run(&format!("etcs test rbc --adapter rbc --keys {keys}"))
            .err
            .contains("keys: train 1001 and RBC 1:1")
    );
}

#[test]
fn a_train_is_not_blamed_for_missing_what_a_fault_has_dropped() {
    let flags = "--fault \"drop message=32\" --set timers.repetition=200ms";
    let (mut rbc, address) = Daemon::rbc(flags);
    let _obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    rbc.expect(&["not counted after an injected fault: 3.5.3.7"]);
    assert_eq!(rbc.findings(), []);

    let log: String = rbc.log.iter().map(|event| format!("{event}\n")).collect();
    let check = feed("etcs check --set timers.repetition=10ms -", log.as_bytes());
    assert!(check.out.starts_with("0 findings"), "{}", check.out);
    assert!(check.err.contains("does not show what the train got"));
    assert_eq!(check.status, 1);
}
