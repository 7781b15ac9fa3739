//! The suite passes our two ends at the real timer values, and fails ends with planted faults.
#![cfg(test)]

use etcs_lab::fault::{Faults, Faulty};
use etcs_lab::scenario::{self, Config, Equipment, Outcome, Verdict};
use etcs_link::{Application, Input, Keys, Node, Output, Reply, Stack};
use etcs_obu::Obu;
use etcs_protocol::{EtcsId, Time, Version};
use etcs_rbc::Rbc;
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

/// A defect in an end.
#[derive(Clone, Copy, Debug)]
enum Planted {
    Setting(&'static str, &'static str),
    /// It damages what it sends.
    Sends(&'static str),
    /// It takes one text in a command for another.
    Misreads(&'static str, &'static str),
    /// It takes an old stamp for a new one.
    TrustsOldStamps,
    /// It ignores a wrong MAC in silence.
    HidesBadMacs,
    /// It gives up a connection at a wrong MAC.
    DropsAtBadMacs,
    /// It makes and checks no MACs.
    SendsZeros,
}

struct Defective<A> {
    inner: A,
    planted: Planted,
    own: Option<Output>,
}

impl<A: Application> Application for Defective<A> {
    fn identity(&self) -> EtcsId {
        self.inner.identity()
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        match (self.planted, input) {
            (Planted::TrustsOldStamps, Input::Data(conn, bytes)) => {
                let mut bytes = bytes.to_vec();
                etcs_protocol::language::variables::T_TRAIN(0)
                    .after(now)
                    .write_into(&mut bytes);
                self.inner.handle(now, Input::Data(conn, &bytes));
            }
            (Planted::HidesBadMacs, Input::Damaged(_)) => {}
            (Planted::DropsAtBadMacs, Input::Damaged(conn)) => self.own = Some(Output::Drop(conn)),
            _ => self.inner.handle(now, input),
        }
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        let Planted::Misreads(right, wrong) = self.planted else {
            return self.inner.command(now, line);
        };
        self.inner.command(now, &line.replace(right, wrong))
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.own.take().or_else(|| self.inner.poll_output())
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.inner.poll_timeout()
    }
}

fn node(inner: impl Application + 'static, planted: Planted, establish: Time) -> Box<dyn Node> {
    let keys = if matches!(planted, Planted::SendsZeros) {
        Keys::off()
    } else {
        Keys::published()
    };
    let mut faults = Faults::default();
    if let Planted::Sends(rule) = planted {
        faults.fault.push(rule.parse().unwrap());
    }
    Box::new(Faulty::new(
        Stack::new(
            Defective {
                inner,
                planted,
                own: None,
            },
            keys,
            Default::default(),
            establish,
        ),
        faults,
    ))
}

fn run(equipment: Equipment, name: &str, planted: Planted) -> Outcome {
    let mut config = Config::default();
    config.system_version = Version::V3_0;
    config.test.t_nvcontact = 15;
    let changes = if let Planted::Setting(key, value) = planted {
        vec![(key, value)]
    } else {
        Vec::new()
    };
    let (obu, rbc) = scenario::own_equipment(equipment, &config, &changes).unwrap();
    let node = match equipment {
        Equipment::Obu => node(
            Obu::new(obu.clone()).unwrap(),
            planted,
            obu.timers.establish,
        ),
        _ => node(
            Rbc::new(rbc.clone(), true).unwrap(),
            planted,
            rbc.timers.establish,
        ),
    };
    let (clause, title) = name.split_once(' ').unwrap();
    let cases = scenario::suite(equipment, &config).unwrap();
    let case = cases
        .iter()
        .find(|case| case.is_under(clause) && case.title.starts_with(title))
        .expect(name);
    scenario::simulate(case, equipment, &config, Some(node)).unwrap()
}

#[test]
fn each_planted_fault_fails_the_case_for_its_clause_with_its_cause() {
    use Planted::*;
    let obu = [
        (
            "3.5.2.6.1 A sleeping",
            Misreads("Q_SLEEPSESSION=0", "Q_SLEEPSESSION=1"),
            "seen      AU1",
        ),
        (
            "3.5.2.6.1 An order for the other",
            Misreads("Q_DIR=0", "Q_DIR=2"),
            "seen      AU1",
        ),
        (
            "3.5.3.7 Start of mission makes",
            Setting("timers.connect_attempts", "5"),
            "seen      AU1 after 1.00 s",
        ),
        (
            "3.5.3.7 An incompatible",
            Sends("drop message=154"),
            "expected  154",
        ),
        (
            "3.5.3.7.3 Without 32",
            Setting("timers.system_version", "30s"),
            "nothing within 16.60 s",
        ),
        (
            "3.5.3.7.4 Without 38",
            Setting("timers.establishment_ack", "5s"),
            "where 13.40 s is the least",
        ),
        (
            "3.5.3.8 Closing",
            Misreads("close-desk", "status"),
            "seen      AU1",
        ),
        (
            "3.5.4.1 The attempts",
            Setting("timers.session_hold", "10s"),
            "155 Initiation",
        ),
        (
            "3.5.4.2.1 After",
            Setting("timers.session_hold", "1h"),
            "expected  155",
        ),
        (
            "3.5.4.2 A lost",
            Setting("timers.retry_pause", "2m"),
            "expected  AU1",
        ),
        (
            "3.5.4.4 There",
            Misreads("radio-hole enter", "status"),
            "seen      AU1",
        ),
        (
            "3.5.5.2 An order",
            Sends("drop message=156"),
            "expected  156",
        ),
        (
            "3.5.5.3 Nothing",
            Sends("replay message=156"),
            "156 Termination",
        ),
        (
            "3.5.5.3.1 An",
            Setting("timers.repetition", "10s"),
            "repeated after 10.00 s, not 15 s",
        ),
        (
            "3.5.5.3.2 After",
            Setting("timers.repetitions", "5"),
            "repeated 4 times",
        ),
        (
            "3.15.1.3.1 The accepting",
            Setting("mobiles", "1"),
            "b: AU1",
        ),
        (
            "3.15.1.3.1 The front",
            Sends("L_TRAIN=900 message=129"),
            "D_LRBG=900+100..900+200m",
        ),
        (
            "3.15.1.3.4.1 End",
            Sends("drop message=150"),
            "expected  150",
        ),
        (
            "3.15.1.3.6 What",
            Setting("train.accuracy", "150"),
            "147 Acknowledgement",
        ),
        (
            "3.16.3.1.1.2 A message with a wrong MAC",
            HidesBadMacs,
            "expected  136 P4",
        ),
        (
            "3.16.3.3.2 Answers",
            Sends("stamp=same message=146"),
            "stale T_TRAIN",
        ),
        (
            "3.16.3.3.3 A replayed",
            TrustsOldStamps,
            "146 Acknowledgement",
        ),
        (
            "3.16.3.4.3 After",
            Setting("timers.contact_release", "10s"),
            "is the least",
        ),
        (
            "3.16.3.4.1.3 T_NV",
            Misreads("radio-hole enter", "status"),
            "seen      DI",
        ),
        (
            "3.16.3.5.3 Message",
            Sends("T_TRAIN=1 message=146"),
            "T_TRAIN=1 after",
        ),
        (
            "6.2.6 Without AU2",
            Setting("timers.establish", "10s"),
            "is the least",
        ),
        ("6.3.3.5 A normal", Sends("drop message=DI"), "without a DI"),
        ("6.3.3.5 A wrong MAC in AU2", SendsZeros, "seen      AU3"),
    ];
    let rbc = [
        (
            "3.5.3.7 Message 159 is",
            Sends("drop message=38"),
            "expected  38",
        ),
        (
            "3.5.4.1 The session lasts",
            Setting("timers.session_hold", "1m"),
            "expected  8",
        ),
        (
            "3.5.4.2.1 After",
            Setting("timers.session_hold", "1h"),
            "8 Acknowledgement",
        ),
        (
            "3.5.5.2 Message",
            Sends("delay=20s message=39"),
            "expected  39",
        ),
        (
            "3.16.3.2.2 Stamps",
            Sends("stamp=ahead message=8"),
            "ahead of the train's clock",
        ),
        (
            "3.16.3.3.2 Answers",
            Sends("stamp=unknown message=8"),
            "\"unknown\"",
        ),
        (
            "3.16.3.4.7 A train",
            Setting("mission.keep_alive", "0"),
            "expected  24",
        ),
        (
            "6.2.6 The handshake",
            Sends("checksum message=AR"),
            "wrong ALE checksum",
        ),
        (
            "6.2.6 AR waits",
            Sends("stall message=AU2"),
            "nothing within 5.00 s",
        ),
        (
            "6.3.3.5 A wrong MAC in data",
            DropsAtBadMacs,
            "without a DI",
        ),
    ];
    let all = obu
        .iter()
        .map(|fault| (Equipment::Obu, fault))
        .chain(rbc.iter().map(|fault| (Equipment::Rbc, fault)));
    let missed: Vec<_> = all
        .map(|(equipment, &(name, planted, cause))| (run(equipment, name, planted), planted, cause))
        .filter(|(outcome, _, cause)| {
            outcome.word() != "fail" || !outcome.to_string().contains(cause)
        })
        .map(|(outcome, planted, _)| format!("{planted:?}: {outcome}"))
        .collect();
    assert!(missed.is_empty(), "{}", missed.concat());
}

#[test]
fn an_rbc_that_takes_no_train_without_a_position_is_not_failed_for_it() {
    let outcome = run(
        Equipment::Rbc,
        "3.5.3.7 After 159",
        Planted::Setting("mission.start", "reject"),
    );
    assert!(matches!(outcome.verdict, Verdict::Skipped(why) if why.ends_with("set test.lrbg")));
}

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
        ("given happiness", "one of: authority, calling"),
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
