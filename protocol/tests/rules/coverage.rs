//! Authorities that their profiles do not cover (3.7.2.3).

use crate::onlooker::{AUTHORITY, Onlooker};

const BARE: &str = "3 NID_LRBG=1:10 P15 L_ENDSECTION=900";
const UNCOVERED: &[&str] = &["4.8.3", "do not cover"];

fn profiles(gradients: u32, speeds: u32) -> String {
    format!(
        "P21 G_A=0 D_GRADIENT={gradients} G_A=255 P27 V_STATIC=32 D_STATIC={speeds} V_STATIC=127"
    )
}

fn told(mode: &str, messages: &[&str]) -> Onlooker {
    let mut onlooker = Onlooker::in_mode(mode);
    for message in messages {
        onlooker.hear(message);
    }
    onlooker
}

#[test]
fn both_profiles_must_reach_the_supervised_location() {
    let with = |rest: &str| told("FS", &[&format!("{BARE} {rest}")]);
    with(&profiles(900, 900)).blames_nobody();
    with(&profiles(899, 900)).blames(UNCOVERED);
    with(&profiles(900, 899)).blames(UNCOVERED);
    with(&format!("Q_DANGERPOINT=1 D_DP=50 {}", profiles(950, 950))).blames_nobody();
    with(&format!("Q_DANGERPOINT=1 D_DP=51 {}", profiles(950, 950))).blames(UNCOVERED);
}

#[test]
fn profiles_that_were_sent_before_count() {
    let sent = |end| format!("24 NID_LRBG=1:10 {}", profiles(end, end));
    told("SB", &[BARE]).blames(UNCOVERED);
    told("SB", &[&sent(900), BARE]).blames_nobody();
    told("SB", &[&sent(899), BARE]).blames(UNCOVERED);
}

#[test]
fn a_standing_train_needs_profiles_from_its_front() {
    let shifted = |by| format!("33 NID_LRBG=1:10 D_REF={by} P15 Q_DIR=1 L_ENDSECTION=900 P21 P27");
    told("SB", &[&shifted(50)]).blames_nobody();
    told("SB", &[&shifted(60)]).blames(UNCOVERED);
}

#[test]
fn profiles_are_missed_after_a_mode_that_deletes_them_unless_they_crossed_its_report() {
    let after = |seconds, mode| {
        let mut onlooker = told("FS", &[AUTHORITY]);
        onlooker.wait(seconds);
        onlooker.report(mode);
        onlooker.wait(10.0);
        onlooker.hear(BARE);
        onlooker
    };
    after(10.0, "SR").blames(UNCOVERED);
    after(10.0, "OS").blames_nobody();
    after(0.5, "SR").blames_nobody();
}

#[test]
fn after_a_lost_connection_the_train_may_have_any_profiles() {
    let mut onlooker = told("FS", &[&format!("24 NID_LRBG=1:10 {}", profiles(100, 100))]);
    onlooker.reconnect();
    onlooker.report("FS");
    onlooker.hear(BARE);
    onlooker.blames_nobody();
}
