//! The reasons to establish, to stop trying and to terminate.

use crate::bench::{A, B, Bench, C};

const CALL_B: &str = "P42 Q_RBC=1 NID_C=1 NID_RBC=2";

#[test]
fn packet_42_from_a_balise_starts_a_session_and_never_gives_up() {
    let mut bench = Bench::on(&["idle=true"]);
    bench.reachable = false;
    bench.command(&format!("balise 1:10 {CALL_B}"));
    bench.wait(100.0);
    bench.reachable = true;
    bench.wait(1.0);
    bench.tell(B, "32 M_VERSION=2.1");
    assert_eq!(bench.traffic(), "2:155 2:159 2:136");
    bench.command("balise 1:11 P42 Q_RBC=0 NID_C=1 NID_RBC=2");
    assert_eq!(bench.traffic(), "2:156");
}

#[test]
fn there_is_no_second_session_with_the_same_rbc() {
    let mut bench = Bench::on(&[]);
    bench.command("balise 1:10 P42 Q_RBC=1 NID_C=1 NID_RBC=1");
    bench.tell(A, "32 M_VERSION=2.1");
    bench.tell(A, "24 P42 Q_RBC=1 NID_C=1 NID_RBC=1");
    bench.command("level 2");
    assert_eq!((bench.calls.len(), bench.times(155).len()), (1, 1));
}

#[test]
fn an_order_after_156_waits_for_the_release() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "24 P42 Q_RBC=0");
    bench.command("balise 1:11 P42 Q_RBC=1 NID_C=1 NID_RBC=1");
    bench.wait(5.0);
    assert_eq!(bench.traffic(), "1:156");
    bench.tell(A, "39");
    assert_eq!((bench.traffic(), bench.calls.len()), ("1:155".into(), 2));
}

#[test]
fn an_order_for_another_rbc_ends_the_present_session_first() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, &format!("24 {CALL_B}"));
    assert_eq!(bench.traffic(), "1:156");
    bench.tell(A, "39");
    bench.tell(B, "32 M_VERSION=2.1");
    assert_eq!(bench.traffic(), "2:155 2:159 2:136 2:129");
}

#[test]
fn the_last_known_rbc_is_called_only_if_there_is_one() {
    let mut bench = Bench::on(&["idle=true"]);
    bench.command("balise 1:10 P42 Q_RBC=1 NID_RBC=16383 NID_RADIO=4902");
    assert_eq!(
        (bench.calls.len(), bench.seen("no RBC is known from before")),
        (0, 1)
    );
    bench.command("contact 1:3");
    bench.command("terminate");
    bench.wait(2.0);
    bench.command("balise 1:11 P42 Q_RBC=1 NID_RBC=16383 NID_RADIO=4902");
    assert_eq!(bench.traffic(), "3:155 3:155");
}

#[test]
fn an_rbc_is_found_by_identity_or_number_or_short_number_or_not_at_all() {
    let calls = |order: &str, settings: &[&str]| {
        let mut bench = Bench::on(&[&["idle=true"], settings].concat());
        bench.command(&format!(
            "balise 1:10 P42 Q_RBC=1 NID_C=1 NID_RBC=9 {order}"
        ));
        (bench.calls.len(), bench.seen("there is no address for 1:9"))
    };
    assert_eq!(
        [
            calls("NID_RADIO=4902", &[]),
            calls("", &["short_number=1:5@s"])
        ],
        [(1, 0); 2]
    );
    // Thirty-two one-bits are a telephone number like any other.
    assert_eq!(
        [
            calls("", &[]),
            calls("NID_RADIO=0xffffffff", &["short_number=1:5@s"])
        ],
        [(0, 1); 2]
    );
}

#[test]
fn the_short_number_does_not_use_the_stored_rbc() {
    let mut bench = Bench::on(&["short_number=1:5@s"]);
    bench.command("start-mission short");
    assert_eq!(bench.traffic(), "1:155 5:155");
}

#[test]
fn a_sleeping_unit_obeys_only_orders_that_say_so() {
    let mut bench = Bench::on(&["idle=true"]);
    bench.command("mode SL");
    bench.command(&format!("balise 1:10 {CALL_B} P131 NID_C=1 NID_RBC=3"));
    assert_eq!(
        (bench.calls.len(), bench.seen("Q_SLEEPSESSION is 0")),
        (0, 2)
    );
    bench.command(&format!("balise 1:11 {CALL_B} Q_SLEEPSESSION=1"));
    assert_eq!(bench.traffic(), "2:155");
}

#[test]
fn an_order_holds_only_for_its_direction() {
    for (passage, q_dir, calls) in [
        ("", 1, 1),
        ("", 0, 0),
        ("reverse", 0, 1),
        ("reverse", 1, 0),
        ("single", 1, 0),
        ("single", 2, 1),
    ] {
        let mut bench = Bench::on(&["idle=true"]);
        bench.command(&format!(
            "balise 1:10 {passage} P42 Q_DIR={q_dir} Q_RBC=1 NID_C=1 NID_RBC=2"
        ));
        assert_eq!(bench.calls.len(), calls, "{passage} {q_dir}");
    }
}

#[test]
fn a_mode_change_is_tried_three_times_and_a_completed_start_or_level_2_without_end() {
    let attempts = |prepare: &[&str], command: &str| {
        let mut bench = Bench::on(&["idle=true"]);
        bench.reachable = false;
        prepare.iter().for_each(|line| bench.command(line));
        bench.wait(10.0);
        bench.calls.clear();
        bench.command(command);
        bench.wait(9.5);
        bench.calls.len()
    };
    assert_eq!(attempts(&["level 2", "terminate"], "mode OS"), 3);
    assert_eq!(attempts(&["level 1"], "mode OS"), 0);
    assert_eq!(attempts(&["start-mission"], "mode SR"), 10);
    assert_eq!(attempts(&["level 1"], "level 2"), 10);
    assert_eq!(attempts(&[], "contact 1:2"), 10);
}

#[test]
fn each_reason_to_stop_trying_releases_the_connection() {
    let reasons = [
        "close-desk",
        "end-mission",
        "balise 1:10 P42 Q_RBC=0 NID_C=1 NID_RBC=1",
        "level 1",
        &format!("balise 1:10 {CALL_B}"),
        "radio-hole enter",
        "network 5",
    ];
    for reason in reasons {
        let mut bench = Bench::on(&[]);
        bench.command(reason);
        bench.wait(10.0);
        assert!(
            !bench.up.contains_key(&A)
                && bench.calls.iter().filter(|call| call.1 == A).count() == 1,
            "{reason}"
        );
        assert_eq!(
            bench.take().iter().filter(|sent| sent.to == A).count(),
            1,
            "{reason}"
        );
    }
}

#[test]
fn a_closed_desk_or_a_rejection_terminates_a_start_of_mission() {
    let mut bench = Bench::established("2.1", &[]);
    bench.command("close-desk");
    assert_eq!(bench.numbers(), [156]);
    let mut bench = Bench::established("2.1", &[]);
    bench.tell(A, "40");
    assert_eq!(
        (bench.numbers(), bench.seen("has rejected the train")),
        (vec![156], 1)
    );
}

#[test]
fn leaving_level_2_is_reported_until_the_order_or_four_times() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command("level 1");
    bench.wait(60.0);
    assert_eq!(bench.numbers(), [136, 136, 136, 136, 156]);
}

#[test]
fn frmcs_orders_are_followed_like_the_others() {
    let mut bench = Bench::running("3.0", &[]);
    bench.tell(A, "24 NID_LRBG=1:10 P31 D_RBCTR=900 NID_C=1 NID_RBC=3");
    bench.tell(A, "24 P32 Q_RBC=0");
    assert!(bench.up.contains_key(&C) && bench.traffic() == "3:155 1:156");
}

#[test]
fn the_driver_selects_an_rbc_outside_start_of_mission() {
    let mut bench = Bench::on(&["idle=true"]);
    bench.command("contact 1:2");
    assert_eq!(bench.traffic(), "2:155");
}

#[test]
fn a_new_mission_ends_what_is_left_of_the_last() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command("balise 1:11 P131 D_RBCTR=1000 NID_C=1 NID_RBC=2");
    bench.tell(B, "32");
    bench.command("end-mission");
    bench.take();
    bench.command("start-mission 1:2");
    [A, B].into_iter().for_each(|rbc| bench.tell(rbc, "39"));
    bench.wait(1.0);
    bench.tell(B, "32");
    assert_eq!(bench.traffic(), "1:156 2:156 2:155 2:159 2:157 2:129");
}

#[test]
fn a_reported_group_stays_a_reference_however_many_are_passed() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "24 P58 T_CYCLOC=255 D_CYCLOC=32767 M_LOC=2");
    (11..30).for_each(|group| bench.command(&format!("balise 1:{group}")));
    bench.take();
    bench.tell(A, "24 M_ACK=1 NID_LRBG=1:10");
    assert_eq!(bench.numbers(), [146]);
}

#[test]
fn a_border_without_a_reference_is_refused_once_the_rbc_has_used_one() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "24 NID_LRBG=unknown P131 D_RBCTR=500 NID_C=1 NID_RBC=2");
    assert_eq!(
        (bench.traffic().as_str(), bench.seen("3.6.2.2.2.3")),
        ("", 1)
    );
}

#[test]
fn an_order_for_the_accepting_rbc_frees_the_only_mobile() {
    let mut bench = Bench::running("2.1", &["mobiles=1"]);
    bench.command("balise 1:11 P131 D_RBCTR=1000 NID_C=1 NID_RBC=2");
    bench.take();
    // From a balise this order would be discarded (4.8.3, exception 14).
    bench.tell(A, "24 P42 Q_RBC=1 NID_C=1 NID_RBC=2");
    bench.tell(A, "39");
    assert_eq!(
        (bench.traffic().as_str(), bench.status("last_rbc")),
        ("1:156 2:155", "1:2".into())
    );
}

#[test]
fn a_mode_is_reported_in_any_level_and_an_old_rbc_is_left_in_supervised_manoeuvre() {
    for (mode, expected) in [("SR", [136].as_slice()), ("SM", &[])] {
        let mut bench = Bench::on(&["idle=true"]);
        bench.command("level 1");
        // The order comes first, since Supervised Manoeuvre would discard it (4.8.4).
        bench.command("balise 1:10 P42 Q_RBC=1 NID_C=1 NID_RBC=1");
        bench.command(&format!("mode {mode}"));
        bench.tell(A, "32 M_VERSION=2.1");
        assert_eq!(bench.numbers().contains(&156), mode == "SM");
        bench.command("mode OS");
        assert_eq!(bench.numbers(), expected);
    }
}

#[test]
fn after_a_change_of_network_the_old_rbc_is_not_called_unasked() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command("network 5");
    bench.tell(A, "39");
    bench.command("mode OS");
    bench.wait(5.0);
    assert_eq!(
        (bench.traffic().as_str(), bench.seen("3.18.4.3.6.3")),
        ("1:156", 1)
    );
}
