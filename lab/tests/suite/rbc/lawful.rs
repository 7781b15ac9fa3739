//! No case blames an RBC for what the standard leaves to it.

use super::bench;
use super::meddling::{react, when};
use crate::twisted::Change::{self, *};
use crate::twisted::run;
use etcs_lab::scenario::{self, Case, Config, Equipment, Verdict};
use etcs_link::{Input, Output, document};
use etcs_protocol::Version;

fn releases_at_bad_macs(input: Input<'_>) -> Option<Output> {
    match input {
        Input::Damaged(conn) => Some(Output::Release(conn, "by choice")),
        _ => None,
    }
}

/// Habits that change no verdict, so a case that is skipped for one has lost its point.
fn habits() -> Vec<(&'static str, Change)> {
    vec![
        ("answers slowly", Sends("delay=700ms")),
        ("writes octet by octet", Sends("chop")),
        ("talks all the time", Setting("mission.keep_alive", "1s")),
        (
            "sends national values",
            Setting("mission.t_nvcontact", "15"),
        ),
        (
            "orders no cyclic reports",
            Setting("mission.t_cycloc", "255"),
        ),
        (
            "releases idle connections",
            Setting("timers.establish", "500ms"),
        ),
        (
            "does not answer a valid position",
            when!(talk, talk.is(43) => talk.discard()),
        ),
        ("stamps 39 as unknown", Sends("stamp=unknown message=39")),
        (
            "keeps a margin in its stamps",
            when!(talk, talk.is_from_rbc() => talk.set_stamp(talk.stamp().wrapping_sub(50))),
        ),
        (
            "releases after 39",
            when!(talk, talk.is(39) => talk.release()),
        ),
        (
            "greets the driver",
            when!(talk, talk.is(8) => talk.command("text 1001 Welcome")),
        ),
    ]
}

/// Choices that may leave a case with nothing to judge.
fn choices() -> Vec<(&'static str, Change)> {
    vec![
        (
            "asks for no acknowledgements",
            Setting("mission.acknowledged", "false"),
        ),
        ("confirms positions", Setting("mission.start", "confirm")),
        ("refuses shunting", Setting("mission.shunting", "false")),
        (
            "waits for its signaller",
            when!(talk, talk.is(130) || talk.is(132) => talk.discard()),
        ),
        (
            "sends away a train that overrides",
            when!(talk, talk.reports_mode(2) => talk.command("terminate 1001")),
        ),
        (
            "stops a train that overrides",
            when!(talk, talk.reports_mode(2) => talk.command("stop 1001")),
        ),
        (
            "sends away a tripped train",
            when!(talk, talk.reports_mode(7) => talk.command("terminate 1001")),
        ),
        (
            "revokes stops by itself",
            when!(talk, talk.is(6) => talk.command("revoke 1001")),
        ),
        (
            "releases at a wrong MAC",
            Twisted(|| react(releases_at_bad_macs)),
        ),
    ]
}

fn assert_no_blame(
    version: Version,
    lrbg: &str,
    habits: &[(&str, Change)],
    choices: &[(&str, Change)],
) {
    let (config, cases) = bench(version, lrbg);
    let mut wrong = String::new();
    for case in &cases {
        let plain = run(case, Equipment::Rbc, &config, &[]).word();
        let habits = habits.iter().map(|habit| (habit, plain));
        for ((name, change), other) in
            habits.chain(choices.iter().map(|choice| (choice, "skipped")))
        {
            let outcome = run(case, Equipment::Rbc, &config, &[*change]);
            if !["pass", other].contains(&outcome.word())
                || plain == "fail"
                || plain == "inconclusive"
            {
                wrong += &format!("an RBC that {name}: {outcome}\n");
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn no_lawful_rbc_of_version_3_0_is_blamed() {
    let frmcs =
        when!(talk, talk.has_packet(42) => talk.replace("24 P32 Q_RBC=0 NID_C=1 NID_RBC=1"));
    let habits = [habits(), vec![("orders by packet 32", frmcs)]].concat();
    assert_no_blame(Version::V3_0, "1:10", &habits, &choices());
}

#[test]
fn no_lawful_rbc_is_blamed_by_a_train_without_a_position() {
    let rejects = ("rejects such a train", Setting("mission.start", "reject"));
    assert_no_blame(
        Version::V2_2,
        "unknown",
        &habits(),
        &[choices(), vec![rejects]].concat(),
    );
}

#[test]
fn no_lawful_rbc_of_version_1_1_is_blamed() {
    assert_no_blame(Version::V1_1, "1:10", &habits(), &choices());
}

#[test]
fn an_rbc_that_takes_no_train_without_a_position_is_not_failed_for_it() {
    let (config, cases) = bench(Version::V3_0, "unknown");
    let case = cases.iter().find(|case| case.id() == "train-data").unwrap();
    let outcome = run(
        case,
        Equipment::Rbc,
        &config,
        &[Setting("mission.start", "reject")],
    );
    assert!(matches!(outcome.verdict, Verdict::Skipped(why) if why.ends_with("set test.lrbg")));
}

#[test]
fn the_cases_follow_short_timers() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/short-timers.toml");
    let all: Config = document::Table::read(file.as_ref(), 4096)
        .unwrap()
        .to()
        .unwrap();
    let mut one = Config::default();
    document::set(&mut one, "timers.establish", "500ms").unwrap();
    for mut config in [all, one] {
        config.test.lrbg = "1:10".into();
        for case in scenario::suite(Equipment::Rbc, &config).unwrap() {
            let outcome = run(&case, Equipment::Rbc, &config, &[]);
            assert!(["pass", "skipped"].contains(&outcome.word()), "{outcome}");
        }
    }
}

#[test]
fn the_testers_train_breaks_no_rule_but_the_one_that_a_case_is_about() {
    // These play a damaged message, a loss that is noticed late, and lost messages.
    let on_purpose = [
        "wrong-length-ignored",
        "session-not-held-longer",
        "emergency-stop-repeated",
    ];
    let mut wrong = String::new();
    for (version, lrbg) in [
        (Version::V1_1, "1:10"),
        (Version::V2_0, "1:10"),
        (Version::V2_1, "unknown"),
        (Version::V3_0, "1:10"),
    ] {
        let (config, cases) = bench(version, lrbg);
        let is_lawful =
            |case: &&Case| !case.is_under("037-2") && !on_purpose.contains(&case.id().as_str());
        for case in cases.iter().filter(is_lawful) {
            let outcome = run(case, Equipment::Rbc, &config, &[]);
            let sent = outcome
                .entries
                .iter()
                .filter(|entry| entry.direction != outcome.incoming);
            for finding in sent.flat_map(|entry| &entry.findings) {
                wrong += &format!("{} at {version}: {finding}\n", case.id());
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}
