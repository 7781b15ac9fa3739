//! Post Trip and message 6 (5.11).

use crate::onlooker::{AUTHORITY, Onlooker};

fn in_post_trip() -> Onlooker {
    let mut onlooker = Onlooker::in_mode("FS");
    onlooker.report("TR");
    onlooker.wait(10.0);
    onlooker.report("PT");
    onlooker
}

#[test]
fn an_unanswered_post_trip_is_blamed_once_when_the_train_must_repeat_it() {
    let mut onlooker = in_post_trip();
    onlooker.wait(14.0);
    assert_eq!(onlooker.findings(), [""; 0]);
    for _ in 0..3 {
        onlooker.wait(1.0);
        onlooker.report("PT");
        onlooker.wait(14.0);
    }
    onlooker.blames(&["5.11.2.2", "message 6"]);
}

#[test]
fn post_trip_that_is_answered_left_or_cut_off_is_not_blamed() {
    let ways: [fn(&mut Onlooker); 3] = [
        |onlooker| _ = onlooker.hear("6"),
        |onlooker| onlooker.report("SR"),
        Onlooker::reconnect,
    ];
    for way in ways {
        let mut onlooker = in_post_trip();
        onlooker.wait(5.0);
        way(&mut onlooker);
        onlooker.wait(60.0);
        onlooker.blames_nobody();
    }
}

#[test]
fn an_authority_in_post_trip_is_blamed_only_before_message_6() {
    let mut early = in_post_trip();
    early.hear(AUTHORITY);
    early.hear("6");
    early.blames(&["4.8.4", "exception 1"]);
    let mut in_turn = in_post_trip();
    in_turn.hear("6");
    in_turn.hear(AUTHORITY);
    in_turn.blames_nobody();
}

#[test]
fn message_6_is_blamed_in_trip_unless_post_trip_is_reported_just_after() {
    let mut early = Onlooker::in_mode("TR");
    early.hear("6");
    early.blames(&["4.8.4", "message 6"]);
    let mut crossing = Onlooker::in_mode("TR");
    crossing.hear("6");
    crossing.report("PT");
    crossing.wait(60.0);
    crossing.blames_nobody();
}

#[test]
fn an_rbc_that_may_have_handed_over_need_not_answer() {
    let mut onlooker = Onlooker::in_mode("FS");
    onlooker.hear("24 NID_LRBG=1:10 P131 D_RBCTR=60 NID_C=1 NID_RBC=2");
    onlooker.wait(10.0);
    onlooker.report("TR");
    onlooker.report("PT");
    onlooker.wait(60.0);
    onlooker.blames_nobody();
}
