//! Level transitions by packets 41 and 46 (5.10), and the transition buffer (4.8.5).

use crate::bench::{A, Bench, PROFILES, authority};

/// On group 1:10 in `level`, in session with `A`, with level 2 announced 500 m ahead.
fn approaching(level: &str) -> Bench {
    let mut bench = Bench::on(&["idle=true"]);
    bench.command(&format!("level {level}"));
    bench.command("start-mission");
    bench.command("balise 1:10 P41 D_LEVELTR=500 M_LEVELTR=3 P42 Q_RBC=1 NID_C=1 NID_RBC=1");
    bench.tell(A, "32 M_VERSION=2.1");
    let stamp = bench.take_only(129)[0].get("T_TRAIN");
    bench.tell(A, &format!("8 T_TRAIN=_ T_TRAIN={stamp}"));
    bench
}

#[test]
fn the_authority_waits_for_level_2_and_the_border_is_reported() {
    for (level, mode) in [("0", "UN"), ("NTC", "SN"), ("1", "SR")] {
        let mut bench = approaching(level);
        bench.tell(A, &authority(2000));
        assert_eq!(bench.seen("message 3 waits for the new level"), 1);
        bench.run(499);
        assert!(bench.mode() == mode && bench.status("authority").is_null());
        bench.take();
        bench.wait(1.0);
        let sent = bench.take();
        let report = ["D_LRBG", "M_LEVEL", "M_MODE"].map(|name| sent[0].get(name));
        assert_eq!((sent.len(), report), (1, [500, 3, 0]), "{level}");
    }
}

#[test]
fn entering_level_2_without_an_authority_trips() {
    for level in ["0", "NTC"] {
        let mut bench = approaching(level);
        bench.run(501);
        assert_eq!((bench.level(), bench.mode()), ("2".into(), "TR".into()));
    }
}

#[test]
fn the_buffer_keeps_the_last_three_messages_and_uses_them_in_order() {
    for (further, mode) in [(2, "FS"), (3, "TR")] {
        let mut bench = approaching("0");
        bench.tell(A, &authority(2000));
        for end in (1..=further).rev() {
            bench.tell(
                A,
                &format!("3 NID_LRBG=1:10 P15 L_ENDSECTION={}", 1000 + end),
            );
        }
        bench.run(500);
        // The fourth has pushed out the only one with profiles.
        assert_eq!(bench.mode(), mode);
        assert_eq!(bench.status("authority") == 501, mode == "FS");
    }
}

#[test]
fn the_buffer_is_emptied_by_an_order_for_another_level_or_the_end_of_the_session() {
    let same = "24 NID_LRBG=1:10 P41 D_LEVELTR=400 M_LEVELTR=3";
    let other = "24 NID_LRBG=1:10 P41 D_LEVELTR=400 M_LEVELTR=2";
    for (messages, mode) in [
        ([same, same], "FS"),
        ([other, same], "TR"),
        (["24 P42 Q_RBC=0", "39"], "TR"),
    ] {
        let mut bench = approaching("0");
        bench.tell(A, &authority(2000));
        for message in messages {
            bench.tell(A, message);
        }
        bench.run(501);
        assert_eq!(
            bench.seen(&format!("the mode is {mode}")),
            1,
            "{messages:?}"
        );
    }
}

#[test]
fn a_buffered_emergency_stop_is_answered_and_obeyed_at_the_border() {
    let mut bench = approaching("0");
    bench.tell(A, &authority(2000));
    bench.tell(A, "16 NID_EM=1");
    bench.run(499);
    assert!(bench.mode() == "UN" && bench.take_only(147).is_empty());
    bench.run(2);
    assert!(bench.mode() == "TR" && bench.take_only(147).len() == 1);
    assert_eq!(bench.seen("the mode is FS"), 0);
}

#[test]
fn leaving_level_2_is_reported_at_the_front_and_at_the_rear() {
    for (m_level, m_mode) in [(0, 4), (1, 13), (2, 0)] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(
            A,
            &format!("24 NID_LRBG=1:10 P41 D_LEVELTR=500 M_LEVELTR={m_level}"),
        );
        bench.run(10);
        bench.take();
        bench.wait(135.0);
        let sent = bench.take();
        let (end, reports) = sent.split_last().unwrap();
        let places: Vec<_> = reports.iter().map(|sent| sent.get("D_LRBG")).collect();
        assert_eq!(
            (places, end.number()),
            (vec![500, 712, 862, 1012, 1162], 156)
        );
        assert_eq!(
            (sent[0].get("M_LEVEL"), sent[0].get("M_MODE")),
            (m_level, m_mode)
        );
    }
}

#[test]
fn a_level_1_authority_waits_for_the_border() {
    let mut bench = Bench::running("2.1", &[]);
    let order = "P41 D_LEVELTR=100 M_LEVELTR=2";
    bench.command(&format!(
        "balise 1:11 P12 V_MAIN=20 L_ENDSECTION=900 {PROFILES} {order}"
    ));
    assert_eq!(bench.status("authority"), 5000);
    bench.run(100);
    assert_eq!(
        (bench.level(), bench.status("authority")),
        ("1".into(), 800.into())
    );
}

#[test]
fn what_comes_with_an_immediate_order_is_judged_in_the_old_level_first() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(
        A,
        &format!("{} P41 D_LEVELTR=now M_LEVELTR=2", authority(900)),
    );
    assert_eq!(
        (bench.level(), bench.status("authority")),
        ("1".into(), 900.into())
    );
}

#[test]
fn what_comes_with_an_immediate_order_can_be_for_the_new_level() {
    let mut bench = approaching("0");
    bench.tell(
        A,
        &format!("{} P41 D_LEVELTR=now M_LEVELTR=3", authority(900)),
    );
    assert_eq!((bench.level(), bench.mode()), ("2".into(), "FS".into()));
    assert_eq!(bench.seen("waits"), 0);
}

#[test]
fn a_conditional_order_changes_only_a_level_that_it_does_not_list() {
    for (packets, level) in [
        ("P46 M_LEVELTR=0 M_LEVELTR=3", "2"),
        ("P46 M_LEVELTR=0 M_LEVELTR=2", "0"),
        ("P46 M_LEVELTR=0 P41 D_LEVELTR=500 M_LEVELTR=2", "2"),
    ] {
        let mut bench = Bench::running("2.1", &[]);
        bench.command(&format!("balise 1:11 {packets}"));
        assert_eq!(bench.level(), level, "{packets}");
    }
}

#[test]
fn a_conditional_order_into_level_2_calls_the_rbc() {
    let mut bench = Bench::on(&["idle=true"]);
    bench.command("level 1");
    bench.command("start-mission");
    bench.command("balise 1:10 P46 M_LEVELTR=3");
    assert_eq!(
        (bench.level(), bench.traffic()),
        ("2".into(), "1:155".into())
    );
}

#[test]
fn shunting_keeps_an_immediate_order_for_later_and_discards_an_announcement() {
    for (distance, level) in [("now", "0"), ("5", "1")] {
        let mut bench = Bench::on(&["idle=true"]);
        bench.command("level 1");
        bench.command("shunt");
        bench.command(&format!("balise 1:10 P41 D_LEVELTR={distance} M_LEVELTR=0"));
        bench.run(10);
        assert_eq!(bench.level(), "1");
        bench.command("close-desk");
        assert_eq!(bench.level(), level);
    }
}
