//! How scenarios are read and run.

use etcs_lab::scenario::{self, Config, Equipment, Verdict};

#[test]
fn an_error_in_a_scenario_names_the_line_and_what_was_expected() {
    let cases = [
        ("sned 24", "\"sned 24\" is not a step; expected send"),
        ("send 24 P42 Q_RBC=7", "Q_RBC"),
        ("send 24 with magic", "is not a fault"),
        ("expect 156 after soon", "not a time"),
        ("expect 156 Q_BANANA=1", "no variable"),
        ("expect release P4", "only a message has fields"),
        (
            "expect 146 T_TRAIN=$other.T_TRAIN",
            "$other.t_train is not known",
        ),
        ("wait $timers.repetiton", "is not known"),
        ("given happiness", "one of: alone, authority, calling"),
        (
            "repeat 99999: repeat 99999: close",
            "over the limit of 100000 steps",
        ),
        ("if maybe: close", "expected a comparison"),
        ("if $version = 2,1: close", "like with like"),
        ("send 24 with M_VERSION=2.0", "has no M_VERSION"),
        ("send 24 with feature", "faults of AU1 and AU2"),
        ("send AU2 with stamp=old", "AU2 has no stamp"),
        ("silence 1s of 24", "expected a train-to-track message"),
        ("expect 200", "no message 200"),
        ("expect 136 D_LRBG=9..3", "expected a range"),
        ("expect 136 D_LRBG=30..100mm", "expected a range"),
        ("expect 136 V_TRAIN=3..9m", "needs a distance"),
        ("clause A title", "expected a clause"),
        ("test rbc", "is for etcs test rbc"),
        ("format 2", "format 1"),
        ("define open", "expected end"),
    ];
    for (line, expected) in cases {
        let error = scenario::read(
            "my.etcs",
            &format!("close\n\n{line}"),
            Equipment::Obu,
            &Config::default(),
        )
        .unwrap_err();
        assert!(
            error.starts_with("my.etcs: line 3: ") && error.contains(expected),
            "{error}"
        );
    }
}

#[test]
fn faults_below_the_safety_layer_reach_the_peer() {
    let steps = [
        ("send 155 with checksum", "DI"),
        ("send 155 with length", "DI"),
        ("raw 00 01 02 03 04 05 06 07 08 09", "DI"),
        ("send 155 with delay=2s", "32 after 2s"),
        ("send 155 with drop\nsend 156", "39"),
        ("send 155 with cut\nsilence 9s\nsend 155", "DI"),
    ];
    for (step, expected) in steps {
        let text = format!("GIVEN Connected\n{step}\nexpect {expected}");
        let config = Config::default();
        let cases = scenario::read("my.etcs", &text, Equipment::Rbc, &config).unwrap();
        let outcome = scenario::simulate(&cases[0], Equipment::Rbc, &config, None).unwrap();
        assert_eq!(outcome.verdict, Verdict::Pass, "{step}");
    }
}

#[test]
fn headings_and_fields_may_be_written_freely() {
    let text = "allow 037-1\nclause 3.5.4.1, 3.5.4.2 Two # why\ngiven established\nexpect 157 \
     M_MODE=6 NID_LRBG=unknown";
    let case = scenario::read("my.etcs", text, Equipment::Obu, &Config::default())
        .unwrap()
        .remove(0);
    assert_eq!((case.clauses.len(), case.title.as_str()), (2, "Two"));
    assert_eq!(
        scenario::simulate(&case, Equipment::Obu, &Config::default(), None)
            .unwrap()
            .verdict,
        Verdict::Pass
    );
}
