//! Sessions by train, stamps, and the operator's commands.

use crate::bench::{Bench, Sent, config};
use etcs_link::{ConnId, Input};
use etcs_protocol::hex;
use etcs_protocol::language::variables::T_TRAIN;

#[test]
fn the_foreign_155_gets_the_foreign_32() {
    let mut bench = Bench::new(config(&[]));
    bench.input(Input::Incoming {
        conn: ConnId(1),
        caller: etcs_protocol::EtcsId::engine(1001),
        called: etcs_protocol::EtcsId::rbc(1, 1),
    });
    bench.input(Input::Data(
        ConnId(1),
        &hex::decode("9b02800000fa0000fa40").unwrap(),
    ));
    assert_eq!(
        hex::encode(&bench.take()[0].reading.bytes),
        "2002c00000fa1fffffe840"
    );
}

#[test]
fn message_156_gets_39_and_nothing_follows() {
    let mut bench = Bench::established(&[]);
    bench.command("send 1 24 M_ACK=1").unwrap();
    bench.take();
    bench.tell(1, "156");
    bench.wait(200.0);
    assert_eq!(
        (bench.numbers(), bench.seen("session terminated")),
        (vec![39], 1)
    );
}

#[test]
fn message_156_instead_of_159_aborts_the_establishment() {
    let mut bench = Bench::new(config(&[]));
    bench.connect(1);
    bench.tell(1, "155");
    bench.tell(1, "156");
    assert_eq!(
        (
            bench.numbers(),
            bench.seen("session established"),
            bench.seen("FINDING")
        ),
        (vec![32, 39], 0, 0)
    );
}

#[test]
fn message_38_acknowledges_159_only_where_both_ends_have_it() {
    for (rbc, train, acknowledged) in [
        ("3.0", "3.0", true),
        ("2.3", "3.0", true),
        ("2.3", "2.2", false),
        ("2.2", "3.0", false),
        ("2.1", "2.1", false),
    ] {
        let mut bench = Bench::new(config(&[&format!("system_version={rbc}")]));
        bench.connect(1);
        bench.tell(1, "155");
        // The second is inside the session (3.5.4.6).
        (0..2).for_each(|_| bench.tell(1, &format!("159 P2 M_VERSION={train} M_VERSION=2.1")));
        assert_eq!(
            bench.numbers(),
            if acknowledged {
                vec![32, 38, 38]
            } else {
                vec![32]
            },
            "{rbc} {train}"
        );
    }
}

#[test]
fn a_session_outlives_its_connection_by_five_minutes() {
    let mut bench = Bench::established(&[]);
    bench.lose(1);
    bench.wait(299.0);
    bench.connect(101);
    bench.tell(101, "136 P0");
    bench.lose(101);
    bench.wait(299.99);
    assert_eq!(
        (bench.seen("session terminated"), bench.seen("FINDING")),
        (0, 0)
    );
    bench.wait(0.02);
    assert_eq!(
        (
            bench.seen("session terminated"),
            bench.command("status").unwrap()["sessions"].to_string()
        ),
        (1, "[]".into())
    );
}

#[test]
fn a_new_connection_replaces_the_old_and_may_bring_a_new_clock() {
    let mut bench = Bench::established(&[]);
    bench.connect(101);
    bench.tell(101, "155 T_TRAIN=3");
    let sent = bench.take();
    assert_eq!(
        (
            &bench.released,
            sent[0].conn,
            sent[0].number(),
            sent[0].get("T_TRAIN")
        ),
        (&vec![1], 101, 32, 3)
    );
}

#[test]
fn a_train_in_a_session_that_was_lost_here_is_asked_to_report_it() {
    let mut bench = Bench::new(config(&[]));
    bench.connect(1);
    bench.tell(1, "132 P0");
    bench.tell(1, "132 P0");
    assert_eq!(bench.numbers(), [32]);
    bench.tell(1, "159 P2");
    assert_eq!(bench.seen("session established"), 1);
}

#[test]
fn stamps_rise_through_the_wrap_and_never_lead_the_train() {
    let mut bench = Bench::new(config(&[]));
    bench.clock = T_TRAIN(u32::MAX - 30);
    bench.open(1);
    (0..20).for_each(|_| drop(bench.command("send 1 24")));
    bench.wait(1.0);
    let sent = bench.take();
    let stamp = |sent: &Sent| T_TRAIN(sent.get("T_TRAIN") as u32);
    assert!(sent.len() == 20 && stamp(&sent[0]).0 > stamp(&sent[19]).0);
    assert!(
        sent.windows(2)
            .all(|pair| stamp(&pair[1]).is_after(stamp(&pair[0])))
    );
    assert!(
        sent.iter()
            .all(|sent| !stamp(sent).is_after(bench.clock.after(sent.at)))
    );
}

#[test]
fn a_stale_stamp_or_a_foreign_engine_is_not_acted_on_even_when_lenient() {
    for (message, clause) in [
        ("156 T_TRAIN=1010", "3.16.3.3.2"),
        ("156 T_TRAIN=unknown", "8.4.4.7.1"),
        ("156 NID_ENGINE=2", "8.4.4.7"),
        ("39", "8.5"),
    ] {
        let mut bench = Bench::established(&["lenient=true"]);
        bench.open(2);
        bench.tell(1, message);
        assert_eq!(
            (
                bench.numbers(),
                bench.seen(&format!("1 FINDING {clause}")),
                bench.seen("terminated")
            ),
            (vec![], 1, 0),
            "{message}"
        );
    }
}

#[test]
fn only_a_lenient_rbc_goes_on_past_a_clear_deviation() {
    for (lenient, answers) in [("false", vec![]), ("true", vec![39])] {
        let mut bench = Bench::established(&[&format!("lenient={lenient}")]);
        bench.tell(1, "156 P4");
        assert_eq!(
            (bench.numbers(), bench.seen("FINDING 8.4.4.4")),
            (answers, 1)
        );
    }
}

#[test]
fn the_order_to_terminate_is_repeated_three_times() {
    let mut bench = Bench::established(&["id=353:5"]);
    bench.command("terminate 1").unwrap();
    bench.wait(100.0);
    let orders: Vec<_> = bench
        .take()
        .iter()
        .filter(|sent| sent.reading.packets().eq([42]))
        .map(|sent| {
            (
                sent.at.as_secs(),
                sent.get("Q_RBC"),
                sent.get("NID_C"),
                sent.get("NID_RBC"),
            )
        })
        .collect();
    assert_eq!(orders, [0, 15, 30, 45].map(|time| (time, 0, 353, 5)));
}

#[test]
fn wrong_commands_are_refused() {
    let mut bench = Bench::established(&[]);
    for line in [
        "",
        "go",
        "terminate",
        "terminate 2",
        "drop 2",
        "send 1",
        "send 1 24 M_ACK=2",
        "call 5",
    ] {
        assert!(bench.command(line).is_err(), "{line}");
    }
    assert_eq!(bench.numbers(), [0; 0]);
}

#[test]
fn the_oldest_held_session_goes_at_the_limit() {
    let mut bench = Bench::established(&["limits.held_sessions=1"]);
    bench.open(2);
    bench.lose(1);
    bench.wait(1.0);
    bench.lose(2);
    assert_eq!(
        (
            bench.seen("1 session terminated at 2.1: over the limit of 1"),
            bench.seen("2 session terminated")
        ),
        (1, 0)
    );
}

#[test]
fn message_32_is_repeated_until_the_train_reports() {
    let mut bench = Bench::new(config(&[]));
    bench.connect(1);
    bench.tell(1, "155");
    bench.wait(20.0);
    assert_eq!(
        (
            bench.numbers(),
            bench.seen("FINDING 3.5.3.7: message 32 is not answered")
        ),
        (vec![32, 32], 1)
    );
    bench.tell(1, "159 P2");
    bench.wait(100.0);
    assert!(!bench.numbers().contains(&32));
}

#[test]
fn an_old_32_waits_until_a_restarted_train_would_have_hung_up() {
    let mut bench = Bench::new(config(&[]));
    bench.connect(1);
    bench.tell(1, "155");
    bench.lose(1);
    bench.connect(101);
    assert_eq!(bench.numbers(), [32]);
    // 40 s for its handshake, and 15 s for message 32.
    bench.wait(55.0);
    assert!(bench.numbers().is_empty());
    bench.wait(6.0);
    assert_eq!(bench.numbers(), [32]);
}

#[test]
fn a_copy_of_a_159_that_came_too_early_opens_no_session() {
    let mut bench = Bench::new(config(&[]));
    bench.connect(1);
    (0..2).for_each(|_| bench.tell(1, "159 T_TRAIN=7 P2"));
    assert_eq!(
        (bench.seen("session established"), bench.seen("stale")),
        (0, 1)
    );
}

#[test]
fn a_restarted_train_gets_32_even_after_an_old_order_went_first() {
    let mut bench = Bench::established(&[]);
    bench.lose(1);
    bench.command("terminate 1").unwrap();
    bench.connect(101);
    bench.wait(2.0);
    bench.tell(101, "155 T_TRAIN=3");
    assert_eq!(bench.numbers(), [24, 32]);
}

#[test]
fn without_macs_a_silent_reconnection_keeps_the_session_and_trains_are_told_apart() {
    let mut bench = Bench::new(config(&[]));
    bench.rbc = etcs_rbc::Rbc::new(config(&["lenient=true"]), false).unwrap();
    for (conn, engine) in [(100, 6), (200, 7)] {
        bench.connect(conn);
        bench.tell(conn, &format!("155 NID_ENGINE={engine}"));
        bench.tell(conn, &format!("159 NID_ENGINE={engine} P2"));
    }
    bench.lose(200);
    bench.connect(300);
    bench.wait(400.0);
    assert_eq!(
        (
            bench.seen("session established"),
            bench.seen("session terminated"),
            bench.released.len()
        ),
        (2, 0, 0)
    );
    bench.connect(400);
    bench.wait(301.0);
    assert_eq!(bench.released, [400]);
}
