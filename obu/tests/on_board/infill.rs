//! Radio infill units.

use crate::bench::{Bench, I, J};

const AREA: &str = "P133 Q_RIU=1 NID_C=1 NID_RIU=7 D_INFILL=100 NID_C=1 NID_BG=20";

fn in_area(settings: &[&str]) -> Bench {
    let mut bench = Bench::on(&[&["idle=true", "train.speed=36"], settings].concat());
    bench.command("level 1");
    // Stand By takes no infill area (4.8.4).
    bench.command("mode SR");
    bench.command(&format!("balise 1:10 {AREA}"));
    bench.wait(9.8);
    assert_eq!(bench.calls, []);
    bench.wait(0.2);
    bench.tell(I, "32 M_VERSION=2.1");
    bench
}

#[test]
fn the_riu_is_told_when_the_train_enters_and_leaves_its_area() {
    let mut bench = in_area(&[]);
    bench.tell(I, "37 M_ACK=1 P136 P12");
    bench.command("balise 1:20");
    bench.command("balise 1:21 P133 Q_RIU=0 NID_C=1 NID_RIU=7");
    let sent = bench.take();
    assert_eq!(
        sent.iter().map(|sent| sent.number()).collect::<Vec<_>>(),
        [155, 159, 153, 146, 153, 156]
    );
    assert_eq!(
        [&sent[2], &sent[4]].map(|sent| (sent.get("NID_BG"), sent.get("Q_INFILL"))),
        [(20, 0), (20, 1)]
    );
    assert_eq!(bench.status("indication"), "connection-up");
}

#[test]
fn packet_143_adds_a_neighbour_unless_there_is_one_mobile() {
    for (mobiles, expected) in [("mobiles=2", "8:155 7:156"), ("mobiles=1", "7:156")] {
        let mut bench = in_area(&[mobiles]);
        bench.take();
        bench.tell(I, "24 P143 Q_RIU=1 NID_C=1 NID_RIU=8");
        bench.tell(I, "24 P143 Q_RIU=0 NID_C=1 NID_RIU=7");
        assert_eq!(bench.traffic(), expected);
    }
}

#[test]
fn a_new_area_ends_the_session_with_the_old_riu() {
    let mut bench = in_area(&[]);
    bench.take();
    bench.command("balise 1:11 P133 Q_RIU=1 NID_C=1 NID_RIU=8");
    assert!(bench.traffic() == "7:156 8:155" && bench.up.contains_key(&J));
}

#[test]
fn leaving_level_1_or_ending_the_mission_ends_infill() {
    for command in ["level 0", "end-mission"] {
        let mut bench = in_area(&[]);
        bench.take();
        bench.command(command);
        assert_eq!(bench.traffic(), "7:156");
    }
    let mut bench = Bench::on(&["idle=true"]);
    bench.command("balise 1:10 P133 Q_RIU=1 NID_C=1 NID_RIU=7");
    assert_eq!(
        (
            bench.calls.len(),
            bench.seen("packet 133 is discarded by 4.8.3")
        ),
        (0, 1)
    );
}

#[test]
fn reconnection_stops_at_the_place_of_the_order_to_terminate() {
    let mut bench = in_area(&[]);
    bench.reachable = false;
    bench.lose(I);
    bench.command("balise 1:11 P133 Q_RIU=0 NID_C=1 NID_RIU=7 D_INFILL=100");
    bench.wait(100.0);
    assert_eq!(
        (
            bench.calls.last().unwrap().0.as_secs(),
            bench.seen("session terminated")
        ),
        (20, 1)
    );
}
