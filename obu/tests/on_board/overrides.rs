//! Override (5.8). By default it needs standstill, and lasts for 60 s or 200 m (A.3.2).

use crate::bench::{A, Bench, authority};

fn overriding(end: u32) -> Bench {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, &authority(end));
    bench.command("override");
    bench
}

#[test]
fn override_needs_a_low_speed_train_data_and_a_mode_that_offers_it() {
    let mut bench = Bench::established("2.1", &[]);
    assert!(bench.try_command("override").is_err());
    let mut bench = Bench::running("2.1", &[]);
    bench.run(10);
    assert!(bench.try_command("override").is_err());
    bench.tell(A, "24 P3 D_VALIDNV=now V_NVALLOWOVTRP=8");
    bench.command("override");
    assert_eq!(bench.mode(), "SR");
    bench.command("speed 0");
    bench.command("mode TR");
    assert!(bench.try_command("override").is_err());
}

#[test]
fn override_leads_past_the_end_in_staff_responsible_and_ends_there() {
    let mut bench = overriding(50);
    assert_eq!(bench.take().pop().unwrap().get("M_MODE"), 2);
    bench.run(61);
    assert_eq!(bench.status("override"), true);
    bench.run(2);
    assert_eq!(
        (bench.mode(), bench.status("override")),
        ("SR".into(), false.into())
    );
}

#[test]
fn the_former_end_trips_once_override_has_run_out() {
    let mut late = overriding(50);
    late.wait(59.0);
    assert_eq!(late.status("override"), true);
    late.wait(1.0);
    late.run(63);
    assert_eq!(late.mode(), "TR");
    let mut early = overriding(250);
    early.run(199);
    assert_eq!(early.status("override"), true);
    early.run(64);
    assert_eq!(early.mode(), "TR");
}

#[test]
fn override_excuses_one_group_that_says_stop() {
    let mut bench = overriding(5000);
    bench.run(10);
    bench.command("balise 1:11 P137 Q_SRSTOP=0");
    assert_eq!(bench.mode(), "SR");
    bench.command("balise 1:12 P137 Q_SRSTOP=0");
    assert_eq!(bench.mode(), "TR");
}

#[test]
fn override_leaves_post_trip_and_its_stops_and_an_authority_ends_it() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "16 NID_EM=1");
    bench.command("override");
    assert_eq!(bench.mode(), "SR");
    bench.tell(A, &authority(900));
    assert_eq!(
        (bench.mode(), bench.status("override")),
        ("FS".into(), false.into())
    );
}

#[test]
fn override_ends_past_the_distance_for_staff_responsible() {
    let mut bench = Bench::ready("2.1", &[]);
    bench.tell(A, "2 D_SR=50");
    bench.command("override");
    bench.run(49);
    assert_eq!(bench.status("override"), true);
    bench.run(2);
    assert_eq!(
        (bench.mode(), bench.status("override")),
        ("SR".into(), false.into())
    );
}

#[test]
fn override_in_unfitted_enters_level_2_in_staff_responsible_even_with_an_authority() {
    for message in ["24".into(), authority(900)] {
        let mut bench = Bench::running("2.1", &[]);
        bench.command("level 0");
        bench.tell(A, "24 NID_LRBG=1:10 P41 D_LEVELTR=100 M_LEVELTR=3");
        bench.tell(A, &message);
        bench.command("override");
        assert_eq!(bench.mode(), "UN");
        bench.run(101);
        assert_eq!(bench.mode(), "SR", "{message}");
    }
}
