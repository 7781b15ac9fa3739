//! A train's mission, the line, infill and calls.

use crate::bench::{Bench, config};
use etcs_rbc::Rbc;

fn at(group: u16, distance: u32) -> String {
    format!("P0 NID_LRBG=1:{group} D_LRBG={distance} Q_DIRLRBG=1 Q_DLRBG=1 L_DOUBTOVER=10")
}

fn on_line(id: &str) -> Bench {
    let line = "balise = [{id='1:10', at=1000}, {id='1:11', at=9000}]\nradio_hole = [{from=1500, to=1700}, {from=7000, to=7100}]\n\
        border = [{at=8000, from='1:1', to='1:2', number='4902'}, {at=9500, from='1:2', to='1:3'}]";
    let mut bench = Bench::new(config(&[]));
    bench.rbc = Rbc::new(config(&[&format!("id={id}")]), true)
        .unwrap()
        .on_line(line.parse().unwrap());
    bench.open(1);
    bench.tell(1, "129 P0 P11 L_TRAIN=200");
    bench.take();
    bench
}

#[test]
fn start_of_mission_is_answered_by_configuration() {
    for (answer, expected) in [
        ("accept", [41, 41, 43]),
        ("confirm", [41, 43, 43]),
        ("reject", [40, 40, 40]),
    ] {
        let mut bench = Bench::established(&[&format!("mission.start={answer}")]);
        bench.tell(1, "157 Q_STATUS=2 P0");
        (0..2).for_each(|status| bench.tell(1, &format!("157 Q_STATUS={status} {}", at(10, 0))));
        assert_eq!(bench.numbers(), expected);
    }
}

#[test]
fn train_data_get_8_and_the_parameters_in_every_version() {
    for version in ["1.0", "2.0", "2.1", "3.0"] {
        let mut bench = Bench::established(&[
            &format!("system_version={version}"),
            "mission.t_nvcontact=40",
        ]);
        bench.tell(1, &format!("129 T_TRAIN=1020 {} P11", at(10, 0)));
        let sent = bench.take();
        assert_eq!(
            (sent[0].number(), sent[0].reading.fields[5].value),
            (8, 1020)
        );
        assert!(
            sent[1].reading.packets().eq([57, 58, 3])
                && sent[1].get("T_NVCONTACT") == 40
                && sent[1].get("T_CYCLOC") == 5
        );
        // A.3.2: 40 km/h, 2 m and no limit.
        assert_eq!(
            ["V_NVSTFF", "D_NVROLL", "D_NVSTFF"].map(|name| sent[1].get(name)),
            [8, 2, 32_767]
        );
    }
}

#[test]
fn a_request_gets_sr_without_a_position_and_else_an_authority_in_a_fitting_scale() {
    for (length, scale, count) in [(5000, 1, 5040), (40_000, 2, 4004)] {
        let mut bench = Bench::established(&[&format!("mission.authority={length}")]);
        bench.tell(1, "132 P0");
        bench.tell(1, &format!("132 {}", at(10, 40)));
        let sent = bench.take();
        assert_eq!(
            (sent[0].number(), sent[1].number(), sent[1].get("NID_LRBG")),
            (2, 3, 16_384 + 10)
        );
        assert_eq!(
            (
                sent[1].get("Q_SCALE"),
                sent[1].get("L_ENDSECTION"),
                sent[1].get("Q_DIR"),
                sent[1].get("V_STATIC")
            ),
            (scale, count, 1, 32)
        );
        assert!(sent[1].reading.packets().eq([15, 21, 27]));
    }
}

#[test]
fn shunting_is_granted_or_refused_and_150_gets_the_order_to_terminate() {
    for (granted, answer) in [(true, 28), (false, 27)] {
        let mut bench = Bench::established(&[&format!("mission.shunting={granted}")]);
        bench.tell(1, "130 P0");
        bench.tell(1, "150 P0");
        let sent = bench.take();
        assert_eq!(
            (sent[0].number(), sent[1].number(), sent[1].get("Q_RBC")),
            (answer, 24, 0)
        );
    }
}

#[test]
fn the_link_is_kept_alive_with_empty_messages() {
    let mut bench = Bench::established(&[]);
    bench.wait(35.0);
    assert_eq!(
        bench
            .take()
            .iter()
            .map(|sent| (sent.at.as_secs(), sent.reading.bytes.len()))
            .collect::<Vec<_>>(),
        [(10, 10), (20, 10), (30, 10)]
    );
}

#[test]
fn what_is_not_acknowledged_is_repeated_three_times() {
    let mut bench = Bench::established(&["mission.keep_alive=0"]);
    bench.tell(1, "157 P0");
    bench.wait(100.0);
    assert_eq!(
        bench
            .take()
            .iter()
            .map(|sent| (sent.number(), sent.at.as_secs()))
            .collect::<Vec<_>>(),
        [0, 15, 30, 45].map(|time| (41, time))
    );
    bench.tell(1, "132 P0");
    let stamp = bench.take()[0].get("T_TRAIN");
    bench.tell(1, &format!("146 T_TRAIN=_ T_TRAIN={stamp}"));
    bench.wait(100.0);
    assert_eq!(
        (bench.numbers(), bench.seen("FINDING 3.16.3.5.1")),
        (vec![], 4)
    );
}

#[test]
fn holes_and_the_border_are_announced_once_and_the_train_is_released_past_it() {
    let mut bench = on_line("1:1");
    (0..2).for_each(|_| bench.tell(1, &format!("136 {}", at(10, 0))));
    bench.tell(1, &format!("136 {}", at(10, 2000)));
    bench.tell(1, &format!("136 {}", at(10, 7209)));
    let sent = bench.take();
    assert_eq!(
        (
            sent.len(),
            sent[0].get("D_TRACKCOND"),
            sent[0].get("L_TRACKCOND"),
            sent[0].get("M_TRACKCOND")
        ),
        (2, 500, 200, 4)
    );
    assert_eq!(
        (
            sent[1].get("D_TRACKCOND"),
            sent[1].get("D_RBCTR"),
            sent[1].get("NID_RBC"),
            sent[1].get("NID_RADIO") >> 44
        ),
        (6000, 7000, 2, 0x4902f)
    );
    bench.tell(1, &format!("136 {}", at(10, 7210)));
    assert_eq!(bench.take()[0].get("Q_RBC"), 0);
}

#[test]
fn an_accepting_rbc_announces_its_own_border_only_inside_its_area() {
    let mut bench = on_line("1:2");
    bench.tell(1, &format!("136 {}", at(10, 6900)));
    assert!(
        bench
            .take()
            .iter()
            .all(|sent| !sent.reading.packets().any(|packet| packet == 131))
    );
    bench.tell(1, &format!("136 {}", at(11, 0)));
    assert_eq!(bench.take()[0].get("D_RBCTR"), 500);
}

#[test]
fn an_riu_sends_infill_in_a_cycle_and_never_calls() {
    let mut bench = Bench::established(&["riu=true", "system_version=2.0"]);
    bench.tell(1, "153 NID_C=1 NID_BG=20 Q_INFILL=0 P0");
    bench.wait(15.0);
    bench.tell(1, "153 NID_C=1 NID_BG=20 Q_INFILL=1 P0");
    bench.wait(100.0);
    bench.command("terminate 1").unwrap();
    let sent = bench.take();
    assert_eq!(
        (
            sent.len(),
            sent[1].number(),
            sent[1].get("NID_BG"),
            sent[2].get("Q_RIU")
        ),
        (3, 37, 20, 0)
    );
    assert!(bench.command("call 5@a:1").unwrap_err().contains("3.9.3.7"));
}

#[test]
fn a_call_starts_with_38_up_to_version_2_0() {
    for (version, expected) in [("2.0", vec![]), ("1.0", vec![32])] {
        let mut bench = Bench::new(config(&[&format!("system_version={version}")]));
        bench.command("call 1@a:1").unwrap();
        assert_eq!(
            etcs_protocol::hex::encode(&bench.take()[0].reading.bytes),
            "2602bfffffffdfffffe0"
        );
        bench.tell(1, "159");
        assert_eq!(
            (bench.seen("session established"), bench.numbers()),
            (1, expected)
        );
    }
    assert!(Bench::new(config(&[])).command("call 1@a:1").is_err());
}
