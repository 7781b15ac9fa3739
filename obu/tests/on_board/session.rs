//! Establishing, maintaining and terminating one session.

use crate::bench::{A, B, Bench, C, I};
use etcs_link::Input;
use etcs_protocol::{Version, hex};

#[test]
fn message_155_is_the_foreign_one_and_the_foreign_32_is_taken() {
    let mut bench = Bench::on(&["clock=1000"]);
    assert_eq!(
        hex::encode(&bench.take()[0].reading.bytes),
        "9b02800000fa0000fa40"
    );
    bench.input(Input::Data(
        bench.up[&A],
        &hex::decode("2002c00000fa1fffffe840").unwrap(),
    ));
    bench.wait(0.1);
    assert_eq!(
        (bench.numbers()[0], bench.seen("session established at 2.1")),
        (159, 1)
    );
}

#[test]
fn message_159_takes_the_form_of_the_version() {
    for (version, packet) in [
        ("1.0", 3),
        ("1.1", 3),
        ("2.0", 3),
        ("2.1", 2),
        ("2.2", 2),
        ("2.3", 2),
        ("3.0", 2),
    ] {
        let mut bench = Bench::on(&[]);
        bench.tell(A, &format!("32 M_VERSION={version}"));
        let sent = bench.take();
        assert_eq!(
            (sent[1].number(), sent[1].get("NID_PACKET")),
            (159, packet),
            "{version}"
        );
    }
}

#[test]
fn a_higher_y_is_compatible_and_is_spoken_at_our_highest() {
    let mut bench = Bench::on(&["system_versions=1.1,2.1"]);
    bench.speak(A, Version::V2_1);
    bench.tell(A, "32 M_VERSION=35");
    assert_eq!(bench.numbers(), [155, 159, 157]);
    bench.tell(A, "24 M_ACK=1 P99 DATA=0101");
    bench.wait(60.0);
    assert_eq!((bench.numbers(), bench.seen("FINDING")), (vec![146], 0));
}

#[test]
fn an_incompatible_version_gets_154_and_termination() {
    let mut bench = Bench::on(&["system_versions=1.1,2.1"]);
    bench.tell(A, "32 M_VERSION=3.0");
    assert_eq!(bench.numbers(), [155, 154, 156]);
    bench.tell(A, "39");
    bench.wait(600.0);
    assert_eq!(
        (
            bench.up.len(),
            bench.calls.len(),
            bench.seen("session established")
        ),
        (0, 1, 0)
    );
}

#[test]
fn start_of_mission_makes_three_paced_attempts() {
    let mut bench = Bench::off(&[]);
    bench.reachable = false;
    bench.input(Input::Timeout);
    bench.wait(600.0);
    assert_eq!(
        bench
            .calls
            .iter()
            .map(|call| call.0.as_millis())
            .collect::<Vec<_>>(),
        [0, 1000, 2000]
    );
    assert_eq!(
        bench.seen("session terminated: no session after 3 attempts"),
        1
    );
}

#[test]
fn without_32_the_connection_is_released_after_15_s_and_all_starts_again() {
    let mut bench = Bench::on(&[]);
    bench.wait(14.99);
    assert_eq!(bench.calls.len(), 1);
    bench.wait(20.0);
    assert_eq!((bench.calls.len(), bench.times(155)), (3, vec![0, 15, 30]));
}

#[test]
fn a_lost_connection_is_set_up_again_without_155() {
    let mut bench = Bench::established("2.1", &[]);
    bench.wait(5.0);
    bench.lose(A);
    assert_eq!(bench.calls[1], (bench.now, A));
    bench.wait(400.0);
    assert_eq!(
        (bench.times(155), bench.seen("session terminated")),
        (vec![], 0)
    );
}

#[test]
fn after_five_minutes_without_a_connection_a_new_session_starts() {
    let mut bench = Bench::established("2.1", &[]);
    bench.reachable = false;
    bench.lose(A);
    bench.wait(299.99);
    assert_eq!(bench.seen("session terminated"), 0);
    bench.wait(0.02);
    assert_eq!(
        (
            bench.seen("session terminated"),
            bench.seen("session establishing")
        ),
        (1, 2)
    );
    // This is no start of mission, so it does not stop at three attempts.
    bench.wait(60.0);
    bench.reachable = true;
    bench.wait(1.0);
    assert_eq!(bench.numbers(), [155]);
}

#[test]
fn a_32_inside_the_session_gets_159_again() {
    let mut bench = Bench::established("2.1", &[]);
    bench.tell(A, "32 M_VERSION=2.1");
    assert_eq!(
        (bench.numbers()[0], bench.seen("session established")),
        (159, 1)
    );
}

#[test]
fn packet_42_terminates_and_39_releases() {
    let mut bench = Bench::established("2.1", &[]);
    bench.tell(A, "24 M_ACK=1 P42 Q_RBC=0 NID_C=1 NID_RBC=1");
    assert_eq!((bench.numbers(), bench.up.len()), (vec![146, 156], 1));
    bench.tell(A, "39 T_TRAIN=unknown");
    assert_eq!((bench.up.len(), bench.seen("session terminated")), (0, 1));
}

#[test]
fn message_156_is_repeated_three_times_and_nothing_else_is_sent_or_acted_on() {
    let mut bench = Bench::established("2.1", &[]);
    bench.command("terminate");
    assert!(bench.try_command("send 146").is_err());
    bench.tell(A, "24 M_ACK=1 P42 Q_RBC=1 NID_C=1 NID_RBC=2");
    bench.tell(A, "32 M_VERSION=2.1");
    bench.wait(59.6);
    assert_eq!(bench.up.len(), 1);
    let sent: Vec<_> = bench
        .take()
        .iter()
        .map(|sent| (sent.number(), sent.at.as_secs(), sent.to))
        .collect();
    assert_eq!(sent, [0, 15, 30, 45].map(|time| (156, time, A)));
    bench.wait(0.2);
    assert_eq!(
        (
            bench.up.len(),
            bench.seen("session terminated"),
            bench.calls.len()
        ),
        (0, 1, 1)
    );
}

#[test]
fn what_is_sent_without_a_connection_counts_as_sent() {
    let mut bench = Bench::established("2.1", &[]);
    bench.tell(A, "24 P42 Q_RBC=0");
    bench.reachable = false;
    bench.lose(A);
    bench.wait(20.0);
    bench.reachable = true;
    bench.wait(60.0);
    assert_eq!(bench.times(156), [0, 30, 45]);
}

#[test]
fn stamps_rise_through_the_wrap_and_are_never_unknown() {
    let mut bench = Bench::on(&["clock=4294967293"]);
    bench.tell(A, "32 M_ACK=1 M_VERSION=2.1");
    let stamps: Vec<_> = bench
        .take()
        .iter()
        .map(|sent| sent.reading.fields[2].value)
        .collect();
    assert_eq!(stamps[..3], [4_294_967_293, 4_294_967_294, 0]);
    bench.tell(A, "24 M_ACK=1");
    assert_eq!((bench.numbers(), bench.seen("FINDING")), (vec![146], 0));
}

#[test]
fn a_stale_order_is_a_finding_and_is_not_obeyed() {
    let mut bench = Bench::established("2.1", &["clock=500"]);
    bench.tell(A, "24 T_TRAIN=500 M_ACK=1 P42 Q_RBC=0");
    assert_eq!(
        (
            bench.seen("FINDING 3.16.3.3.3"),
            bench.seen("terminating"),
            bench.times(146)
        ),
        (1, 0, vec![])
    );
}

#[test]
fn a_wrong_command_changes_nothing() {
    let mut bench = Bench::established("2.1", &[]);
    let before = bench.obu.clone();
    for line in [
        "fly",
        "drop it",
        "send",
        "send 146 T_TRAIN=x",
        "speed -1",
        "speed 601",
        "mode XX",
        "level 9",
        "balise 1",
        "balise 1:1 P42 Q_RBC=7",
        "network x",
    ] {
        let error = bench.try_command(line).unwrap_err();
        assert!(!error.contains('\n'), "{error}");
    }
    let mut untouched = before;
    assert_eq!(
        etcs_link::Application::command(&mut untouched, bench.now, "status"),
        bench.try_command("status")
    );
    assert_eq!(untouched, bench.obu);
}

#[test]
fn a_termination_by_command_leaves_as_soon_as_the_connection_is_back() {
    let mut bench = Bench::established("2.1", &[]);
    bench.lose(A);
    bench.command("terminate");
    bench.wait(2.0);
    assert_eq!(bench.times(156), [1]);
}

#[test]
fn an_order_that_names_another_rbc_does_not_end_this_session() {
    let mut bench = Bench::established("2.1", &[]);
    bench.tell(A, "24 P42 Q_RBC=0 NID_C=1 NID_RBC=2");
    assert_eq!(bench.numbers(), [0; 0]);
}

#[test]
fn from_2_3_message_159_is_repeated_once_and_then_the_session_is_renewed() {
    let mut bench = Bench::on(&[]);
    bench.tell(A, "32 M_VERSION=3.0");
    bench.wait(29.8);
    assert_eq!(bench.times(159), [0, 15]);
    bench.wait(0.2);
    assert_eq!(bench.numbers(), [156]);
    bench.tell(A, "39");
    assert_eq!((bench.numbers(), bench.calls.len()), (vec![155], 2));
    bench.tell(A, "32 M_VERSION=3.0");
    bench.tell(A, "38");
    bench.wait(100.0);
    assert_eq!(bench.numbers(), [159, 157]);
}

#[test]
fn an_rbc_starts_a_session_with_38() {
    let mut bench = Bench::on(&["idle=true", "train.numbers=049"]);
    bench.speak(B, Version::V2_0);
    assert!(bench.called_by(B));
    bench.tell(B, "38 T_TRAIN=unknown");
    let sent = bench.take();
    assert_eq!(
        (
            sent[0].number(),
            sent[0].get("NID_RADIO"),
            bench.seen("session established")
        ),
        (159, 0x049f_ffff_ffff_ffff, 1)
    );
    assert!(!bench.called_by(C), "the train is with another RBC");
}

#[test]
fn a_call_is_refused_from_an_riu_and_without_an_old_version_and_dropped_without_38() {
    assert!(!Bench::on(&["idle=true"]).called_by(I));
    assert!(!Bench::on(&["idle=true", "system_versions=2.1"]).called_by(A));
    let mut bench = Bench::on(&["idle=true"]);
    assert!(bench.called_by(A));
    bench.wait(15.0);
    assert_eq!(
        (bench.up.len(), bench.numbers(), bench.calls.len()),
        (0, vec![], 0)
    );
}
