//! Captures with the flaws that a lab's captures have.

use crate::harness::{Outcome, Scratch, feed, run};

fn check(name: &str) -> Outcome {
    run(&format!("etcs check fixtures/flawed/{name}"))
}

#[test]
fn a_flaw_of_the_capture_costs_no_message_and_blames_nobody() {
    for (name, remark) in [
        ("clean.pcap", ""),
        ("clean.pcap.gz", ""),
        ("gtpu.pcap", ""),
        ("two-taps-1ms.pcap", "clocks that differ"),
        ("nat-both-sides.pcap", "copies under other addresses"),
    ] {
        let outcome = check(name);
        assert!(
            outcome.status == 0
                && outcome.out == "0 findings in 24 messages\n"
                && outcome.err.contains(remark),
            "{name}: {outcome:?}"
        );
        assert_eq!(
            outcome.err.is_empty(),
            remark.is_empty(),
            "{name}: {outcome:?}"
        );
    }
}

#[test]
fn one_direction_gives_its_messages_and_is_no_pass() {
    let outcome = check("one-direction.pcap");
    assert!(
        outcome.status == 1 && outcome.err.contains("only one direction"),
        "{outcome:?}"
    );
    assert_eq!(outcome.out, "0 findings in 16 messages\n");
}

#[test]
fn a_start_in_mid_session_has_its_version_inferred_unless_one_is_given() {
    let outcome = check("mid-session-v1.pcap");
    assert!(
        outcome.status == 0 && outcome.err.contains("version 1.0 is inferred"),
        "{outcome:?}"
    );
    assert_eq!(check("mid-session-v1.pcap --system-version 2.1").status, 1);
}

#[test]
fn a_train_whose_checksums_are_all_wrong_is_named() {
    let outcome = check("second-train-bad-checksum.pcap");
    assert!(
        outcome.status == 1 && outcome.out.contains("wrong ALE checksum"),
        "{outcome:?}"
    );
    assert!(
        outcome.out.contains(" > 1:1") && outcome.err.contains("unreadable (a wrong ALE checksum)")
    );
}

#[test]
fn a_link_between_rbcs_is_named_and_only_its_macs_are_judged() {
    let scratch = Scratch::new();
    let right = std::fs::read_to_string("fixtures/real-mac/keys.toml").unwrap();
    let right = right
        .replace("engine = \"*\"", "other_rbc = \"1:1\"")
        .replace("rbc = \"*\"", "rbc = \"1:2\"");
    let with = |keys: &str| {
        let keys = scratch.file("keys.toml", keys);
        run(&format!(
            "etcs check fixtures/real-mac/rbc-to-rbc.pcap --keys {keys}"
        ))
    };
    let good = with(&right);
    assert!(
        good.err.contains("1:1 and 1:2 have a link between RBCs")
            && !good.err.contains("not checked"),
        "{good:?}"
    );
    assert!(
        good.out.ends_with(" in 0 messages\n") && !good.out.contains("MAC"),
        "{good:?}"
    );
    let wrong = with(&right.replace("585e", "5858"));
    assert!(
        wrong.status == 1 && wrong.out.contains("MAC") && wrong.out.contains(" times;"),
        "{wrong:?}"
    );
}

#[test]
fn an_empty_input_is_said_to_be_empty() {
    let header = &std::fs::read("fixtures/flawed/clean.pcap").unwrap()[..24];
    for input in [&[][..], header] {
        let outcome = feed("etcs check -", input);
        assert!(
            outcome.status == 1 && outcome.err.contains("is empty"),
            "{outcome:?}"
        );
    }
}

#[test]
#[ignore = "needs gzip"]
fn a_gzip_bomb_is_refused() {
    let scratch = Scratch::new();
    let path = scratch.path("bomb.gz");
    let script = format!(
        "(head -c 24 fixtures/flawed/clean.pcap; head -c 100000000 /dev/zero) | gzip > {path}"
    );
    crate::harness::tool("sh", &["-c", &script]);
    let outcome = run(&format!("etcs check {path}"));
    assert!(
        outcome.status == 1 && outcome.err.contains("over the limit of 300 times"),
        "{outcome:?}"
    );
}

#[test]
fn a_second_view_is_left_out_whatever_is_translated_and_whenever_it_starts() {
    for name in ["nat-of-port.pcap", "nat-late.pcap", "nat-over-udp.pcap"] {
        let outcome = check(name);
        assert_eq!(
            (outcome.status, outcome.out.as_str()),
            (0, "0 findings in 24 messages\n"),
            "{name}"
        );
    }
    assert_eq!(check("mid-session-two-taps.pcap").status, 0);
}

#[test]
fn what_goes_unread_is_no_pass_and_no_finding() {
    for (name, cause) in [
        ("snap-length.pcap", "snap length"),
        ("snap-length-udp.pcap", "snap length"),
        ("nat-first-view-short.pcap", "packets that the other lacks"),
        ("train-joins-late.pcap", "missing"),
        ("rbc-joins-late.pcap", "missing"),
    ] {
        let outcome = check(name);
        assert!(
            outcome.status == 1
                && outcome.err.contains(cause)
                && outcome.out.starts_with("0 findings"),
            "{name}: {outcome:?}"
        );
    }
}

#[test]
fn a_second_telegram_is_not_taken_for_fill() {
    let telegram = run("etcs encode --as balise NID_C=1 NID_BG=10 P42 Q_RBC=1").out;
    let outcome = run(&format!("etcs decode {}", telegram.trim().repeat(2)));
    assert!(
        outcome.status == 1 && outcome.err.contains("not plain fill"),
        "{outcome:?}"
    );
}

/// A pcap of raw IP, with each message in a UDP datagram of its own.
fn over_udp(messages: &[&str]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x2_0004, 0, 0, 65_535, 101]
        .map(u32::to_be_bytes)
        .concat();
    for (millis, text) in (0..).zip(messages) {
        let message = etcs_protocol::language::text::encode(text, Default::default()).unwrap();
        let (from, to) = if message[0] < 128 { (2, 1) } else { (1, 2) };
        let size = message.len() as u8;
        let length = u32::from(size) + 28;
        file.extend(
            [0, millis * 1000, length, length]
                .map(u32::to_be_bytes)
                .concat(),
        );
        file.extend([
            0x45,
            0,
            0,
            size + 28,
            0,
            0,
            0,
            0,
            64,
            17,
            0,
            0,
            10,
            0,
            0,
            from,
            10,
            0,
            0,
            to,
        ]);
        file.extend([20, from, 20, to, 0, size + 8, 0, 0]);
        file.extend(message);
    }
    file
}

#[test]
fn a_finding_on_the_order_of_datagrams_comes_with_a_warning_about_clocks() {
    let (call, version, report) = (
        "155 T_TRAIN=1",
        "32 T_TRAIN=1 M_VERSION=2.1",
        "159 T_TRAIN=2 P2",
    );
    let lawful = feed("etcs check -", &over_udp(&[call, version, report]));
    assert!(
        lawful.status == 0 && !lawful.err.contains("clocks"),
        "{lawful:?}"
    );
    let skewed = feed("etcs check -", &over_udp(&[version, call, report]));
    assert!(skewed.err.contains("different clocks"), "{skewed:?}");
}
