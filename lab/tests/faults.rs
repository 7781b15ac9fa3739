//! Trains and RBCs in simulated time, through loss, delay, corruption, replay and restarts.
//!
//! `ETCS_SEEDS=FIRST..END` chooses the runs.
#![cfg(test)]

use etcs_lab::simulation::Sim;
use etcs_link::{
    Application, ConnId, Event, Input, Keys, Node, Output, Reply, Stack, files::settings,
};
use etcs_protocol::{EtcsId, Time, Version, ale::Packet};
use fastrand::Rng;
use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

const RBCS: usize = 2;
const TRAINS: usize = 3;
/// The hold time, a handshake that hangs, and the repetitions of 156, with a little to spare.
const AGREEMENT: Duration = Duration::from_secs(7 * 60);
/// An agreement counts once it has lasted longer than the repetitions of any message.
const LASTING: Duration = Duration::from_secs(70);
const LOOK: Duration = Duration::from_secs(5);

/// A life of a node, and one of its connections.
type Origin = (u32, ConnId);

#[derive(Default)]
struct Ledger {
    /// Each message, and where it was sent.
    sent: HashMap<Vec<u8>, HashSet<Origin>>,
    nodes: u32,
    wrongs: Vec<String>,
    damaged: u64,
    replayed: u64,
    sessions: usize,
}

/// Stands between the safety layer and a state machine, and sees what gets through and what comes
/// of it.
struct Witness<A> {
    inner: A,
    ledger: Arc<Mutex<Ledger>>,
    life: u32,
    delivered: HashSet<(ConnId, Vec<u8>)>,
    /// Where all that came on a connection can have been sent.
    origins: HashMap<ConnId, HashSet<Origin>>,
    /// The stamp of the last message that drew no finding.
    latest: HashMap<ConnId, u32>,
    out: VecDeque<Output>,
}

fn is_finding(output: &Output) -> bool {
    matches!(output, Output::Event(Event::Finding { .. }))
}

impl<A: Application> Witness<A> {
    fn status(&mut self, now: Time) -> Reply {
        let status = self.inner.command(now, "status");
        self.out
            .extend(std::iter::from_fn(|| self.inner.poll_output()));
        status
    }

    fn data(&mut self, now: Time, conn: ConnId, bytes: &[u8]) {
        {
            let ledger = &mut *self.ledger.lock().unwrap();
            let Some(sent) = ledger.sent.get(bytes) else {
                return ledger
                    .wrongs
                    .push(format!("a corrupted message got through: {bytes:02x?}"));
            };
            let origins = self.origins.entry(conn).or_insert_with(|| sent.clone());
            origins.retain(|origin| sent.contains(origin));
            if origins.is_empty() {
                ledger.wrongs.push(format!(
                    "a message of another connection got through: {bytes:02x?}"
                ));
            }
        }
        // T_TRAIN is the 32 bits from bit 18, and wraps (3.16.3.3).
        let stamp = (bytes[..7]
            .iter()
            .fold(0, |bits, &octet| bits << 8 | u64::from(octet))
            >> 6) as u32;
        let is_old = self
            .latest
            .get(&conn)
            .is_some_and(|&latest| stamp.wrapping_sub(latest) as i32 <= 0);
        if !self.delivered.insert((conn, bytes.to_vec())) || is_old {
            return self.replayed(now, conn, bytes);
        }
        self.inner.handle(now, Input::Data(conn, bytes));
        let earlier = self.out.len();
        self.out
            .extend(std::iter::from_fn(|| self.inner.poll_output()));
        if !self.out.range(earlier..).any(is_finding) {
            self.latest.insert(conn, stamp);
        }
    }

    /// A replayed message may be reported, and must change nothing else.
    fn replayed(&mut self, now: Time, conn: ConnId, bytes: &[u8]) {
        self.inner.handle(now, Input::Timeout);
        let before = self.status(now);
        let earlier = self.out.len();
        self.inner.handle(now, Input::Data(conn, bytes));
        let after = self.status(now);
        let is_report = |output: &Output| match output {
            Output::Send(_, bytes) => bytes[0] == 136,
            other => matches!(
                other,
                Output::Event(Event::Message { .. } | Event::Finding { .. })
            ),
        };
        let mut ledger = self.ledger.lock().unwrap();
        ledger.replayed += 1;
        if before != after
            || !self.out.range(earlier..).all(is_report)
            || !self.out.range(earlier..).any(is_finding)
        {
            ledger.wrongs.push(format!(
                "a replay of message {} was acted on: {:?}",
                bytes[0], self.out
            ));
        }
    }
}

impl<A: Application> Application for Witness<A> {
    fn identity(&self) -> EtcsId {
        self.inner.identity()
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        match input {
            Input::Data(conn, bytes) => return self.data(now, conn, bytes),
            Input::Damaged(_) => self.ledger.lock().unwrap().damaged += 1,
            _ => {}
        }
        self.inner.handle(now, input);
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.inner.command(now, line)
    }

    fn poll_output(&mut self) -> Option<Output> {
        let output = self.out.pop_front().or_else(|| self.inner.poll_output())?;
        if let Output::Send(conn, bytes) = &output {
            self.ledger
                .lock()
                .unwrap()
                .sent
                .entry(bytes.clone())
                .or_default()
                .insert((self.life, *conn));
        }
        Some(output)
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.inner.poll_timeout()
    }
}

struct Run {
    random: Rng,
    version: Version,
    keys: Keys,
    ledger: Arc<Mutex<Ledger>>,
}

impl Run {
    fn stack(&self, inner: impl Application + 'static) -> Box<dyn Node> {
        self.ledger.lock().unwrap().nodes += 1;
        let life = self.ledger.lock().unwrap().nodes;

        let witness = Witness {
            inner,
            ledger: self.ledger.clone(),
            life,
            delivered: Default::default(),
            origins: Default::default(),
            latest: Default::default(),
            out: Default::default(),
        };
        Box::new(Stack::new(
            witness,
            self.keys.clone(),
            Default::default(),
            Duration::from_secs(40),
        ))
    }

    /// The RBCs come first. A train starts with any clock, and with either RBC.
    fn node(&mut self, index: usize) -> Box<dyn Node> {
        if index < RBCS {
            let mut config = etcs_rbc::Config::default();
            config.id = EtcsId::rbc(1, index as u16);
            config.system_version = self.version;
            return self.stack(etcs_rbc::Rbc::new(config, true).unwrap());
        }
        let mut config = etcs_obu::Config::default();
        config.engine = index as u32;
        config.clock = self.random.u32(..u32::MAX);
        config.mobiles = self.random.usize(1..=2);
        settings::set(
            &mut config,
            "rbc",
            if self.random.bool() {
                "1:0@rbc0,1:1@rbc1"
            } else {
                "1:1@rbc1,1:0@rbc0"
            },
        )
        .unwrap();
        self.stack(etcs_obu::Obu::new(config).unwrap())
    }

    fn disturb(&mut self, sim: &mut Sim) {
        let any = self.random.usize(..RBCS + TRAINS);
        let train = self.random.usize(RBCS..RBCS + TRAINS);
        let rbc = self.random.usize(..RBCS);
        let order = format!(
            "balise 1:{} P131 D_RBCTR=50 NID_C=1 NID_RBC={rbc}",
            self.random.u8(..)
        );
        let commands = [
            "start-mission",
            "end-mission",
            "speed 100",
            "balise 1:999",
            &order,
        ];
        match self.random.u8(..12) {
            0..=2 => sim.cut(any),
            3..=4 => sim.replace(any, self.node(any)),
            5 => sim.unreachable = !sim.unreachable,
            6 => drop(sim.command(rbc, &format!("terminate {train}"))),
            _ => drop(sim.command(train, commands[self.random.usize(..commands.len())])),
        }
    }
}

/// Adds `old` behind `bytes`. ALE discards an old sequence number, but no MAC covers that, so with
/// `renumber` the replay reaches the layers above.
fn replay(bytes: &mut Vec<u8>, old: &[u8], renumber: bool) {
    let copy = match (Packet::parse(bytes), Packet::parse(old)) {
        (Ok(last), Ok(mut old)) if renumber => {
            old.sequence = last.sequence.wrapping_add(1);
            old.encode()
        }
        _ => old.to_vec(),
    };
    bytes.extend(copy);
}

fn interference(mut random: Rng) -> etcs_lab::simulation::Interference {
    let share = random.f64() * 0.2;
    let mut heard = Vec::<Vec<u8>>::new();
    Box::new(move |bytes| {
        heard.push(bytes.clone());
        let place = random.usize(..bytes.len());
        let bit = random.u8(..8);
        match (random.f64() < share).then(|| random.u8(..6)) {
            Some(0 | 1) => bytes[place] ^= 1 << bit,
            Some(2) => {
                let old = &heard[random.usize(heard.len().saturating_sub(12)..heard.len())];
                replay(bytes, old, bit.is_multiple_of(2))
            }
            Some(3) => replay(bytes, &bytes.clone(), bit.is_multiple_of(2)),
            Some(4) => bytes.clear(),
            Some(_) => return Duration::from_millis(random.u64(..20_000)),
            None => {}
        }
        Duration::ZERO
    })
}

/// The sessions of each end, as train and RBC, if all are established and connected.
fn sessions(sim: &mut Sim, nodes: std::ops::Range<usize>) -> Option<Vec<(String, String)>> {
    let mut all = Vec::new();
    for index in nodes {
        for session in sim.command(index, "status").unwrap()["sessions"]
            .as_array()
            .unwrap()
        {
            let peer = session["peer"]
                .as_str()
                .filter(|_| session["state"] == "established" && session["connected"] == true)?;
            all.push(if index < RBCS {
                (peer.into(), format!("1:{index}"))
            } else {
                (index.to_string(), peer.into())
            });
        }
    }
    all.sort();
    Some(all)
}

fn story(sim: &Sim) -> String {
    sim.records
        .iter()
        .map(|record| format!("\n{:.3?} {} | {}", record.time, record.local, record.event))
        .collect()
}

/// Gives the time from the last fault to the agreement, and the ledger.
fn run(seed: u64, keys: Keys) -> Result<(Duration, Ledger), String> {
    let mut random = Rng::with_seed(seed);
    let version = *random.choice(Version::ALL).unwrap();
    let mut run = Run {
        random: random.fork(),
        version,
        keys,
        ledger: Arc::default(),
    };
    let mut sim = Sim::default();
    sim.interference = Some(interference(random.fork()));
    for index in 0..RBCS + TRAINS {
        sim.add(
            run.node(index),
            (index < RBCS).then(|| format!("rbc{index}").parse().unwrap()),
        );
    }
    for _ in 0..20 {
        let longest = *random.choice(&[30, 300, 3000, 30_000]).unwrap();
        sim.run(Duration::from_millis(random.u64(..longest)));
        run.disturb(&mut sim);
    }
    sim.interference = None;
    sim.unreachable = false;
    let calm = sim.now();
    let mut since = sim.now();
    while sim.now() < since + LASTING {
        sim.run(LOOK);
        let trackside = sessions(&mut sim, 0..RBCS);
        let trains = sessions(&mut sim, RBCS..RBCS + TRAINS);
        if trackside.is_none() || trackside != trains {
            since = sim.now() + LOOK;
        }
        if since > calm + AGREEMENT {
            let all: Vec<_> = (0..RBCS + TRAINS)
                .map(|index| sim.command(index, "status").unwrap()["sessions"].to_string())
                .collect();

            return Err(format!(
                "the ends do not agree at {version}, calm since {calm:?}: {all:#?}{}",
                story(&sim)
            ));
        }
    }
    let sessions = sessions(&mut sim, 0..RBCS).map_or(0, |all| all.len());
    let ledger = Ledger {
        sessions,
        ..std::mem::take(&mut *run.ledger.lock().unwrap())
    };
    ledger
        .wrongs
        .first()
        .map(|wrong| wrong.clone() + &story(&sim))
        .map_or(Ok((since - calm, ledger)), Err)
}

#[test]
fn nothing_forged_is_acted_on_and_the_ends_come_to_agree() {
    let seeds = std::env::var("ETCS_SEEDS").unwrap_or("0..300".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let mut longest = Duration::ZERO;
    let mut damaged = 0;
    let mut replayed = 0;
    let mut sessions = 0;
    let range = first.parse::<u64>().unwrap()..end.parse().unwrap();
    let mut failed = Vec::new();
    for seed in range.clone() {
        let outcome = std::panic::catch_unwind(|| run(seed, Keys::published()))
            .unwrap_or(Err("a panic".into()));
        let (time, ledger) = outcome.unwrap_or_else(|wrong| {
            // The whole story is told only of a seed that runs alone.
            println!(
                "seed {seed}: {}",
                wrong
                    .lines()
                    .take(if range.end == range.start + 1 {
                        usize::MAX
                    } else {
                        1
                    })
                    .collect::<Vec<_>>()
                    .join("\n")
            );
            failed.push(seed);
            Default::default()
        });
        longest = longest.max(time);
        damaged += ledger.damaged;
        replayed += ledger.replayed;
        sessions += ledger.sessions;
    }
    println!("seeds {seeds}: {damaged} wrong MACs, {replayed} replays with a right MAC");
    println!("agreement on {sessions} sessions within {longest:?}");
    assert!(
        failed.is_empty(),
        "run one alone with ETCS_SEEDS=SEED..SEED+1: {failed:?}"
    );
    assert!(range.end < range.start + 100 || (damaged > 0 && replayed > 0 && sessions > 0));
}

/// Each needs a train to restart with another clock while the RBC holds its session, or a message
/// out of turn.
#[test]
fn the_rare_runs_hold_too() {
    for seed in [3811, 7419, 11_257, 19_617, 31_710, 48_287, 83_750, 90_458] {
        assert_eq!(run(seed, Keys::published()).err(), None, "seed {seed}");
    }
}

#[test]
fn without_macs_the_simulation_finds_corrupted_and_foreign_messages() {
    for what in ["a corrupted message", "a message of another connection"] {
        assert!(
            (0..300).any(|seed| run(seed, Keys::off()).is_err_and(|wrong| wrong.starts_with(what))),
            "{what}"
        );
    }
}
