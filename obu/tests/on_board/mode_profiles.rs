//! On Sight, Limited Supervision and Shunting by packet 80 (5.7, 5.9, 5.19).

use crate::bench::{A, Bench, authority};

/// An authority with an area of 200 m at 30 km/h, and a window of 100 m before it.
fn with_area(code: u8, start: u32) -> String {
    let area = format!("D_MAMODE={start} M_MAMODE={code} V_MAMODE=6 L_MAMODE=200 L_ACKMAMODE=100");
    format!("{} P80 {area}", authority(5000))
}

#[test]
fn an_area_holds_from_the_max_safe_front_until_the_min_safe_front_has_left() {
    for (code, m_mode) in [(0, 1), (2, 12)] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(A, &with_area(code, 300));
        // Too fast to be asked in the window.
        bench.run(600);
        let sent = bench.take();
        let modes: Vec<_> = sent
            .iter()
            .map(|sent| (sent.get("M_MODE"), sent.get("D_LRBG")))
            .collect();
        assert_eq!(modes, [(0, 0), (m_mode, 288), (0, 512)]);
    }
}

#[test]
fn a_slow_train_changes_mode_in_the_window() {
    for (code, mode) in [(0, "OS"), (1, "SH"), (2, "LS")] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(A, &with_area(code, 300));
        bench.command("speed 18");
        bench.wait(39.0);
        assert_eq!(bench.mode(), "FS");
        bench.wait(2.0);
        assert_eq!(bench.mode(), mode);
    }
}

#[test]
fn a_shunting_area_ends_the_mission() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, &with_area(1, 300));
    bench.run(300);
    let end = bench.take_only(150).remove(0);
    assert_eq!((end.get("M_MODE"), end.get("D_LRBG")), (3, 288));
}

#[test]
fn a_new_authority_replaces_the_mode_profile() {
    let mut bench = Bench::ready("2.1", &[]);
    for (message, mode) in [
        (with_area(0, 0), "OS"),
        (with_area(2, 0), "LS"),
        (authority(900), "FS"),
    ] {
        bench.tell(A, &message);
        assert_eq!(bench.take_only(136).len(), 1);
        assert_eq!(bench.mode(), mode);
    }
}
