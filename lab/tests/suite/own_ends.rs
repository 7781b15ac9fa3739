//! Our own two ends pass every case.

use etcs_lab::scenario::{self, Config, Equipment, Verdict};
use etcs_protocol::Version;
use std::collections::BTreeSet;

#[test]
fn every_case_passes_our_ends_at_some_version_and_fails_them_at_none() {
    for (equipment, least) in [(Equipment::Obu, 100), (Equipment::Rbc, 40)] {
        let mut passed = BTreeSet::new();
        let mut all = BTreeSet::new();
        for (version, mobiles) in Version::ALL
            .iter()
            .map(|&version| (version, 2))
            .chain([(Version::V2_1, 1)])
        {
            let mut config = Config::default();
            config.system_version = version;
            config.mobiles = mobiles;
            config.test.t_nvcontact = 15;
            config.test.highest = if version == Version::V2_0 {
                version
            } else {
                Version::V3_0
            };
            config.test.lrbg = if mobiles == 1 { "1:10" } else { "unknown" }.into();
            for case in scenario::suite(equipment, &config).unwrap() {
                let outcome = scenario::simulate(&case, equipment, &config, None).unwrap();
                assert_ne!(
                    outcome.word(),
                    "fail",
                    "{equipment} at {version}, {mobiles} mobiles: {outcome}"
                );
                passed.extend((outcome.verdict == Verdict::Pass).then(|| case.name()));
                all.insert(case.name());
            }
        }
        assert_eq!(passed, all);
        assert!(all.len() >= least);
    }
}

#[test]
fn the_suite_follows_other_timers() {
    for change in [
        "timers.retry_pause=10s",
        "timers.repetitions=1",
        "timers.connect_attempts=1",
        "test.quiet=20s",
    ] {
        let mut config = Config::default();
        let (key, value) = change.split_once('=').unwrap();
        etcs_link::files::settings::set(&mut config, key, value).unwrap();
        for case in scenario::suite(Equipment::Obu, &config).unwrap() {
            let outcome = scenario::simulate(&case, Equipment::Obu, &config, None).unwrap();
            assert_ne!(outcome.word(), "fail", "{change}: {outcome}");
        }
    }
}
