//! "The train must discard this": found when it is certain, and only then.

use crate::onlooker::{AUTHORITY, Onlooker, position};

const SR_AUTHORISATION: &str = "2 D_SR=300";

/// The train has accepted a conditional emergency stop.
fn stopped() -> Onlooker {
    let mut onlooker = Onlooker::in_mode("FS");
    onlooker.hear("15 NID_LRBG=1:10 NID_EM=1 D_EMERGENCYSTOP=500");
    onlooker.hear(&format!(
        "147 NID_EM=1 Q_EMERGENCYSTOP=0 {}",
        position("FS", 3)
    ));
    onlooker.wait(10.0);
    onlooker
}

#[test]
fn what_the_mode_discards_is_blamed_once_with_the_cause() {
    for (mode, message, what) in [
        ("FS", SR_AUTHORISATION, "discard message 2"),
        ("SR", "18", "discard message 18"),
        ("SH", "24 P58", "discard packet 58 of message 24"),
        ("TR", AUTHORITY, "discard message 3"),
    ] {
        let mut onlooker = Onlooker::in_mode(mode);
        onlooker.hear(message);
        onlooker.blames(&["4.8.4", what, &format!("the train is in {mode}")]);
    }
}

#[test]
fn what_the_mode_accepts_is_not_blamed() {
    for (mode, message) in [
        ("SB", AUTHORITY),
        ("SR", SR_AUTHORISATION),
        ("TR", "24 P65"),
        ("SH", "24"),
    ] {
        let mut onlooker = Onlooker::in_mode(mode);
        onlooker.hear(message);
        onlooker.blames_nobody();
    }
}

#[test]
fn outside_level_2_only_what_cannot_wait_for_the_border_is_blamed() {
    let told = |message| {
        let mut onlooker = Onlooker::in_mode("SR");
        onlooker.hear(&format!("136 {}", position("SR", 2)));
        onlooker.wait(10.0);
        onlooker.hear(message);
        onlooker
    };
    told(SR_AUTHORISATION).blames(&["4.8.3", "level 1"]);
    // A balise may have announced level 2.
    told(AUTHORITY).blames_nobody();
}

#[test]
fn an_authority_before_the_train_data_or_their_acknowledgement_is_blamed() {
    let mut onlooker = Onlooker::starting();
    onlooker.hear(AUTHORITY);
    onlooker.blames(&["4.8.4", "exception 4"]);
    let mut onlooker = Onlooker::starting();
    let stamp = onlooker.hear(&format!("129 {} P11", position("SB", 3)));
    onlooker.hear(AUTHORITY);
    onlooker.hear(&format!("8 T_TRAIN=_ T_TRAIN={stamp}"));
    onlooker.blames(&["4.8.3", "exception 3"]);
}

#[test]
fn an_authority_is_blamed_until_the_emergency_stop_is_revoked() {
    let mut onlooker = stopped();
    onlooker.hear(AUTHORITY);
    onlooker.blames(&["4.8.3", "exception 5"]);
    let mut onlooker = stopped();
    onlooker.hear("18 NID_EM=1");
    onlooker.hear(AUTHORITY);
    onlooker.blames_nobody();
}

#[test]
fn a_stop_that_is_rejected_deleted_or_revoked_before_its_answer_bars_nothing() {
    let mut deleted = stopped();
    deleted.report("SR");
    deleted.wait(10.0);
    deleted.hear(AUTHORITY);
    deleted.blames_nobody();
    for (between, answer) in [("24", 3), ("18 NID_EM=1", 0)] {
        let mut onlooker = Onlooker::in_mode("FS");
        onlooker.hear("15 NID_LRBG=1:10 NID_EM=1 D_EMERGENCYSTOP=10");
        onlooker.hear(between);
        onlooker.hear(&format!(
            "147 NID_EM=1 Q_EMERGENCYSTOP={answer} {}",
            position("FS", 3)
        ));
        onlooker.wait(10.0);
        onlooker.hear(AUTHORITY);
        onlooker.blames_nobody();
    }
}

#[test]
fn a_message_that_crosses_a_report_is_not_blamed() {
    let told_after = |seconds| {
        let mut onlooker = Onlooker::in_mode("FS");
        onlooker.report("TR");
        onlooker.wait(seconds);
        onlooker.hear(AUTHORITY);
        onlooker
    };
    told_after(0.5).blames_nobody();
    told_after(10.0).blames(&["4.8.4"]);
}

#[test]
fn a_message_is_not_blamed_if_the_state_changes_just_after() {
    let changed_after = |seconds, mode| {
        let mut onlooker = Onlooker::in_mode("FS");
        onlooker.hear(SR_AUTHORISATION);
        onlooker.wait(seconds);
        onlooker.report(mode);
        onlooker
    };
    changed_after(1.0, "SR").blames_nobody();
    changed_after(1.0, "OS").blames(&["4.8.4"]);
    changed_after(10.0, "SR").blames(&["4.8.4"]);
}

#[test]
fn a_report_after_the_acknowledgement_settles_it() {
    let mut onlooker = Onlooker::in_mode("FS");
    let stamp = onlooker.hear("2 M_ACK=1 D_SR=300");
    onlooker.hear(&format!("146 T_TRAIN=_ T_TRAIN={stamp}"));
    onlooker.report("FS");
    onlooker.report("SR");
    onlooker.blames(&["4.8.4"]);
}

#[test]
fn nothing_is_blamed_across_a_lost_connection() {
    let mut before = Onlooker::in_mode("FS");
    before.hear(SR_AUTHORISATION);
    before.reconnect();
    before.blames_nobody();
    let mut after = Onlooker::in_mode("FS");
    after.reconnect();
    after.hear(SR_AUTHORISATION);
    after.wait(10.0);
    assert_eq!(after.findings(), [""; 0]);
    after.report("FS");
    after.hear(SR_AUTHORISATION);
    after.blames(&["4.8.4"]);
}

#[test]
fn an_onlooker_who_came_late_assumes_nothing() {
    let mut onlooker = Onlooker::late();
    onlooker.hear("6");
    onlooker.report("SB");
    onlooker.hear("3 NID_LRBG=1:10 P15 L_ENDSECTION=900");
    onlooker.blames_nobody();
}
