//! Registration to radio networks, and what the driver sees of the connection.

use crate::bench::{A, B, Bench};
use etcs_link::Memory;

const CALL_B: &str = "P42 Q_RBC=1 NID_C=1 NID_RBC=2";

#[test]
fn mobiles_register_at_power_up_to_the_remembered_or_default_network() {
    assert_eq!(
        Bench::on(&["network.default=7"]).seen("network 7: registered"),
        2
    );
    let (mut bench, mut memory) = (Bench::off(&["mobiles=1"]), Memory::default());
    memory.network = Some("262".parse().unwrap());
    bench.obu = bench.obu.remembering(memory);
    assert_eq!(
        (
            bench.status("network"),
            bench.seen("network 262: registered")
        ),
        ("262".into(), 1)
    );
}

#[test]
fn start_of_mission_waits_for_the_registration_and_only_a_connection_is_shown() {
    let mut bench = Bench::on(&["network.delay=5s"]);
    bench.reachable = false;
    bench.wait(5.5);
    assert_eq!(
        (
            bench.calls[0].0.as_secs(),
            bench.seen("registered"),
            bench.seen("the driver sees")
        ),
        (5, 2, 0)
    );
    bench.reachable = true;
    bench.wait(1.0);
    assert_eq!(bench.status("indication"), "connection-up");
}

#[test]
fn a_registration_fails_after_40_s() {
    let mut bench = Bench::on(&["network.available=5"]);
    bench.wait(39.9);
    assert_eq!(bench.seen("failed"), 0);
    bench.wait(0.2);
    assert_eq!(
        (
            bench.seen("network 1: failed"),
            bench.seen("terminated: no mobile is registered")
        ),
        (2, 1)
    );
    bench.command("network 5");
    bench.command("start-mission");
    assert_eq!(bench.numbers(), [155]);
}

#[test]
fn an_order_before_the_registration_leads_to_nothing_and_says_so() {
    let mut bench = Bench::on(&["idle=true", "network.delay=5s"]);
    bench.command("level 1");
    bench.command("mode SR");
    bench.command(&format!(
        "balise 1:10 {CALL_B} P133 Q_RIU=1 NID_C=1 NID_RIU=7"
    ));
    bench.wait(60.0);
    assert_eq!(
        (
            bench.calls.len(),
            bench.seen("not followed: no mobile is registered")
        ),
        (0, 2)
    );
}

#[test]
fn a_busy_mobile_changes_network_after_its_session() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, &format!("24 {CALL_B} P45 NID_MN=228"));
    assert_eq!(
        (
            bench.seen("mobile 2, network 228: registered"),
            bench.seen("mobile 1, network 228")
        ),
        (1, 0)
    );
    bench.tell(A, "39");
    assert!(
        bench.seen("mobile 1, network 228: registered") == 1
            && bench.up.contains_key(&B)
            && bench.seen("stored: last RBC 1:2, network 228") == 1
    );
}

#[test]
fn a_loss_is_shown_after_45_s_and_lasts_into_the_next_session() {
    let mut bench = Bench::running("2.1", &[]);
    bench.wait(1.0);
    bench.reachable = false;
    bench.lose(A);
    bench.wait(44.99);
    assert_eq!(bench.status("indication"), "connection-up");
    bench.wait(400.0);
    assert_eq!(
        (bench.status("indication"), bench.seen("the driver sees")),
        ("connection-lost".into(), 2)
    );
    bench.command("end-mission");
    assert_eq!(bench.status("indication"), "no-connection");
}

#[test]
fn a_failed_start_is_shown_at_once_and_another_set_up_after_45_s() {
    for (command, seconds) in [("start-mission", 1.8), ("level 2", 44.8)] {
        let mut bench = Bench::on(&["idle=true"]);
        bench.reachable = false;
        bench.command(command);
        bench.wait(seconds);
        assert_eq!(bench.status("indication"), "no-connection");
        bench.wait(0.2);
        assert_eq!(bench.status("indication"), "connection-lost");
    }
}

#[test]
fn a_release_or_a_loss_in_a_radio_hole_shows_no_connection() {
    for commands in [["terminate", "switch-off"], ["radio-hole enter", "drop"]] {
        let mut bench = Bench::running("2.1", &[]);
        commands.iter().for_each(|command| bench.command(command));
        bench.wait(100.0);
        assert_eq!(
            (
                bench.seen("sees no-connection"),
                bench.seen("sees connection-lost")
            ),
            (1, 0)
        );
    }
}
