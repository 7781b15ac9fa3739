//! What trips a train, and the way back through Post Trip (4.6.3, 5.11).

use crate::bench::{A, Bench, authority};

/// In Post Trip after emergency stop 1.
fn stopped() -> Bench {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "16 NID_EM=1");
    assert_eq!(bench.mode(), "PT");
    bench
}

#[test]
fn the_train_trips_when_its_min_safe_front_passes_the_end() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, &authority(300));
    bench.run(311);
    assert_eq!(bench.mode(), "FS");
    bench.take();
    bench.wait(30.0);
    let sent = bench.take();
    assert_eq!((sent[0].get("M_MODE"), sent[0].get("D_LRBG")), (7, 312));
    let post_trip = sent.iter().find(|sent| sent.get("M_MODE") == 8).unwrap();
    // From 10 m/s at 1.2 m/s² it takes 42 m.
    assert!((345..360).contains(&post_trip.get("D_LRBG")) && post_trip.get("V_TRAIN") == 0);
    assert_eq!(bench.seen("reaction trip"), 1);
}

#[test]
fn a_conditional_stop_trips_only_a_train_that_passes_it() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "15 NID_LRBG=1:10 D_EMERGENCYSTOP=100");
    bench.run(111);
    assert_eq!(bench.mode(), "FS");
    bench.run(2);
    assert_eq!(bench.mode(), "TR");
}

#[test]
fn an_unconditional_stop_trips_in_each_mode_that_accepts_it() {
    for mode in ["SB", "FS", "LS", "OS", "SR"] {
        let mut bench = Bench::ready("2.1", &["driver.acknowledges=false"]);
        bench.command(&format!("mode {mode}"));
        bench.tell(A, "16 NID_EM=1");
        assert_eq!(bench.mode(), "TR", "{mode}");
        assert_eq!(bench.take_only(147).len(), 1);
    }
}

#[test]
fn silence_trips_or_brakes_as_the_national_value_says() {
    for (reaction, mode, speed) in [(0, "PT", 0), (1, "FS", 0), (2, "FS", 36)] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(
            A,
            &format!("24 P3 D_VALIDNV=now M_NVCONTACT={reaction} T_NVCONTACT=20"),
        );
        bench.run(198);
        assert_eq!(
            (bench.mode(), bench.status("speed")),
            ("FS".into(), 36.into())
        );
        bench.wait(20.0);
        assert_eq!(
            (bench.mode(), bench.status("speed")),
            (mode.into(), speed.into())
        );
        // At standstill the service brake withdraws the authority to the front (3.16.3.4.5).
        assert_eq!(bench.status("authority") == 0, reaction == 1);
    }
}

#[test]
fn a_linked_group_passed_the_wrong_way_trips() {
    for (passage, mode) in [("", "FS"), ("reverse", "TR")] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(
            A,
            "24 NID_LRBG=1:10 P5 D_LINK=100 NID_BG=11 Q_LINKORIENTATION=1",
        );
        bench.run(100);
        bench.command(&format!("balise 1:11 {passage}"));
        assert_eq!(bench.mode(), mode);
    }
}

#[test]
fn post_trip_needs_message_6_and_the_revocation_before_it_asks_to_start() {
    let mut bench = stopped();
    bench.take();
    bench.tell(A, "18 NID_EM=1");
    assert_eq!(bench.seen("message 18 is discarded by 4.8.4"), 1);
    bench.tell(A, "6");
    bench.wait(100.0);
    assert_eq!(bench.traffic(), "");
    bench.tell(A, "18 NID_EM=1");
    assert_eq!(bench.take_only(132)[0].get("Q_MARQSTREASON"), 1);
    bench.tell(A, &authority(900));
    assert_eq!(bench.mode(), "FS");
}

#[test]
fn post_trip_takes_an_sr_authorisation_only_after_message_6() {
    let mut bench = stopped();
    bench.tell(A, "2 D_SR=300");
    assert_eq!(bench.mode(), "PT");
    bench.tell(A, "6");
    bench.tell(A, "2 D_SR=300");
    assert_eq!(bench.mode(), "SR");
}

#[test]
fn message_6_in_trip_does_not_count_for_post_trip() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, &authority(10));
    bench.run(30);
    bench.tell(A, "6");
    bench.wait(10.0);
    bench.tell(A, &authority(900));
    assert_eq!(bench.mode(), "PT");
    assert_eq!(bench.seen("message 3 is discarded by 4.8.4"), 1);
}

#[test]
fn without_message_6_the_report_is_repeated_three_times_and_the_session_ends() {
    let mut bench = stopped();
    bench.take();
    bench.wait(61.0);
    let sent = bench.take();
    let sent: Vec<_> = sent
        .iter()
        .map(|sent| (sent.number(), sent.at.as_secs()))
        .collect();
    assert_eq!(sent, [(136, 15), (136, 30), (136, 45), (156, 60)]);
}

#[test]
fn a_trip_that_ends_outside_levels_1_and_2_has_no_post_trip() {
    for (code, mode) in [(0, "UN"), (1, "SN")] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(
            A,
            &format!("24 NID_LRBG=1:10 P41 D_LEVELTR=30 M_LEVELTR={code}"),
        );
        bench.run(10);
        bench.tell(A, "16");
        bench.wait(10.0);
        assert_eq!(
            (bench.mode(), bench.seen("the mode is PT")),
            (mode.into(), 0)
        );
    }
}
