//! Our own two ends keep the standard. So whatever faults a proxy or an RBC injects, it must blame
//! nobody. `ETCS_SEEDS=FIRST..END` chooses the runs.
#![cfg(test)]

use etcs_lab::fault::{Faults, Faulty};
use etcs_lab::proxy::{Config, Proxy};
use etcs_lab::simulation::Sim;
use etcs_link::files::settings;
use etcs_link::{Action, Application, Event, Keys, Node, Signal, Stack};
use etcs_protocol::settings::Settings;
use etcs_protocol::{EtcsId, Time, Version};
use fastrand::Rng;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

const KEYLESS: [&str; 12] = [
    "mac",
    "replay",
    "drop",
    "delay=3s",
    "delay=20s",
    "chop",
    "cut",
    "checksum",
    "length",
    "reset",
    "stall",
    "refuse",
];
const KEYED: [&str; 9] = [
    "flag",
    "type",
    "size",
    "stamp=old",
    "stamp=same",
    "stamp=unknown",
    "Q_SCALE=3",
    "identity",
    "feature",
];

/// Keeps one node's events apart from those of the others.
struct Overheard<N>(N, Arc<Mutex<Vec<Event>>>);

impl<N: Node> Node for Overheard<N> {
    fn identity(&self) -> EtcsId {
        self.0.identity()
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        self.0.handle(now, signal);
    }

    fn command(&mut self, now: Time, line: &str) -> etcs_link::Reply {
        self.0.command(now, line)
    }

    fn poll_action(&mut self) -> Option<Action> {
        let action = self.0.poll_action()?;
        if let Action::Event(event) | Action::EventAt(_, event) = &action {
            self.1.lock().unwrap().push(event.clone());
        }
        Some(action)
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.0.poll_timeout()
    }
}

fn configured<T: Default + Settings>(pairs: &[(&str, &str)]) -> T {
    let mut config = T::default();
    for (key, value) in pairs {
        settings::set(&mut config, key, value).unwrap();
    }
    config
}

fn end<A: Application>(application: A, keys: &Path) -> Stack<A> {
    let keys = Keys::read(keys, 1000).unwrap();
    let establish = Duration::from_secs(40);
    Stack::new(application, keys, Default::default(), establish)
}

fn random_faults(random: &mut Rng, has_key: bool, senders: &[&str]) -> Faults {
    let rules = [(); 3].map(|()| {
        let faults = if has_key && random.bool() {
            &KEYED[..]
        } else {
            &KEYLESS[..]
        };
        let fault = random.choice(faults).unwrap();
        let from = random.choice(senders).unwrap();
        let times = random.u8(1..4);
        format!("{fault} from={from} chance=30% times={times}")
    });
    let seed = random.u32(..).to_string();
    configured(&[("fault", &rules.join(",")), ("seed", &seed)])
}

fn random_rbc(random: &mut Rng, keys: &Path) -> Stack<etcs_rbc::Rbc> {
    let version = random.choice(Version::ALL).unwrap().to_string();
    let config = configured(&[("system_version", &version)]);
    end(etcs_rbc::Rbc::new(config, true).unwrap(), keys)
}

/// The events of `called` while a train starts, runs and ends a mission with it.
fn mission(mut sim: Sim, called: impl Node + 'static, random: &mut Rng, keys: &Path) -> Vec<Event> {
    let events = Arc::default();
    let called = Box::new(Overheard(called, Arc::clone(&events)));
    sim.add(called, Some("called".parse().unwrap()));
    let obu = etcs_obu::Obu::new(configured(&[("rbc", "1:1@called")])).unwrap();
    let train = sim.add(Box::new(end(obu, keys)), None);
    for command in ["drive auto", "request-authority", "speed 0", "end-mission"] {
        sim.run(Duration::from_secs(random.u64(20..100)));
        let _ = sim.command(train, command);
    }
    sim.run(Duration::from_secs(400));
    std::mem::take(&mut events.lock().unwrap())
}

fn key_file() -> tempfile::NamedTempFile {
    let keys = tempfile::NamedTempFile::new().unwrap();
    let key = "0123456789abcdef".repeat(3);
    let entry = format!("[[key]]\nengine = '*'\nrbc = '*'\nkmac = '{key}'\n");
    std::fs::write(keys.path(), entry).unwrap();
    keys
}

fn assert_nobody_is_blamed(run: impl Fn(&mut Rng, &Path) -> Vec<Event>) {
    let seeds = std::env::var("ETCS_SEEDS").unwrap_or("0..100".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let seeds = first.parse().unwrap()..end.parse::<u64>().unwrap();
    let keys = key_file();

    let (mut injected, mut blamed) = (0, Vec::new());
    for seed in seeds.clone() {
        for event in run(&mut Rng::with_seed(seed), keys.path()) {
            if seeds.end - seeds.start == 1 {
                println!("{event}");
            }
            match event {
                Event::Finding { .. } => blamed.push(format!("seed {seed}: {event}")),
                Event::Note { text, .. } if text.starts_with("fault injected") => injected += 1,
                _ => {}
            }
        }
    }
    println!("{injected} faults were injected");
    assert!(injected >= seeds.count());
    assert!(blamed.is_empty(), "{}", blamed.join("\n"));
}

#[test]
fn no_end_is_blamed_for_what_the_proxy_has_done() {
    assert_nobody_is_blamed(through_a_proxy);
}

/// In each, two faults meet in one packet, or a forged stamp or a spare value makes a strict
/// receiver see another dialogue than an onlooker.
#[test]
fn the_rare_runs_blame_nobody_either() {
    let keys = key_file();
    for seed in [2443, 12_136, 12_633, 21_076, 30_744, 32_384, 76_313, 89_901] {
        for event in through_a_proxy(&mut Rng::with_seed(seed), keys.path()) {
            assert!(!matches!(event, Event::Finding { .. }), "{seed}: {event}");
        }
    }
}

fn through_a_proxy(random: &mut Rng, keys: &Path) -> Vec<Event> {
    let mut sim = Sim::default();
    let rbc = Box::new(random_rbc(random, keys));
    sim.add(rbc, Some("rbc".parse().unwrap()));
    let mut link = etcs_link::Config::default();
    link.keys = random.bool().then(|| keys.into());
    let faults = random_faults(random, link.keys.is_some(), &["train", "trackside"]);
    let config: Config = configured(&[("rbc", "1:1@rbc")]);
    let proxy = Proxy::new(&config, faults, &link, ([127, 0, 0, 2], 7911).into()).unwrap();
    mission(sim, proxy, random, keys)
}

#[test]
fn no_train_is_blamed_for_the_faults_of_our_rbc() {
    assert_nobody_is_blamed(|random, keys| {
        let faults = random_faults(random, true, &["trackside"]);
        let rbc = Faulty::new(random_rbc(random, keys), faults);
        mission(Sim::default(), rbc, random, keys)
    });
}
