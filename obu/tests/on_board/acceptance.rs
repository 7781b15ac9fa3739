//! What the train discards by its level and mode (4.8), and what it says of that.

use crate::bench::{A, B, Bench, PROFILES, authority};

#[test]
fn an_authority_is_taken_only_in_the_modes_that_accept_it() {
    for (modes, taken) in [("FS OS LS SR", true), ("SH SL NL TR RV", false)] {
        for mode in modes.split(' ') {
            let mut bench = Bench::running("2.1", &[]);
            bench.command(&format!("mode {mode}"));
            bench.tell(A, &authority(900));
            let note = format!("message 3 is discarded by 4.8.4, because the train is in {mode}");
            assert_eq!(bench.status("authority") == 900, taken, "{mode}");
            assert_eq!(bench.seen(&note), usize::from(!taken), "{mode}");
        }
    }
}

#[test]
fn full_supervision_discards_what_belongs_to_other_modes() {
    for number in [2, 6, 34, 40, 41, 45] {
        let mut bench = Bench::running("2.1", &[]);
        bench.tell(A, &number.to_string());
        let note = format!("message {number} is discarded by 4.8.4");
        assert_eq!((bench.seen(&note), bench.numbers()), (1, vec![]), "{note}");
        assert_eq!(bench.mode(), "FS");
    }
}

#[test]
fn each_packet_has_its_own_fate_and_the_message_is_acknowledged() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command("mode TR");
    bench.take();
    bench.tell(A, "24 M_ACK=1 NID_LRBG=1:10 P58 M_LOC=0 P72 X_TEXT=Wait");
    assert_eq!(bench.seen("packet 58 is discarded by 4.8.4"), 1);
    assert_eq!(bench.seen("text for the driver: Wait"), 1);
    assert_eq!(bench.numbers(), [146]);
}

#[test]
fn outside_level_2_the_rbc_gives_neither_authority_nor_stop() {
    for level in ["0", "NTC", "1"] {
        let mut bench = Bench::running("2.1", &[]);
        bench.command(&format!("level {level}"));
        bench.tell(A, &authority(900));
        bench.tell(A, "16");
        for number in [3, 16] {
            let why = format!("because the train is in level {level}");
            let note = format!("message {number} is discarded by 4.8.3, {why}");
            assert_eq!(bench.seen(&note), 1, "{note}");
        }
        assert!(bench.status("authority") != 900 && bench.take_only(147).is_empty());
    }
}

#[test]
fn in_level_2_a_balise_gives_no_authority() {
    let mut bench = Bench::running("2.1", &[]);
    bench.command(&format!(
        "balise 1:11 P12 V_MAIN=20 L_ENDSECTION=900 {PROFILES}"
    ));
    assert_eq!(bench.seen("packet 12 is discarded by 4.8.3"), 1);
    assert_eq!(bench.status("authority"), 5000);
}

#[test]
fn an_authority_needs_train_data_and_their_acknowledgement() {
    let mut bench = Bench::established("2.1", &[]);
    bench.command("balise 1:10");
    bench.tell(A, &authority(900));
    assert_eq!(bench.seen("message 3 is discarded by 4.8.4"), 1);
    bench.tell(A, "41");
    let stamp = bench.take_only(129)[0].get("T_TRAIN");
    bench.tell(A, &authority(900));
    assert_eq!(
        bench.seen("message 3 is discarded by 4.8.3, because its train data"),
        1
    );
    assert_eq!(bench.mode(), "SB");
    bench.tell(A, &format!("8 T_TRAIN=_ T_TRAIN={stamp}"));
    bench.tell(A, &authority(900));
    assert_eq!(bench.mode(), "FS");
}

#[test]
fn no_authority_is_taken_until_every_emergency_stop_is_revoked() {
    let mut bench = Bench::running("2.1", &[]);
    bench.tell(A, "15 NID_LRBG=1:10 NID_EM=1 D_EMERGENCYSTOP=500");
    bench.tell(A, "15 NID_LRBG=1:10 NID_EM=2 D_EMERGENCYSTOP=700");
    for stop in [1, 2] {
        bench.tell(A, &authority(900));
        bench.tell(A, &format!("18 NID_EM={stop}"));
        assert_eq!(bench.status("authority"), 500);
    }
    assert_eq!(bench.seen("(exception 5)"), 2);
    bench.tell(A, &authority(900));
    assert_eq!(bench.status("authority"), 900);
}

#[test]
fn an_authority_that_its_profiles_do_not_cover_is_refused() {
    let gradients = |end| format!("P21 G_A=0 D_GRADIENT={end} G_A=255");
    let speeds = |end| format!("P27 V_STATIC=32 D_STATIC={end} V_STATIC=127");
    let both = format!("{} {}", gradients(900), speeds(900));
    for (rest, taken) in [
        (both.clone(), true),
        (String::new(), false),
        (gradients(900), false),
        (speeds(900), false),
        (format!("{} {}", gradients(899), speeds(900)), false),
        (format!("{} {}", gradients(900), speeds(899)), false),
        (format!("Q_DANGERPOINT=1 D_DP=50 {both}"), false),
        ("P21 D_GRADIENT=100 P27 V_STATIC=32".into(), false),
    ] {
        let mut bench = Bench::ready("2.1", &[]);
        bench.tell(A, &format!("3 NID_LRBG=1:10 P15 L_ENDSECTION=900 {rest}"));
        assert_eq!(bench.mode(), if taken { "FS" } else { "SB" }, "{rest}");
        let notes = bench.seen("message 3 is discarded by 4.8.3");
        assert_eq!(notes, usize::from(!taken), "{rest}");
    }
}

#[test]
fn a_balise_cannot_order_a_session_with_the_accepting_rbc() {
    let mut bench = Bench::running("2.1", &["mobiles=1"]);
    bench.command("balise 1:11 P131 D_RBCTR=1000 NID_C=1 NID_RBC=2");
    bench.command("balise 1:12 P42 Q_RBC=1 NID_C=1 NID_RBC=2");
    assert_eq!(bench.seen("packet 42 is discarded by 4.8.3"), 1);
    assert!(bench.take_only(156).is_empty() && !bench.up.contains_key(&B));
}

#[test]
fn shunting_stores_the_contact_of_an_order_and_does_not_call() {
    let mut bench = Bench::on(&["idle=true"]);
    bench.command("level 1");
    bench.command("shunt");
    bench.command("balise 1:10 P42 Q_RBC=1 NID_C=1 NID_RBC=2");
    assert_eq!(bench.status("last_rbc"), "1:2");
    assert_eq!(bench.calls, []);
}
