//! A driver who acknowledges only by command.

use crate::bench::{A, Bench, authority};

const SLOW: &[&str] = &["driver.acknowledges=false"];
const ON_SIGHT: &str = "P80 M_MAMODE=0 V_MAMODE=8 L_MAMODE=2000";

#[test]
fn with_nothing_to_acknowledge_the_command_is_refused() {
    let mut bench = Bench::running("2.1", SLOW);
    assert!(bench.try_command("acknowledge").is_err());
    assert_eq!(bench.status("awaits_acknowledgement"), false);
}

#[test]
fn stand_by_is_left_for_sr_or_os_only_when_the_driver_agrees() {
    let on_sight = format!("{} {ON_SIGHT}", authority(900));
    for (message, mode) in [("2 D_SR=300", "SR"), (&on_sight, "OS")] {
        let mut bench = Bench::ready("2.1", SLOW);
        bench.tell(A, message);
        bench.wait(30.0);
        assert_eq!(
            (bench.mode(), bench.status("proposed_mode")),
            ("SB".into(), mode.into())
        );
        bench.command("acknowledge");
        assert_eq!(bench.mode(), mode);
    }
}

#[test]
fn a_trip_is_acknowledged_only_at_standstill() {
    let mut bench = Bench::running("2.1", SLOW);
    bench.run(10);
    bench.tell(A, "16");
    assert!(bench.try_command("acknowledge").is_err());
    bench.wait(30.0);
    assert_eq!(bench.mode(), "TR");
    bench.command("acknowledge");
    assert_eq!(bench.mode(), "PT");
}

#[test]
fn acknowledging_a_level_does_not_acknowledge_the_trip() {
    let mut bench = Bench::running("2.1", SLOW);
    bench.run(10);
    bench.tell(A, "16");
    bench.tell(A, "24 P41 D_LEVELTR=now M_LEVELTR=0");
    bench.command("acknowledge");
    bench.wait(30.0);
    assert_eq!(bench.mode(), "TR");
    bench.command("acknowledge");
    assert_eq!(bench.mode(), "UN");
}

#[test]
fn a_change_that_does_not_wait_brakes_after_five_seconds_until_acknowledged() {
    let on_sight = format!("{} {ON_SIGHT}", authority(900));
    for (message, mode) in [
        ("24 P41 D_LEVELTR=now M_LEVELTR=0", "UN"),
        (&on_sight, "OS"),
    ] {
        let mut bench = Bench::running("2.1", SLOW);
        bench.run(10);
        bench.tell(A, message);
        bench.wait(4.8);
        assert_eq!(
            (bench.mode(), bench.status("speed")),
            (mode.into(), 36.into())
        );
        bench.wait(3.0);
        bench.command("acknowledge");
        let speed = bench.status("speed");
        bench.wait(10.0);
        assert!(speed.as_u64() < Some(36) && bench.status("speed") == speed);
    }
}

#[test]
fn a_proposed_mode_does_not_outlive_its_level() {
    for (level, proposed) in [("1", Some("SR")), ("NTC", Some("SN")), ("2", None)] {
        let mut bench = Bench::on(&["idle=true", SLOW[0]]);
        bench.command("level 0");
        bench.command("start-mission");
        assert_eq!(bench.status("proposed_mode"), "UN");
        bench.command(&format!("level {level}"));
        assert_eq!(bench.status("proposed_mode").as_str(), proposed);
    }
}
