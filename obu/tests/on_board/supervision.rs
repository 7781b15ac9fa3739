//! Message consistency, `T_NVCONTACT` and radio holes.

use crate::bench::{A, Bench};
use etcs_link::Input;

fn supervised(reaction: u8) -> Bench {
    // A tripped train stays in Trip, so that the reports of Post Trip do not end the session.
    let mut bench = Bench::running("2.1", &["driver.acknowledges=false"]);
    bench.tell(
        A,
        &format!("24 P3 D_VALIDNV=now M_NVCONTACT={reaction} T_NVCONTACT=20"),
    );
    bench
}

#[test]
fn an_inconsistent_message_is_reported_and_neither_acknowledged_nor_obeyed() {
    let cases = [
        ("T_TRAIN=1 M_ACK=1", "", 4),
        ("L_MESSAGE=9 M_ACK=1", "", 3),
        ("M_ACK=1 NID_LRBG=1:99", "", 3),
        ("M_ACK=1", "P99", 3),
        ("M_ACK=1", "P58 M_LOC=7", 3),
    ];
    for (header, packet, error) in cases {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(A, &format!("24 {header} P42 Q_RBC=0 {packet}"));
        assert_eq!(
            bench
                .take()
                .iter()
                .map(|sent| (sent.number(), sent.get("M_ERROR")))
                .collect::<Vec<_>>(),
            [(136, error)],
            "{header} {packet}"
        );
    }
}

#[test]
fn a_bad_mac_is_reported_as_soon_as_there_is_a_connection() {
    let mut bench = Bench::running("2.1", &[]);
    bench.input(Input::Damaged(bench.up[&A]));
    bench.input(Input::Damaged(bench.up[&A]));
    bench.input(Input::Damaged(bench.up[&A]));
    bench.lose(A);
    bench.wait(2.0);
    assert_eq!(bench.take().last().unwrap().get("M_ERROR"), 3);
}

#[test]
fn message_146_quotes_the_stamp_that_asked_for_it() {
    let mut bench = Bench::running("2.1", &[]);
    let stamp = bench.clock.after(bench.now).0 - 2;
    bench.tell(A, &format!("24 T_TRAIN={stamp} M_ACK=1"));
    bench.tell(A, &format!("24 T_TRAIN={stamp} M_ACK=1"));
    let sent = bench.take();
    assert_eq!(
        (
            sent[0].number(),
            sent[0].get("T_TRAIN"),
            sent[1].get("M_ERROR"),
            sent.len()
        ),
        (146, stamp.into(), 4, 2)
    );
}

#[test]
fn silence_brings_the_reaction_and_a_minute_later_a_new_connection() {
    for (code, reaction) in [
        (0, "reaction trip"),
        (1, "reaction service-brake"),
        (2, "reaction none"),
    ] {
        let mut bench = supervised(code);
        bench.wait(19.9);
        assert_eq!(bench.seen("reaction"), 0);
        bench.wait(59.9);
        let reports_of_trip = if code == 0 { vec![136] } else { vec![] };
        assert_eq!(
            (bench.seen(reaction), bench.calls.len(), bench.numbers()),
            (1, 1, reports_of_trip)
        );
        bench.wait(0.3);
        let sent = bench.take();
        assert_eq!(
            (bench.calls.len(), sent[0].number(), sent[1].get("M_ERROR")),
            (2, 136, 5)
        );
    }
}

#[test]
fn the_stamp_counts_and_not_the_arrival() {
    let mut bench = supervised(0);
    bench.wait(15.0);
    bench.tell(
        A,
        &format!("24 T_TRAIN={}", bench.clock.after(bench.now).0 - 1000),
    );
    bench.wait(10.0);
    assert_eq!(bench.seen("reaction"), 1);
}

#[test]
fn staff_responsible_has_no_supervision_of_the_connection() {
    let mut bench = supervised(0);
    bench.command("mode SR");
    bench.wait(100.0);
    assert_eq!((bench.seen("reaction"), bench.calls.len()), (0, 1));
}

#[test]
fn a_group_that_is_reported_again_counts_from_then() {
    let mut bench = Bench::running("2.1", &[]);
    (11..=17)
        .chain([10, 18])
        .for_each(|group| bench.command(&format!("balise 1:{group}")));
    bench.tell(A, "24 NID_LRBG=1:10 P58 M_LOC=2");
    (20..30).for_each(|group| bench.command(&format!("balise 1:{group}")));
    bench.wait(1.0);
    bench.take();
    bench.tell(A, "24 M_ACK=1 NID_LRBG=1:10");
    assert_eq!(bench.numbers(), [146]);
}

#[test]
fn national_values_hold_from_their_place() {
    let mut bench = Bench::running("1.0", &[]);
    bench.tell(A, "24 NID_LRBG=1:10 P3 D_VALIDNV=100 T_NVCONTACT=1");
    bench.command("speed 36");
    bench.wait(9.8);
    assert_eq!(bench.seen("reaction"), 0);
    bench.wait(0.2);
    assert_eq!(bench.seen("reaction"), 1);
}

#[test]
fn after_a_transition_to_level_2_the_time_counts_from_there() {
    let mut bench = Bench::on(&["idle=true"]);
    bench.reachable = false;
    bench.command("level 1");
    bench.command("mode FS");
    bench.command("balise 1:10 P3 D_VALIDNV=now T_NVCONTACT=20");
    bench.wait(100.0);
    bench.command("level 2");
    bench.wait(19.8);
    assert_eq!(bench.seen("reaction"), 0);
    bench.wait(0.2);
    assert_eq!(bench.seen("reaction"), 1);
}

#[test]
fn an_announced_hole_suspends_calls_and_supervision_until_the_rear_is_out() {
    let mut bench = supervised(0);
    bench.tell(
        A,
        "24 NID_LRBG=1:10 P68 D_TRACKCOND=20 L_TRACKCOND=5 M_TRACKCOND=3 D_TRACKCOND=80 L_TRACKCOND=300 M_TRACKCOND=4",
    );
    let start = bench.now.as_secs_f64();
    bench.command("speed 36");
    bench.wait(10.0);
    bench.lose(A);
    bench.wait(69.8);
    assert_eq!(
        (
            (bench.calls[1].0.as_secs_f64() - start).round(),
            bench.times(155),
            bench.seen("reaction")
        ),
        (60.0, vec![], 0)
    );
    bench.wait(0.2);
    assert_eq!(bench.seen("reaction"), 1);
}

#[test]
fn a_session_that_dies_in_a_hole_is_established_again_at_its_end() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command("radio-hole enter");
    bench.lose(A);
    bench.wait(400.0);
    assert_eq!(
        (bench.calls.len(), bench.seen("session terminated")),
        (1, 1)
    );
    bench.command("radio-hole leave");
    assert_eq!(bench.numbers(), [155]);
}
