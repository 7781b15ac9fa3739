//! `etcs check` and `--capture`.

use crate::harness::{Daemon, Scratch, eventually, feed, notepad, run, tool};

#[test]
fn the_recorded_evcs_departures_are_found() {
    let departures = [
        ("mission_v2_1", "the MAC is all zeros"),
        ("mission_v2_1", "class of service 0"),
        ("mission_v2_1", "port 30993"),
        ("mission_v2_1", "but the calling identity is 0"),
        ("mission_v2_1", "calls the unknown RBC"),
        ("mission_v2_1", "packet 5"),
        ("mission_v2_1", "NID_OPERATIONAL"),
        ("mission_v1_0", "159 Session established [P3]\n"),
        ("mission_v2_0", "159 Session established [P3]\n"),
        ("rbc_errors", "3.16.3.3.3: message 146 acknowledges"),
    ];
    for (name, departure) in departures {
        let outcome = run(&format!("etcs check fixtures/captures/{name}.pcap"));
        assert!(
            outcome.status == 1 && outcome.out.contains(departure),
            "{name}: {departure}: {}",
            outcome.out
        );
    }
}

#[test]
fn our_own_demos_have_no_finding_in_capture_or_log() {
    let scratch = Scratch::new();
    for story in [
        "mission",
        "handover",
        "radio-hole",
        "lost-connection",
        "version-mismatch",
    ] {
        let capture = scratch.path("demo.pcapng");
        let log = scratch.file(
            "demo.jsonl",
            notepad(&run(&format!("etcs demo {story} --json --capture {capture}")).out),
        );
        for file in [&capture, &log] {
            let outcome = run(&format!("etcs check {file}"));
            assert!(
                outcome.status == 0 && outcome.out.starts_with("0 findings in "),
                "{story}: {outcome:?}"
            );
        }
        assert!(
            run(&format!("etcs decode --json {capture}"))
                .out
                .lines()
                .all(|line| line.contains("\"mac\":\"good\""))
        );
    }
}

fn log(lines: &[(u32, &str, &str)]) -> String {
    let line = |&(second, direction, message): &(u32, &str, &str)| {
        let hex = etcs_protocol::hex::encode(
            &etcs_protocol::language::text::encode(message, Default::default()).unwrap(),
        );
        let time = format!("2026-01-01T00:{:02}:{:02}Z", second / 60, second % 60);
        format!(
            "{}\n",
            serde_json::json!({
                "time": time,
                "event": "message",
                "peer": "0",
                "direction": direction,
                "hex": hex,
            })
        )
    };
    lines.iter().map(line).collect()
}

#[test]
fn the_rules_are_applied_to_a_log_and_a_bad_line_is_named() {
    let text = log(&[
        (0, "received", "155 T_TRAIN=100"),
        (0, "sent", "32 T_TRAIN=100"),
        (1, "received", "159 T_TRAIN=200 P2"),
        (2, "sent", "24 T_TRAIN=9000 M_ACK=1"),
        (30, "sent", "24 T_TRAIN=unknown"),
        (31, "received", "156 T_TRAIN=3200"),
        (33, "received", "156 T_TRAIN=3400"),
    ]);
    let outcome = feed(
        "etcs check --json -",
        format!("{text}\nnonsense\n").as_bytes(),
    );
    let clause = |line: &str| {
        serde_json::from_str::<serde_json::Value>(line).unwrap()["clause"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    assert_eq!(
        outcome.out.lines().map(clause).collect::<Vec<_>>(),
        ["3.16.3.2.2", "3.16.3.5.1", "3.16.3.3.1", "3.5.5.3.1"]
    );
    assert!(
        outcome.status == 1 && outcome.err.contains("line 9: not an event"),
        "{outcome:?}"
    );
    assert_eq!(feed("etcs check -", b"").status, 1);
}

#[test]
fn a_daemons_log_gives_each_of_its_findings_once() {
    let (_rbc, address) = Daemon::rbc(
        "--fault \"mac message=41 times=1\" --fault \"stamp=same message=8 times=1\" --set \
         timers.repetition=200ms",
    );
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    obu.message(2);
    let text: String = obu.log.iter().map(|event| format!("{event}\n")).collect();
    let out = feed("etcs check -", text.as_bytes()).out;
    assert_eq!(
        (
            out.matches("MAC error").count(),
            out.matches("stale T_TRAIN").count()
        ),
        (1, 1),
        "{out}"
    );
}

/// A capture of an RBC that was killed in mid-session.
fn killed(scratch: &Scratch) -> String {
    let capture = scratch.path("killed.pcapng");
    let (rbc, address) = Daemon::rbc(&format!("--capture {capture}"));
    let _obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    eventually(|| {
        run(&format!("etcs decode {capture}"))
            .out
            .contains("136 Train Position")
            .then_some(())
    });
    drop(rbc);
    capture
}

#[test]
fn a_capture_can_be_read_after_a_kill() {
    let scratch = Scratch::new();
    assert_eq!(run(&format!("etcs check {}", killed(&scratch))).status, 0);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_opens_a_capture_and_shows_the_readings() {
    let scratch = Scratch::new();
    let capture = killed(&scratch);
    let comments = tool(
        "tshark",
        &["-n", "-r", &capture, "-T", "fields", "-e", "frame.comment"],
    );
    assert!(
        comments.contains("1001 > 1:1  155 Initiation") && comments.contains("M_VERSION"),
        "{comments}"
    );
    let odd = "_ws.malformed || tcp.analysis.flags || tcp.checksum.status == 0";
    assert_eq!(
        tool(
            "tshark",
            &[
                "-n",
                "-o",
                "tcp.check_checksum:TRUE",
                "-r",
                &capture,
                "-Y",
                odd
            ]
        ),
        ""
    );
}

#[test]
fn a_packet_that_a_capture_lacks_is_nobodys_fault() {
    let scratch = Scratch::new();
    let path = scratch.path("demo.pcapng");
    assert_eq!(run(&format!("etcs demo --capture {path}")).status, 0);
    let file = std::fs::read(path).unwrap();
    let mut blocks = vec![0];
    while let Some(&at) = blocks.last().filter(|&&at| at < file.len()) {
        blocks.push(at + u32::from_le_bytes(file[at + 4..at + 8].try_into().unwrap()) as usize);
    }
    assert!(blocks.len() > 25);
    for block in blocks.windows(2).skip(2) {
        let outcome = feed(
            "etcs check -",
            &[&file[..block[0]], &file[block[1]..]].concat(),
        );
        assert!(
            outcome.out.starts_with("0 findings"),
            "without {block:?}: {outcome:?}"
        );
    }
}

#[test]
fn macs_that_could_not_be_checked_are_counted() {
    let scratch = Scratch::new();
    let keys = scratch.keys("*", '1', "");
    let path = scratch.path("secret.pcapng");
    let (_rbc, address) = Daemon::rbc(&format!("--keys {keys}"));
    run(&format!(
        "etcs load --trains 1 --cycles 1 --ramp 0 --rbc 1:1@{address} --keys {keys} --capture \
         {path}"
    ));
    assert!(
        run(&format!("etcs check {path}"))
            .err
            .contains("MACs were not checked")
    );
    assert_eq!(run(&format!("etcs check {path} --keys {keys}")).err, "");
    assert!(
        run(&format!(
            "rbc --listen 127.0.0.1:0 --keys {keys} --capture {keys}"
        ))
        .err
        .contains("would replace it")
    );
}

#[test]
fn a_third_partys_macs_are_good_but_for_its_long_ones() {
    let read = |command: &str, name: &str| {
        let folder = "fixtures/real-mac";
        run(&format!(
            "etcs {command} --json --keys {folder}/keys.toml {folder}/{name}.pcap"
        ))
        .out
    };
    for name in ["foreign-train", "foreign-rbc"] {
        let messages = read("decode", name);
        let good = |line: &str| line.contains("\"mac\":\"good\"");
        assert!(
            messages.lines().count() > 1 && messages.lines().all(good),
            "{messages}"
        );
        let findings = read("check", name);
        assert_eq!(findings.matches("N/R flag 0").count(), 1, "{findings}");
        assert_eq!(findings.matches("Subset-0").count(), 1, "{findings}");
    }
    let name = "foreign-train-wrong-long-mac";
    assert!(read("check", name).contains("MAC error (4/1)"));
    for line in read("decode", name).lines() {
        let message: serde_json::Value = serde_json::from_str(line).unwrap();
        let long = message["from"] == "1001" && message["hex"].as_str().unwrap().len() / 2 >= 252;
        assert_eq!(
            message["ale"]["mac"],
            if long { "bad" } else { "good" },
            "{line}"
        );
    }
}

/// The clauses that a log breaks in which `lines` follow the start of a session.
fn broken_in_session(lines: &[(u32, &str, &str)]) -> Vec<String> {
    let start = [
        (0, "received", "155 T_TRAIN=100"),
        (0, "sent", "32 T_TRAIN=100 M_VERSION=2.1"),
        (1, "received", "159 T_TRAIN=200 P2 M_VERSION=2.1"),
    ];
    let text = log(&[&start, lines].concat());
    let out = feed("etcs check --json -", text.as_bytes()).out;
    let findings = out.lines().map(serde_json::from_str::<serde_json::Value>);
    let clauses = findings.map(|finding| finding.unwrap()["clause"].as_str().unwrap().into());
    clauses.collect()
}

#[test]
fn a_receiver_need_not_go_by_the_stamp_of_a_flawed_message() {
    let broken = |first| {
        broken_in_session(&[
            (2, "sent", first),
            (2, "sent", "24 T_TRAIN=250 M_ACK=1"),
            (3, "received", "146 T_TRAIN=400 T_TRAIN=250"),
        ])
    };
    // The RBC has sent a stale stamp, and the train has acted on it.
    assert_eq!(broken("2 T_TRAIN=260"), ["3.16.3.3.3", "3.16.3.3.3"]);
    // A train that has refused the spare value has seen no later stamp than 100.
    assert_eq!(broken("2 T_TRAIN=260 Q_SCALE=3")[1..], ["3.16.3.3.3"]);
}

#[test]
fn an_rbc_need_not_know_the_mode_of_a_flawed_report() {
    let is_rbc_blamed = |scale| {
        let report = format!("136 T_TRAIN=300 P0 Q_SCALE={scale} M_MODE=FS M_LEVEL=3");
        let clauses = broken_in_session(&[
            (2, "received", &report),
            (12, "sent", "2 T_TRAIN=1200"),
            (30, "sent", "24 T_TRAIN=3000"),
        ]);
        clauses.contains(&"4.8.4".into())
    };
    assert!(is_rbc_blamed(1));
    assert!(!is_rbc_blamed(3));
}
