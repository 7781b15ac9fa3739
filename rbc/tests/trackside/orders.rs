//! The operator's stops, restrictions and texts.

use crate::bench::{Bench, Sent};
use crate::line::{FS, lengths, past};
use etcs_protocol::Version;

fn running(settings: &[&str]) -> Bench {
    let mut bench = Bench::on_line("signal = [{id='S1', at=20000}]", settings);
    bench.depart(1, &past("1:10", 100));
    bench
}

fn numbers(sent: &[Sent]) -> Vec<u8> {
    sent.iter().map(Sent::number).collect()
}

#[test]
fn a_revocation_waits_for_post_trip_and_the_authority_for_the_revocation() {
    let mut bench = running(&[]);
    assert_eq!(numbers(&bench.order("stop 1")), [16]);
    bench.tell(
        1,
        &format!(
            "147 NID_EM=1 Q_EMERGENCYSTOP=2 {} M_MODE=7",
            past("1:10", 150)
        ),
    );
    assert!(
        bench
            .command("stop 1")
            .unwrap_err()
            .contains("4.8.4, because the train is in TR")
    );
    assert!(bench.order("revoke 1").is_empty());
    let sent = bench.hear(1, &format!("132 {} M_MODE=8", past("1:10", 200)));
    assert_eq!((numbers(&sent), sent[1].get("NID_EM")), (vec![6, 18, 3], 1));
}

#[test]
fn a_conditional_stop_holds_back_every_authority_until_it_is_revoked() {
    let mut bench = running(&[]);
    let sent = bench.order("stop 1 1800");
    assert_eq!(
        (
            sent[0].number(),
            sent[0].get("D_EMERGENCYSTOP"),
            sent[0].get("Q_DIR")
        ),
        (15, 800, 1)
    );
    bench.tell(
        1,
        &format!("147 NID_EM=1 Q_EMERGENCYSTOP=0 {} {FS}", past("1:10", 100)),
    );
    assert!(
        bench
            .hear(1, &format!("132 {} {FS}", past("1:10", 700)))
            .is_empty()
    );
    assert_eq!(
        bench.command("status").unwrap()["sessions"][0]["authority_end"],
        1800
    );
    let sent = bench.order("revoke 1");
    assert_eq!(
        (numbers(&sent), lengths(&sent[1..])),
        (vec![18, 3], vec![(1, 5700)])
    );
}

#[test]
fn a_rejected_stop_needs_no_revocation() {
    let mut bench = running(&[]);
    bench.order("stop 1 1110");
    bench.tell(
        1,
        &format!("147 NID_EM=1 Q_EMERGENCYSTOP=3 {} {FS}", past("1:10", 130)),
    );
    assert_eq!(
        bench.command("revoke 1").unwrap_err(),
        "train 1 has no emergency stop"
    );
}

#[test]
fn a_restriction_reaches_each_train_that_comes_to_it_and_is_replaced_and_lifted() {
    let mut bench = running(&[]);
    let values = |sent: &Sent| ["NID_TSR", "D_TSR", "L_TSR", "V_TSR"].map(|name| sent.get(name));
    assert_eq!(
        values(&bench.order("restrict works 1500 1800 40")[0]),
        [127, 500, 300, 8]
    );
    assert_eq!(
        values(&bench.order("restrict WORKS 1400 1800 60")[0]),
        [127, 400, 400, 12]
    );
    assert!(bench.order("restrict far 7000 7100 30").is_empty());
    assert_eq!(
        values(&bench.hear(1, &format!("136 {} {FS}", past("1:11", 0)))[0]),
        [128, 5000, 100, 6]
    );
    let sent = bench.order("lift works");
    assert!(sent[0].reading.packets().eq([66]) && sent[0].get("NID_TSR") == 127);
}

#[test]
fn no_authority_leads_past_a_restriction_that_the_train_has_not_been_told() {
    let mut bench = Bench::on_line("", &[]);
    for index in 0..25 {
        bench.order(&format!(
            "restrict {index} {} {} 40",
            2000 + index * 100,
            2050 + index * 100
        ));
    }
    bench.open(1);
    let sent = bench.hear(1, &format!("129 {} {FS} P11", past("1:10", 0)));
    let counts: Vec<_> = sent[2..]
        .iter()
        .map(|sent| sent.all("NID_TSR").len())
        .collect();
    assert_eq!(
        (counts, sent[2].get("L_ENDSECTION")),
        (vec![10, 10, 5], 2000)
    );
}

#[test]
fn a_text_has_the_packet_of_its_version_and_no_condition() {
    for (version, packet, any_level) in [
        (Version::V1_0, 72, 5),
        (Version::V2_2, 73, 5),
        (Version::V3_0, 73, 4),
    ] {
        let sent = running(&[&format!("system_version={version}")])
            .order("text 1 Halt é")
            .remove(0);
        assert!(sent.has(packet));
        assert_eq!(sent.all("X_TEXT"), [72, 97, 108, 116, 32, 0xe9]);
        assert_eq!(
            (
                sent.all("M_LEVELTEXTDISPLAY"),
                sent.all("M_MODETEXTDISPLAY")
            ),
            (vec![any_level; 2], vec![15; 2])
        );
    }
}

#[test]
fn a_bad_command_names_its_cause_and_changes_nothing() {
    let mut bench = running(&[]);
    let before = bench.command("status");
    for (command, cause) in [
        ("signal S9 stop", "no signal \"S9\""),
        ("signal S1 green", "proceed"),
        ("stop 7", "train 7 has no session"),
        ("stop 1 900", "900 m lies behind the train"),
        ("stop 1 far", "\"far\" is not a place"),
        ("restrict a 200 100 40", "must lie past FROM"),
        ("restrict a 100 200 42", "in steps of 5"),
        ("restrict a 100", "a place is missing"),
        ("lift a", "no restriction \"a\""),
        ("text 1 €", "ISO 8859-1"),
        ("text 1", "from 1 to 255"),
        ("clear 7", "holds no track"),
    ] {
        let error = bench.command(command).unwrap_err();
        assert!(error.contains(cause), "{command}: {error}");
    }
    bench.wait(1.0);
    assert_eq!((bench.command("status"), bench.numbers()), (before, vec![]));
}

#[test]
fn while_a_stop_stands_a_signal_shortens_the_authority_by_a_further_stop() {
    let mut bench = Bench::on_line("signal = [{id='S1', at=1400}]", &[]);
    bench.depart(1, &past("1:10", 0));
    bench.order("stop 1 1900");
    let sent = bench.order("signal S1 stop");
    assert_eq!(
        (
            numbers(&sent),
            sent[0].get("D_EMERGENCYSTOP"),
            sent[0].get("NID_EM")
        ),
        (vec![15], 400, 2)
    );
}

#[test]
fn no_repetition_undoes_a_later_order() {
    let mut bench = running(&["mission.acknowledged=true"]);
    for command in [
        "stop 1 1800",
        "revoke 1",
        "restrict a 0 3000 80",
        "lift a",
        "restrict b 0 3000 20",
    ] {
        bench.order(command);
    }
    bench.wait(20.0);
    let repeated = bench.take();
    assert!(
        repeated
            .iter()
            .all(|sent| sent.number() != 15 && !sent.has(66))
    );
    let speeds: Vec<_> = repeated.iter().flat_map(|sent| sent.all("V_TSR")).collect();
    assert_eq!(speeds, [4]);
}

#[test]
fn a_train_is_told_no_more_restrictions_than_it_must_store() {
    let mut bench = Bench::on_line("", &[]);
    for index in 0..40 {
        bench.order(&format!(
            "restrict {index} {} {} 40",
            2000 + index * 100,
            2050 + index * 100
        ));
    }
    bench.open(1);
    bench.tell(1, &format!("129 {} {FS} P11", past("1:10", 0)));
    let sent = bench.hear(1, &format!("132 {} {FS}", past("1:10", 0)));
    let told: usize = sent.iter().map(|sent| sent.all("NID_TSR").len()).sum();
    assert_eq!((told, sent.last().unwrap().get("L_ENDSECTION")), (30, 4000));
}
