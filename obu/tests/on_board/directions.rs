//! Changing cab (5.12), running towards falling places, and shifted references (3.6.3.2).

use crate::bench::{A, Bench, Sent, authority};

const REVERSE: &str = "P15 Q_DIR=0 L_ENDSECTION=1000 P21 Q_DIR=0 P27 Q_DIR=0 V_STATIC=32";

/// Runs this far past group 1:10, changes cab and starts again. Gives message 157 too.
fn turned(metres: u32) -> (Bench, Sent) {
    let mut bench = Bench::running("2.1", &["train.start=2000"]);
    bench.run(metres);
    assert!(bench.try_command("change-cab").is_err());
    bench.command("speed 0");
    bench.take();
    bench.command("change-cab");
    bench.tell(A, "24 P42 Q_RBC=0");
    bench.tell(A, "39");
    bench.tell(A, "32 M_VERSION=2.1");
    let mut sent = bench.take();
    let numbers: Vec<_> = sent.iter().map(Sent::number).collect();
    assert_eq!(numbers, [150, 156, 155, 159, 157, 129]);
    bench.tell(
        A,
        &format!("8 T_TRAIN=_ T_TRAIN={}", sent[5].get("T_TRAIN")),
    );
    (bench, sent.remove(4))
}

#[test]
fn after_a_change_of_cab_the_rear_is_reported_as_the_front() {
    for (metres, distance, side, place) in [(500, 300, 1, 2300), (50, 150, 0, 1850)] {
        let (mut bench, report) = turned(metres);
        let position = ["Q_STATUS", "D_LRBG", "Q_DLRBG", "Q_DIRLRBG"].map(|name| report.get(name));
        assert_eq!(position, [1, distance, side, 0]);
        assert_eq!(
            (bench.status("place"), bench.status("heading")),
            (place.into(), "falling".into())
        );
    }
}

#[test]
fn a_train_that_faces_its_group_needs_a_shifted_reference() {
    let (mut bench, _) = turned(500);
    bench.tell(A, &format!("3 NID_LRBG=1:10 {REVERSE}"));
    assert_eq!((bench.mode(), bench.seen("do not cover")), ("SB".into(), 1));
    bench.tell(A, &format!("33 NID_LRBG=1:10 D_REF=400 {REVERSE}"));
    assert_eq!(
        (bench.mode(), bench.status("authority")),
        ("FS".into(), 900.into())
    );
    bench.command("drive auto");
    bench.wait(200.0);
    assert!((1400..=1450).contains(&bench.status("place").as_i64().unwrap()));
}

#[test]
fn a_shift_counts_in_the_nominal_direction_of_the_group() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "33 NID_LRBG=1:10 D_REF=-300 P15 L_ENDSECTION=1000");
    assert_eq!(bench.status("authority"), 700);
}

#[test]
fn an_authority_for_the_other_direction_is_not_taken() {
    let (mut bench, _) = turned(50);
    bench.tell(A, &authority(900).replace("P15", "P15 Q_DIR=1"));
    assert!(bench.mode() == "SB" && bench.status("authority").is_null());
}

#[test]
fn towards_falling_places_groups_are_passed_in_reverse() {
    let settings = ["idle=true", "train.start=1000", "train.heading=falling"];
    let mut bench = Bench::off(&settings);
    let line = "balise = [{id='1:9', at=700}, {id='1:10', at=900, packets='P42 Q_DIR=0 Q_RBC=1 NID_C=1 NID_RBC=1'}, {id='1:11', at=1100}]";
    bench.obu = bench.obu.on_line(line.parse().unwrap());
    bench.run(150);
    bench.tell(A, "32 M_VERSION=2.1");
    let report = bench.take_only(136).remove(0);
    let names = ["NID_LRBG", "D_LRBG", "Q_DIRLRBG", "Q_DLRBG", "Q_DIRTRAIN"];
    assert_eq!(
        names.map(|name| report.get(name)),
        [16_384 + 10, 50, 0, 0, 0]
    );
    bench.run(200);
    assert_eq!(bench.status("lrbg"), "1:9");
}
