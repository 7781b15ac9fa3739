//! Handover with two mobiles and with one. The border is 500 m ahead; the train runs at 10 m/s.

use crate::bench::{A, B, Bench, C};

fn announced(settings: &[&str]) -> Bench {
    let mut bench = Bench::running("2.1", settings);
    bench.command("speed 36");
    bench.take();
    bench.tell(A, "24 NID_LRBG=1:10 P131 D_RBCTR=500 NID_C=1 NID_RBC=2");
    bench
}

fn with_both() -> Bench {
    let mut bench = announced(&[]);
    bench.tell(B, "32 M_VERSION=1.1");
    bench
}

#[test]
fn with_two_mobiles_both_rbcs_get_reports_at_front_and_rear() {
    let mut bench = with_both();
    assert_eq!(bench.traffic(), "2:155 2:159 2:136 2:129");
    bench.wait(49.0);
    assert_eq!(
        (bench.status("supervising"), bench.status("last_rbc")),
        ("1:2".into(), "1:1".into())
    );
    bench.wait(25.0);
    let reports: Vec<_> = bench
        .take()
        .iter()
        .map(|sent| (sent.to, sent.get("D_LRBG")))
        .collect();
    assert_eq!(
        (reports, bench.status("last_rbc")),
        (vec![(A, 488), (B, 488), (B, 712), (A, 712)], "1:2".into())
    );
    bench.tell(A, "24 P42 Q_RBC=0 NID_C=1 NID_RBC=1");
    bench.tell(A, "39");
    bench.wait(100.0);
    assert_eq!(
        (
            bench.traffic(),
            bench.status("sessions")[0]["role"].clone(),
            bench.seen("the driver sees")
        ),
        ("1:156".into(), "rbc".into(), 1)
    );
}

#[test]
fn the_accepting_rbcs_data_wait_for_the_border_and_the_other_is_then_ignored() {
    let mut bench = with_both();
    let stamp = bench.take()[3].get("T_TRAIN");
    bench.tell(B, &format!("8 T_TRAIN=_ T_TRAIN={stamp}"));
    bench.tell(B, "3 M_ACK=1 NID_LRBG=1:10 P15 L_ENDSECTION=9000");
    assert_eq!(
        (
            bench.traffic(),
            bench.seen("message 3 waits"),
            bench.seen("message 8 waits")
        ),
        ("2:146".into(), 1, 0)
    );
    assert!(bench.status("authority").as_i64() < Some(5000));
    bench.wait(49.0);
    bench.tell(A, "3 NID_LRBG=1:10 P15 L_ENDSECTION=600");
    assert!(
        bench.status("authority").as_i64() > Some(8000)
            && bench.seen("message 3 is discarded by 3.15.1.3.5") == 1
    );
}

#[test]
fn the_parameters_of_the_handing_over_rbc_hold_for_both() {
    let mut bench = with_both();
    bench.tell(A, "24 P58 T_CYCLOC=10 M_LOC=1");
    bench.tell(B, "24 P58 T_CYCLOC=1 M_LOC=1");
    bench.take();
    bench.wait(20.0);
    assert_eq!(bench.traffic(), "1:136 2:136 1:136 2:136");
}

#[test]
fn with_one_mobile_the_accepting_rbc_is_called_after_the_termination() {
    let mut bench = announced(&["mobiles=1"]);
    bench.wait(72.0);
    assert_eq!(
        (bench.traffic(), bench.status("supervising")),
        ("1:136 1:136".into(), "1:1".into())
    );
    bench.tell(A, "24 P42 Q_RBC=0");
    bench.tell(A, "39");
    bench.tell(B, "32 M_VERSION=2.1");
    assert_eq!(
        (
            bench.traffic(),
            bench.status("supervising"),
            bench.status("indication")
        ),
        (
            "1:156 2:155 2:159 2:136 2:129".into(),
            "1:2".into(),
            "connection-up".into()
        )
    );
}

#[test]
fn without_an_order_the_rear_is_reported_four_times_and_the_session_ends() {
    let mut bench = with_both();
    bench.wait(60.0);
    bench.take();
    bench.wait(72.0);
    let sent: Vec<_> = bench
        .take()
        .iter()
        .filter(|sent| sent.to == A)
        .map(|sent| (sent.number(), sent.at.as_secs()))
        .collect();
    assert_eq!(
        sent,
        [(136, 71), (136, 86), (136, 101), (136, 116), (156, 131)]
    );
}

#[test]
fn a_new_order_ends_the_session_that_does_not_supervise() {
    for (wait, from, expected) in [(1.0, A, "2:156"), (50.0, B, "1:156")] {
        let mut bench = with_both();
        // Until then its transition order would be discarded (4.8.3, exception 3).
        let stamp = bench.take()[3].get("T_TRAIN");
        bench.tell(B, &format!("8 T_TRAIN=_ T_TRAIN={stamp}"));
        bench.wait(wait);
        bench.take();
        bench.tell(from, "24 NID_LRBG=1:10 P131 D_RBCTR=2000 NID_C=1 NID_RBC=3");
        assert_eq!(bench.traffic(), expected);
        bench.tell(if from == A { B } else { A }, "39");
        assert_eq!(
            (bench.traffic(), bench.status("supervising")),
            ("3:155".into(), from.to_string().into())
        );
    }
}

#[test]
fn with_one_mobile_a_new_order_past_the_border_moves_on_to_the_first_accepting_rbc() {
    let mut bench = announced(&["mobiles=1"]);
    bench.wait(50.0);
    bench.command("balise 1:11 P131 D_RBCTR=900 NID_C=1 NID_RBC=3");
    bench.take();
    bench.tell(A, "39");
    assert_eq!(
        (
            bench.traffic(),
            bench.status("supervising"),
            bench.up.contains_key(&C)
        ),
        ("2:155".into(), "1:2".into(), false)
    );
}

#[test]
fn end_of_mission_goes_to_both_and_the_accepting_rbc_may_cancel() {
    let mut bench = with_both();
    bench.take();
    bench.command("end-mission");
    assert_eq!(bench.traffic(), "1:150 2:150");
    let mut bench = with_both();
    bench.tell(B, "24 P42 Q_RBC=0");
    bench.tell(B, "39");
    bench.wait(100.0);
    assert_eq!(
        (bench.status("supervising"), bench.times(156).len()),
        ("1:1".into(), 1)
    );
}

#[test]
fn the_handing_over_rbc_is_called_again_until_the_rear_has_passed() {
    let mut bench = announced(&["timers.session_hold=5s"]);
    bench.tell(B, "32 M_VERSION=2.1");
    bench.reachable = false;
    bench.lose(A);
    bench.wait(200.0);
    assert_eq!(
        bench
            .calls
            .iter()
            .rfind(|call| call.1 == A)
            .unwrap()
            .0
            .as_secs(),
        71
    );
    assert_eq!(bench.status("sessions").as_array().unwrap().len(), 1);
}

#[test]
fn the_indication_moves_to_the_accepting_rbc_at_the_switch() {
    let mut bench = with_both();
    bench.reachable = false;
    bench.lose(A);
    bench.wait(47.0);
    assert_eq!(bench.status("indication"), "connection-lost");
    bench.wait(3.0);
    assert_eq!(bench.status("indication"), "connection-up");
}

#[test]
fn t_nvcontact_counts_from_the_supervising_rbcs_last_message() {
    let mut bench = with_both();
    bench.tell(A, "24 P3 D_VALIDNV=now T_NVCONTACT=30");
    bench.wait(20.0);
    bench.tell(B, "24");
    bench.wait(11.0);
    assert_eq!(
        bench.seen("reaction"),
        1,
        "the accepting RBC does not count yet"
    );
    bench.tell(A, "24");
    bench.wait(20.0);
    assert_eq!(
        bench.seen("reaction"),
        2,
        "the handing-over RBC no longer counts"
    );
}
