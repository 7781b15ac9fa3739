//! Message 156 is repeated every 15 s (3.5.5.3.1), by the train's clock and not the network's.

use etcs_protocol::language::text;
use etcs_protocol::{Dialogue, Direction, Time, Timers, Version};

/// The clauses that a repetition breaks which is sent, and seen, so many seconds after the first.
fn broken(sent: u32, seen: u64) -> Vec<String> {
    let mut dialogue = Dialogue::joined(Version::V2_1);
    let mut hear = |stamp: u32, seconds| {
        let bytes = text::encode(&format!("156 T_TRAIN={stamp}"), Version::V2_1).unwrap();
        let now = Time::from_secs(seconds);
        dialogue.hear(now, Direction::TrainToTrack, &bytes, &Timers::default())
    };
    assert_eq!(hear(1000, 100).findings, []);
    let findings = hear(1000 + sent * 100, 100 + seen).findings;
    findings.iter().map(|it| it.clause.to_string()).collect()
}

#[test]
fn a_repetition_that_the_network_has_moved_is_on_time() {
    for seen in [0, 9, 15, 22] {
        assert!(broken(15, seen).is_empty(), "{seen}");
    }
}

#[test]
fn one_that_is_sent_too_soon_or_too_late_is_not() {
    for gap in [5, 25] {
        assert_eq!(broken(gap, gap.into()), ["3.5.5.3.1"]);
    }
}
