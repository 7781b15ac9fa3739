//! No case blames a unit for what the standard allows.

use super::configs;
use super::flaws::Takes;
use super::habits::*;
use crate::twisted::Change::{self, *};
use crate::twisted::run;
use etcs_lab::scenario::{self, Config, Equipment};

fn blames(config: &Config, name: &str, changes: &[Change]) -> String {
    let cases = scenario::suite(Equipment::Obu, config).unwrap();
    let outcomes = cases
        .iter()
        .map(|case| run(case, Equipment::Obu, config, changes));
    outcomes
        .filter(|outcome| !matches!(outcome.word(), "pass" | "skipped"))
        .map(|outcome| format!("{name}, at {}: {outcome}", config.system_version))
        .collect()
}

#[test]
fn no_case_blames_a_lawful_variation() {
    let variations: &[(&str, &[Change])] = &[
        ("slow answers", &[twist!(Slow::default())]),
        ("a slow driver", &[twist!(SlowDriver::default())]),
        ("extra reports", &[twist!(Reports::every(7))]),
        ("the unknown RBC", &[twist!(CallsUnknownRbc::default())]),
        ("no report of a wrong MAC", &[twist!(HidesBadMacs)]),
        ("packets in pieces", &[Sends("chop")]),
        ("a long train", &[Setting("train.length", "750")]),
        ("a lone engine", &[Setting("train.length", "20")]),
        ("an exact position", &[Setting("train.accuracy", "1")]),
        ("a doubtful position", &[Setting("train.accuracy", "32")]),
        ("a clock that wraps", &[Setting("clock", "4294967000")]),
        ("a slow registration", &[Setting("network.delay", "3s")]),
        ("slow calls", &[Setting("timers.retry_pause", "3s")]),
        (
            "early timers",
            &[
                Setting("timers.repetition", "14s"),
                Setting("timers.establish", "37s"),
                Setting("timers.system_version", "14s"),
                Setting("timers.contact_release", "56s"),
                Setting("timers.session_hold", "280s"),
            ],
        ),
        (
            "late timers",
            &[
                Setting("timers.repetition", "16s"),
                Setting("timers.establish", "43s"),
                Setting("timers.establishment_ack", "16s"),
                Setting("timers.contact_release", "64s"),
                Setting("timers.session_hold", "320s"),
            ],
        ),
    ];
    // The first three change what the tester sees most, so they also meet an older session.
    let [newest, older, _] = &configs();
    let runs = variations.iter().map(|variation| (newest, variation));
    let runs = runs.chain(variations[..3].iter().map(|variation| (older, variation)));
    let all: String = std::thread::scope(|scope| {
        let threads: Vec<_> = runs
            .map(|(config, (name, changes))| scope.spawn(move || blames(config, name, changes)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    assert!(all.is_empty(), "{all}");
}

#[test]
fn train_data_may_come_in_the_start_report() {
    let all = blames(
        &configs()[0],
        "data in 157",
        &[twist!(DataInStartReport::default())],
    );
    assert!(all.is_empty(), "{all}");
}

#[test]
fn a_unit_need_not_have_the_optional_functions() {
    let [mut config, ..] = configs();
    config.test.lacks = ["infill", "sleeping", "gsm-r"].map(String::from).into();
    let lacking = [
        twist!(Takes("P133", &[])),
        twist!(Takes("mode SL", &[])),
        twist!(Takes("short", &[])),
        twist!(Takes("network", &[])),
    ];
    let all = blames(&config, "no options", &lacking);
    assert!(all.is_empty(), "{all}");
}

#[test]
fn no_case_gives_a_command_that_a_real_unit_lacks() {
    let unreal = [
        twist!(Takes("radio-hole", &[])),
        twist!(Takes("end-mission", &[])),
        twist!(Takes("mode OS", &[])),
        twist!(Takes("mode SR", &[])),
    ];
    let all = blames(&configs()[0], "real commands", &unreal);
    assert!(all.is_empty(), "{all}");
}

#[test]
fn the_short_timers_of_the_example_fail_no_case() {
    for mut config in configs().into_iter().take(2) {
        let mut table = "";
        for line in include_str!("../../../../examples/short-timers.toml").lines() {
            if line.starts_with('[') {
                table = line.trim_matches(['[', ']']);
            } else if let Some((key, value)) = line.split_once(" = ") {
                let key = format!("{table}.{key}");
                etcs_link::files::settings::set(&mut config, &key, value.trim_matches('"'))
                    .unwrap();
            }
        }
        let all = blames(&config, "short timers", &[]);
        assert!(all.is_empty(), "{all}");
    }
}

#[test]
fn extra_reports_leave_the_reports_at_a_border_unjudged() {
    let [config, ..] = configs();
    let cases = scenario::suite(Equipment::Obu, &config).unwrap();
    let case = cases.iter().find(|case| case.id() == "handover-reports");
    let outcome = run(
        case.unwrap(),
        Equipment::Obu,
        &config,
        &[twist!(Reports::every(7))],
    );
    assert!(
        outcome.word() == "skipped" && outcome.to_string().contains("also reports"),
        "{outcome}"
    );
}
