//! `drive auto`. The train is 200 m long, and its position is in doubt by 12 m.

use crate::bench::{A, Bench, authority};
use std::ops::Range;

/// The place and speed at each quarter of a second, for ten minutes.
fn drive(bench: &mut Bench) -> Vec<(i64, i64)> {
    bench.command("drive auto");
    let sample = |_| {
        bench.wait(0.25);
        let status = bench.obu.status(bench.now);
        (status.place.metres(), status.speed.into())
    };
    (0..2400).map(sample).collect()
}

fn fastest(run: &[(i64, i64)], places: Range<i64>) -> i64 {
    let inside = run.iter().filter(|(place, _)| places.contains(place));
    inside.map(|&(_, speed)| speed).max().unwrap()
}

fn assert_stands_before(bench: &mut Bench, end: i64) {
    let place = bench.status("place").as_i64().unwrap();
    assert!((end - 50..=end).contains(&place), "{place} for {end}");
    assert_eq!(
        (bench.status("speed"), bench.seen("reaction")),
        (0.into(), 0)
    );
}

#[test]
fn it_accelerates_at_the_set_rate_and_speed_takes_over() {
    for (setting, kmh) in [
        ("driver.acceleration=0.5", 36),
        ("driver.acceleration=1", 72),
    ] {
        let mut bench = Bench::running("2.1", &[setting]);
        bench.command("drive auto");
        bench.wait(19.7);
        assert_eq!(bench.status("speed"), kmh);
        bench.command("speed 10");
        bench.wait(10.0);
        assert_eq!(
            (bench.status("speed"), bench.status("drive")),
            (10.into(), "manual".into())
        );
    }
}

#[test]
fn it_stops_within_50_m_of_the_end_and_goes_on_with_a_longer_authority() {
    for setting in [
        "driver.braking=0.2",
        "driver.braking=1.2",
        "train.accuracy=60",
    ] {
        let mut bench = Bench::running("2.1", &[setting]);
        for end in [60, 700, 9000] {
            bench.tell(A, &authority(end));
            drive(&mut bench);
            assert_stands_before(&mut bench, end.into());
        }
    }
}

#[test]
fn it_keeps_the_speeds_of_line_and_train_over_its_whole_length() {
    let mut bench = Bench::running("2.1", &["train.max_speed=100"]);
    let steps = "V_STATIC=32 D_STATIC=2000 V_STATIC=8 Q_FRONT=0 D_STATIC=500 V_STATIC=16";
    bench.tell(A, &format!("24 NID_LRBG=1:10 P27 {steps}"));
    let run = drive(&mut bench);
    let speeds = [0..1988, 1988..2712, 2712..5000].map(|places| fastest(&run, places));
    assert_eq!(speeds, [100, 40, 80]);
}

#[test]
fn it_keeps_a_restriction_unless_that_is_revoked() {
    for (id, revoked, kmh) in [(1, 2, 30), (1, 1, 100), (255, 1, 30)] {
        let mut bench = Bench::running("2.1", &["train.max_speed=100"]);
        let restriction = format!("NID_TSR={id} D_TSR=2000 L_TSR=300 Q_FRONT=1 V_TSR=6");
        bench.tell(A, &format!("24 NID_LRBG=1:10 P65 {restriction}"));
        bench.tell(A, &format!("24 P66 NID_TSR={revoked}"));
        let run = drive(&mut bench);
        assert_eq!(fastest(&run, 1988..2312), kmh);
        assert!(fastest(&run, 2312..2400) > 30);
    }
}

#[test]
fn it_keeps_the_national_speed_on_sight() {
    let mut bench = Bench::running("2.1", &[]);
    let area = "P80 D_MAMODE=1000 M_MAMODE=0 V_MAMODE=127 L_MAMODE=300 L_ACKMAMODE=100";
    bench.tell(A, &format!("{} {area}", authority(3000)));
    let run = drive(&mut bench);
    assert_eq!(
        (fastest(&run, 988..1312), bench.seen("the mode is OS")),
        (30, 1)
    );
    assert_stands_before(&mut bench, 3000);
}

#[test]
fn it_keeps_the_speed_and_distance_of_staff_responsible() {
    let mut bench = Bench::ready("2.1", &[]);
    assert_eq!(fastest(&drive(&mut bench), 0..1), 0);
    bench.tell(A, "2 D_SR=800");
    assert_eq!(fastest(&drive(&mut bench), 0..800), 40);
    assert_stands_before(&mut bench, 800);
}

#[test]
fn it_stops_for_a_conditional_emergency_stop() {
    let mut bench = Bench::running("2.1", &["driver.drive=auto"]);
    bench.wait(30.0);
    bench.tell(A, "15 NID_LRBG=1:10 D_EMERGENCYSTOP=600");
    drive(&mut bench);
    assert_stands_before(&mut bench, 600);
}

#[test]
fn it_shortens_its_authority_only_if_it_can_stop() {
    // From 100 km/h at 0.7 m/s² it takes 551 m.
    for (end, answer) in [(500, 138), (700, 137)] {
        let mut bench = Bench::running("2.1", &[]);
        bench.command("speed 100");
        bench.take();
        bench.tell(A, &format!("9 NID_LRBG=1:10 P15 L_ENDSECTION={end}"));
        assert_eq!(bench.numbers(), [answer]);
        assert_eq!(
            bench.status("authority").as_i64() < Some(end),
            answer == 137
        );
    }
}
