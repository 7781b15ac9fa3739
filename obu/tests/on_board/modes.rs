//! The ways into Staff Responsible, Shunting, Unfitted and a national system (4.6, 5.4, 5.6).

use crate::bench::{A, Bench, PROFILES, authority};

#[test]
fn each_new_mode_of_a_plain_mission_is_reported() {
    let mut bench = Bench::ready("2.1", &[]);
    bench.tell(A, "2 D_SR=300");
    bench.tell(A, &authority(900));
    bench.command("close-desk");
    let sent = bench.take();
    let modes: Vec<_> = sent
        .iter()
        .map(|sent| (sent.number(), sent.get("M_MODE")))
        .collect();
    assert_eq!(modes, [(136, 2), (136, 0), (150, 6)]);
}

#[test]
fn outside_level_2_a_mission_starts_in_the_mode_of_the_level() {
    for (level, mode) in [("0", "UN"), ("NTC", "SN"), ("1", "SR")] {
        let mut bench = Bench::on(&["idle=true"]);
        bench.command(&format!("level {level}"));
        bench.command("start-mission");
        assert_eq!((bench.mode(), bench.calls.len()), (mode.into(), 0));
        bench.command("speed 5");
        assert!(bench.try_command("shunt").is_err());
        bench.command("speed 0");
        bench.command("shunt");
        assert_eq!(bench.mode(), "SH");
    }
}

#[test]
fn in_level_1_a_balise_gives_full_supervision_or_a_trip() {
    for (v_main, mode) in [(20, "FS"), (0, "TR")] {
        let mut bench = Bench::on(&["idle=true"]);
        bench.command("level 1");
        bench.command("start-mission");
        bench.run(10);
        bench.command(&format!(
            "balise 1:10 P12 V_MAIN={v_main} L_ENDSECTION=900 {PROFILES}"
        ));
        assert_eq!(bench.mode(), mode);
    }
}

#[test]
fn staff_responsible_trips_past_its_distance() {
    let mut bench = Bench::ready("2.1", &[]);
    bench.tell(A, "2 D_SR=300");
    bench.run(299);
    assert_eq!(bench.mode(), "SR");
    bench.run(2);
    assert_eq!(bench.mode(), "TR");
}

#[test]
fn staff_responsible_trips_at_a_group_that_says_stop_or_is_not_listed() {
    for (version, list, group, mode) in [
        ("2.1", "", "1:11", "SR"),
        ("2.1", "", "1:11 P137 Q_SRSTOP=1", "SR"),
        ("2.1", "", "1:11 P137 Q_SRSTOP=0", "TR"),
        ("2.1", "P63 Q_NEWCOUNTRY=0 NID_BG=11", "1:11", "SR"),
        ("2.1", "P63 Q_NEWCOUNTRY=0 NID_BG=11", "1:12", "TR"),
        (
            "2.1",
            "P63 Q_NEWCOUNTRY=0 NID_BG=11",
            "1:11 P137 Q_SRSTOP=0",
            "SR",
        ),
        (
            "1.0",
            "P63 Q_NEWCOUNTRY=0 NID_BG=11",
            "1:11 P137 Q_SRSTOP=0",
            "TR",
        ),
    ] {
        let mut bench = Bench::ready(version, &[]);
        bench.tell(A, &format!("2 NID_LRBG=1:10 D_SR=300 {list}"));
        bench.run(10);
        bench.command(&format!("balise {group}"));
        assert_eq!(bench.mode(), mode, "{version} {list} {group}");
    }
}

#[test]
fn shunting_trips_at_a_group_that_says_stop_or_is_not_listed() {
    for (group, mode) in [
        ("1:11", "SH"),
        ("1:12", "TR"),
        ("1:11 P132 Q_ASPECT=0", "TR"),
    ] {
        let mut bench = Bench::running("2.1", &[]);
        bench.command("shunt");
        let stamp = bench.take_only(130)[0].get("T_TRAIN");
        bench.tell(
            A,
            &format!("28 NID_LRBG=1:10 T_TRAIN={stamp} P49 Q_NEWCOUNTRY=0 NID_BG=11"),
        );
        bench.run(10);
        bench.command(&format!("balise {group}"));
        assert_eq!(bench.mode(), mode, "{group}");
    }
}
