//! What a new mode or level deletes (4.9, 4.10).

use crate::bench::{A, Bench, authority};

/// Gives each of `deleting` and `keeping` a turn between `store` and `is_kept`.
fn check(deleting: &str, keeping: &str, store: &str, is_kept: impl Fn(&mut Bench) -> bool) {
    for (modes, kept) in [(deleting, false), (keeping, true)] {
        for mode in modes.split(' ') {
            let mut bench = Bench::running("2.1", &[]);
            bench.tell(A, store);
            bench.command(&format!("mode {mode}"));
            assert_eq!(is_kept(&mut bench), kept, "{mode}");
        }
    }
}

#[test]
fn the_authority_outlives_only_the_modes_that_run_on_it() {
    check("SB SH SR SL NL UN TR SN RV", "OS LS", "24", |bench| {
        bench.status("authority") == 5000
    });
}

#[test]
fn profiles_must_be_sent_again_after_a_mode_that_deletes_them() {
    check("SR UN TR SN", "OS LS", "24", |bench| {
        bench.command("mode FS");
        bench.tell(A, "3 NID_LRBG=1:10 P15 L_ENDSECTION=900");
        bench.status("authority") == 900
    });
}

#[test]
fn emergency_stops_outlive_a_trip_but_not_staff_responsible() {
    let stop = "15 NID_LRBG=1:10 NID_EM=4 D_EMERGENCYSTOP=500";
    check("SB SH SR UN SN", "OS TR PT", stop, |bench| {
        bench.status("emergency_stops")[0] == 4
    });
}

#[test]
fn restrictions_outlive_staff_responsible_but_not_a_national_system() {
    let restriction = "24 NID_LRBG=1:10 P65 L_TSR=3000 V_TSR=4";
    check("SN SL", "SR UN TR", restriction, |bench| {
        bench.command("mode FS");
        bench.tell(A, &authority(5000));
        bench.command("drive auto");
        bench.wait(30.0);
        bench.status("speed") == 20
    });
}

#[test]
fn a_level_announcement_outlives_a_trip_but_not_staff_responsible() {
    let order = "24 NID_LRBG=1:10 P41 D_LEVELTR=100 M_LEVELTR=0";
    check("SR", "OS TR", order, |bench| {
        bench.command("mode FS");
        bench.run(110);
        bench.level() == "0"
    });
}

#[test]
fn a_trip_deletes_the_transition_order() {
    let order = "24 NID_LRBG=1:10 P131 D_RBCTR=100 NID_C=1 NID_RBC=2";
    check("SR TR", "OS", order, |bench| {
        bench.command("mode FS");
        bench.run(110);
        bench.status("last_rbc") == "1:2"
    });
}

#[test]
fn level_1_deletes_the_parameters_for_reports_and_level_0_does_not() {
    for (level, reports) in [("1", 0), ("0", 3)] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(A, "24 P58 T_CYCLOC=3 M_LOC=2");
        bench.command(&format!("level {level}"));
        bench.take();
        bench.wait(10.0);
        assert_eq!(bench.take_only(136).len(), reports, "{level}");
    }
}
