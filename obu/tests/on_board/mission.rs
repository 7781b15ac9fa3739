//! The dialogues that an RBC expects of a mission.

use crate::bench::{A, Bench};

#[test]
fn start_of_mission_needs_no_driver() {
    for (version, answer) in [
        ("1.0", "41"),
        ("2.0", "43"),
        ("2.1", "41"),
        ("2.2", "41"),
        ("3.0", "41"),
    ] {
        let mut bench = Bench::on(&["train.length=321"]);
        bench.tell(A, &format!("32 M_VERSION={version}"));
        let report = bench.take().pop().unwrap();
        assert_eq!(
            (
                report.number(),
                report.get("Q_STATUS"),
                report.get("NID_LRBG"),
                report.get("M_MODE")
            ),
            (157, 2, 0xff_ffff, 6)
        );
        bench.tell(A, answer);
        let data = bench.take().pop().unwrap();
        assert_eq!((data.number(), data.get("L_TRAIN")), (129, 321));
        bench.tell(A, "8 T_TRAIN=_ T_TRAIN=77");
        assert_eq!((bench.numbers(), bench.seen("FINDING 8.7.4")), (vec![], 1));
        bench.tell(A, &format!("8 T_TRAIN=_ T_TRAIN={}", data.get("T_TRAIN")));
        assert_eq!(bench.numbers(), [132]);
        bench.tell(A, "2");
        assert_eq!(bench.take()[0].get("M_MODE"), 2);
    }
}

#[test]
fn a_valid_position_does_not_wait_for_the_rbc() {
    let mut bench = Bench::on(&[]);
    bench.command("balise 353:100");
    bench.tell(A, "32 M_VERSION=2.1");
    let sent = bench.take();
    assert_eq!(
        (
            sent[2].get("Q_STATUS"),
            sent[2].get("NID_LRBG"),
            sent[3].number()
        ),
        (1, 353 * 16_384 + 100, 129)
    );
}

#[test]
fn unanswered_train_data_are_sent_again_on_a_new_connection() {
    let mut bench = Bench::established("2.1", &[]);
    bench.tell(A, "41");
    bench.lose(A);
    bench.wait(2.0);
    assert_eq!(bench.numbers(), [129, 129]);
}

#[test]
fn message_150_is_repeated_three_times_and_then_the_session_ends() {
    for (version, command) in [
        ("2.1", "close-desk"),
        ("2.1", "end-mission"),
        ("2.1", "mode SH"),
        ("3.0", "end-mission"),
    ] {
        let mut bench = Bench::running(version, &["timers.establishment_ack=1h"]);
        bench.command(command);
        bench.wait(60.0);
        assert_eq!(
            bench.numbers(),
            [150, 150, 150, 150, 156],
            "{version} {command}"
        );
    }
    let mut bench = Bench::running("3.0", &["timers.establishment_ack=1h"]);
    bench.command("close-desk");
    bench.wait(100.0);
    assert_eq!(
        bench
            .take()
            .iter()
            .map(|sent| (sent.number(), sent.get("Q_DESK")))
            .collect::<Vec<_>>(),
        [(150, 0)]
    );
}

#[test]
fn shunting_is_asked_for_repeated_and_entered() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command("shunt");
    bench.wait(16.0);
    let requests = bench.take();
    bench.tell(
        A,
        &format!("28 T_TRAIN=_ T_TRAIN={}", requests[1].get("T_TRAIN")),
    );
    let end = bench.take().remove(0);
    assert_eq!(
        (requests[1].number(), end.number(), end.get("M_MODE")),
        (130, 150, 3)
    );
}

#[test]
fn packet_58_asks_for_reports_by_time_distance_place_and_group() {
    let places = |parameters: &str| {
        let mut bench = Bench::running("2.1", &[]);
        bench.command("speed 36");
        bench.take();
        bench.tell(A, &format!("24 NID_LRBG=1:10 P58 {parameters}"));
        bench.wait(35.0);
        bench.command("balise 1:11");
        bench
            .take()
            .iter()
            .map(|sent| sent.get("D_LRBG"))
            .collect::<Vec<_>>()
    };
    assert_eq!(places("T_CYCLOC=10 M_LOC=2"), [101, 201, 301]);
    assert_eq!(places("D_CYCLOC=150 M_LOC=1"), [151, 301, 0]);
    // The max safe front end is 12 m ahead, and the min safe rear end 212 m behind.
    assert_eq!(
        places("M_LOC=0 D_LOC=50 Q_LGTLOC=1 D_LOC=50 Q_LGTLOC=0"),
        [1, 38, 312]
    );
}

#[test]
fn packet_57_asks_for_authority_before_its_end_or_timer_and_repeats() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "24 P57 T_MAR=20 T_TIMEOUTRQST=5 T_CYCRQST=7");
    bench.command("speed 360");
    bench.wait(45.0);
    assert_eq!(bench.times(132), [30, 37, 44]);
    bench.command("speed 0");
    bench.tell(
        A,
        "3 NID_LRBG=1:10 P15 L_ENDSECTION=9000 Q_SECTIONTIMER=1 T_SECTIONTIMER=30",
    );
    bench.wait(26.0);
    let request = bench.take().pop().unwrap();
    assert_eq!(
        (request.at.as_secs(), request.get("Q_MARQSTREASON")),
        (70, 4)
    );
}

#[test]
fn without_packet_57_a_request_is_repeated_each_minute() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command("mode SR");
    bench.command("balise 1:11");
    bench.wait(130.0);
    assert_eq!(bench.times(132), [0, 60, 120]);
}

#[test]
fn emergency_stops_get_147_in_the_terms_of_the_version() {
    for (version, expected) in [("2.1", [3, 1, 0, 2]), ("1.0", [1, 0, 0, 2])] {
        let mut bench = Bench::running(version, &[]);
        bench.command("speed 360");
        bench.wait(1.0);
        bench.take();
        [10, 6000, 3000].into_iter().for_each(|place| {
            bench.tell(
                A,
                &format!("15 NID_LRBG=1:10 NID_EM=3 D_EMERGENCYSTOP={place}"),
            )
        });
        bench.tell(A, "16 NID_EM=3");
        let sent = bench.take_only(147);
        assert_eq!(
            sent.iter()
                .map(|sent| sent.get("Q_EMERGENCYSTOP"))
                .collect::<Vec<_>>(),
            expected
        );
        assert!(
            sent.iter().all(|sent| sent.get("NID_EM") == 3) && bench.seen("reaction trip") == 1
        );
    }
}

#[test]
fn a_single_balise_is_reported_with_packet_1_until_it_has_a_direction() {
    let mut bench = Bench::running("2.1", &[]);
    // Full Supervision takes no message 45 (4.8.4).
    bench.command("mode SR");
    bench.take();
    bench.command("balise 1:11 single");
    bench.tell(A, "45 NID_LRBG=1:11 Q_ORIENTATION=0 ");
    bench.command("speed 5");
    let sent = bench.take_only(136);
    assert_eq!(
        (
            sent[0].get("NID_PACKET"),
            sent[0].get("NID_PRVLRBG"),
            sent[0].get("Q_DIRLRBG")
        ),
        (1, 16_384 + 10, 1)
    );
    assert_eq!(
        (sent[1].get("NID_PACKET"), sent[1].get("Q_DIRLRBG")),
        (0, 0)
    );
}

#[test]
fn a_long_way_past_the_group_is_reported_in_tens_of_metres() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "3 NID_LRBG=1:10 P15 Q_SCALE=2 L_ENDSECTION=5000");
    bench.command("speed 360");
    bench.wait(399.9);
    bench.command("speed 0");
    let report = bench.take().pop().unwrap();
    assert_eq!(
        (
            report.get("Q_SCALE"),
            report.get("D_LRBG"),
            report.get("L_DOUBTOVER")
        ),
        (2, 4000, 2)
    );
}

#[test]
fn balise_groups_are_read_from_a_line() {
    let mut bench = Bench::off(&["idle=true", "train.speed=36", "train.start=50"]);
    bench.obu = bench.obu.on_line(
        "balise = [{id='1:9', at=0}, {id='1:10', at=150, packets='P42 Q_RBC=1 NID_C=1 NID_RBC=2'}]"
            .parse()
            .unwrap(),
    );
    assert!(bench.status("lrbg").is_null());
    bench.wait(11.0);
    assert_eq!(
        (
            bench.times(155),
            bench.status("lrbg"),
            bench.status("distance")
        ),
        (vec![10], "1:10".into(), 10.into())
    );
}
