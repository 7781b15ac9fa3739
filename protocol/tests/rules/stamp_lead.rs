//! A trackside's stamp may not lead the train's clock (3.16.3.2.2). An onlooker knows that clock
//! only from the stamps that it has seen, and each of those may have been held up on its way.

use etcs_protocol::language::text;
use etcs_protocol::{Dialogue, Direction, Time, Timers, Version};

/// Whether the message is blamed for its lead. Times and stamps are in seconds.
fn leads(dialogue: &mut Dialogue, now: u64, message: &str, stamp: u32) -> bool {
    let text = message.replace('#', &format!("T_TRAIN={}", stamp * 100));
    let bytes = text::encode(&text, Version::V2_1).unwrap();
    let from = Direction::of_message(bytes[0]);
    let heard = dialogue.hear(Time::from_secs(now), from, &bytes, &Timers::default());
    heard.findings.iter().any(|it| it.clause == "3.16.3.2.2")
}

fn after(message: &str) -> Dialogue {
    let mut dialogue = Dialogue::joined(Version::V2_1);
    leads(&mut dialogue, 1000, message, 1000);
    dialogue
}

#[test]
fn a_small_lead_counts_only_if_the_session_was_seen_from_its_start() {
    assert!(leads(&mut after("155 #"), 1000, "32 #", 1003));
    assert!(!leads(&mut after("136 # P0"), 1000, "24 #", 1003));
    assert!(leads(&mut after("136 # P0"), 1000, "24 #", 1060));
}

#[test]
fn after_a_gap_the_clock_is_neither_set_back_nor_trusted_alone() {
    let mut set_back = after("155 #");
    set_back.rejoin();
    leads(&mut set_back, 1010, "136 # P0", 400);
    assert!(!leads(&mut set_back, 1011, "24 #", 1011));
    assert!(leads(&mut set_back, 1012, "24 #", 1072));

    // The train may have restarted with another clock in the gap.
    let mut restarted = after("155 #");
    restarted.rejoin();
    assert!(!leads(&mut restarted, 1010, "24 #", 9000));
}
