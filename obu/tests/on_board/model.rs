//! Explores the real state machine against two RBCs and an RIU, with loss and timeouts.
//!
//! The invariants are those of the openETCS Event-B model of the session management, judged from
//! outside: by the `status` command, and by what the tracksides themselves have done.

use crate::bench::{A, B, I};
use etcs_link::{Application, ConnId, Input, Output, document};
use etcs_obu::{Config, Obu};
use etcs_protocol::language::text;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::safety::Reason;
use etcs_protocol::{EtcsId, Kind, Time, Version};
use stateright::{Checker, Model, Property};

const NO_RIU_START: &str = "no session is started by an RIU";
const COMPATIBLE: &str = "no lasting session has an incompatible version";
const ONE_RBC: &str = "at most one RBC is not an accepting one";
const ONE_STATE: &str = "each partner has one protocol state";

const COMMANDS: [&str; 9] = [
    "start-mission",
    "close-desk",
    "balise 1:10 P42 Q_RBC=1 NID_C=1 NID_RBC=2",
    "balise 1:11 P131 NID_C=1 NID_RBC=1",
    "level 1",
    "mode SR",
    "balise 1:12 P133 Q_RIU=1 NID_C=1 NID_RIU=7",
    "radio-hole enter",
    "radio-hole leave",
];
const INCOMPATIBLE: &str = "32 M_VERSION=3.0";
const MESSAGES: [&str; 6] = [
    "32 M_VERSION=2.0",
    INCOMPATIBLE,
    "38 T_TRAIN=unknown",
    "39",
    "24 P42 Q_RBC=0",
    "24 P131 D_RBCTR=900 NID_C=1 NID_RBC=2",
];

/// A defect put between the tracksides and the state machine, which makes the whole a faulty on-board.
#[derive(Clone, Copy, PartialEq)]
enum Planted {
    Nothing,
    TakesRiuForRbc,
    IgnoresTheVersion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Link {
    peer: EtcsId,
    conn: ConnId,
    up: bool,
    by_peer: bool,
    in_session: bool,
    /// Its last message 32 named an incompatible version.
    incompatible: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct World {
    obu: Obu,
    now: Time,
    links: Vec<Link>,
    broken: Vec<&'static str>,
    handing_over: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Command(&'static str),
    Connect(usize),
    Lose(usize),
    Send(usize, &'static str),
    Call(EtcsId),
    Timeout,
}

impl World {
    fn input(&mut self, input: Input<'_>) {
        self.obu.handle(self.now, input);
        while let Some(output) = self.obu.poll_output() {
            match output {
                Output::Connect(conn, _, target) => self.links.push(Link {
                    peer: target.id,
                    conn,
                    up: false,
                    by_peer: false,
                    in_session: true,
                    incompatible: false,
                }),
                Output::Release(conn, _) => self.links.retain(|link| link.conn != conn),
                _ => {}
            }
        }
    }

    fn take(&mut self, step: Step, planted: Planted) -> Option<()> {
        match step {
            Step::Command(line) => drop(self.obu.command(self.now, line).ok()?),
            Step::Connect(index) => {
                self.links[index].up = true;
                self.input(Input::Connected(
                    self.links[index].conn,
                    self.links[index].peer,
                ));
            }
            Step::Lose(index) => {
                let conn = self.links.remove(index).conn;
                self.input(Input::Disconnected(conn, Reason::NETWORK_ERROR));
            }
            Step::Send(index, message) => {
                let link = &mut self.links[index];
                // A caller's message 32 before its 38 is outside any session, and is refused.
                link.incompatible |= message == INCOMPATIBLE && link.in_session;
                link.in_session |= message == MESSAGES[2];
                let message = if message == INCOMPATIBLE && planted == Planted::IgnoresTheVersion {
                    MESSAGES[0]
                } else {
                    message
                };
                let mut bytes = text::encode(message, Version::V2_0).unwrap();
                if !message.contains("unknown") {
                    T_TRAIN(0).after(self.now).write_into(&mut bytes);
                }
                self.input(Input::Data(self.links[index].conn, &bytes));
            }
            Step::Call(peer) => {
                let conn = ConnId(ConnId::INCOMING + self.now.as_millis() as u64);
                self.links.push(Link {
                    peer,
                    conn,
                    up: true,
                    by_peer: true,
                    in_session: false,
                    incompatible: false,
                });
                let caller = if planted == Planted::TakesRiuForRbc {
                    peer.with_kind(Kind::RBC)
                } else {
                    peer
                };
                self.input(Input::Incoming {
                    conn,
                    caller,
                    called: self.obu.identity(),
                });
            }
            Step::Timeout => self.now = self.obu.poll_timeout()?,
        }
        // Long enough for everything that waits for a stamp to leave.
        for _ in 0..4 {
            self.input(Input::Timeout);
            self.now += etcs_protocol::TICK;
        }
        self.judge();
        Some(())
    }

    fn judge(&mut self) {
        let status = self.obu.command(self.now, "status").unwrap();
        self.input(Input::Timeout);
        let sessions = status["sessions"].as_array().unwrap();
        let live = || {
            sessions
                .iter()
                .filter(|session| session["state"] != "terminating")
        };
        let has_live = |link: &Link| live().any(|session| session["peer"] == link.peer.to_string());
        let once = |peer: EtcsId| {
            sessions
                .iter()
                .filter(|session| session["peer"] == peer.to_string())
                .count()
                <= 1
                && self.links.iter().filter(|link| link.peer == peer).count() <= 1
        };
        let checks = [
            (
                NO_RIU_START,
                !self
                    .links
                    .iter()
                    .any(|link| link.peer == I && link.by_peer && has_live(link)),
            ),
            (
                COMPATIBLE,
                !self
                    .links
                    .iter()
                    .any(|link| link.incompatible && has_live(link)),
            ),
            (
                ONE_RBC,
                live()
                    .filter(|session| session["role"] != "riu" && session["role"] != "accepting")
                    .count()
                    <= 1,
            ),
            (ONE_STATE, [A, B, I].into_iter().all(once)),
        ];
        self.broken = checks
            .iter()
            .filter(|check| !check.1)
            .map(|check| check.0)
            .collect();
        self.handing_over = live()
            .filter(|session| session["role"] != "riu" && session["state"] == "established")
            .count()
            == 2;
    }
}

struct Railway(Planted);

impl Model for Railway {
    type State = World;
    type Action = Step;

    /// Idle, in session, on a mission, and with a handover announced; each with one mobile and with two.
    fn init_states(&self) -> Vec<World> {
        let opening = [
            Step::Command("start-mission"),
            Step::Connect(0),
            Step::Send(0, MESSAGES[0]),
            // Without train data, Stand By discards a transition order (4.8.4).
            Step::Command("mode SR"),
            Step::Send(0, MESSAGES[5]),
        ];
        let world = |(mobiles, steps): (&str, usize)| {
            let mut config = Config::default();
            for (key, value) in [
                ("idle", "true"),
                ("mobiles", mobiles),
                ("system_versions", "2.0"),
                ("rbc", "1:1@a,1:2@b,1:7@i"),
            ] {
                document::set(&mut config, key, value).unwrap();
            }
            let mut world = World {
                obu: Obu::new(config).unwrap(),
                now: Time::ZERO,
                links: Vec::new(),
                broken: Vec::new(),
                handing_over: false,
            };
            opening[..steps]
                .iter()
                .for_each(|&step| world.take(step, self.0).unwrap());
            world
        };
        ["1", "2"]
            .into_iter()
            .flat_map(|mobiles| [0, 3, 4, 5].map(|steps| (mobiles, steps)))
            .map(world)
            .collect()
    }

    fn actions(&self, world: &World, steps: &mut Vec<Step>) {
        steps.extend(
            COMMANDS
                .map(Step::Command)
                .into_iter()
                .chain([A, B, I].map(Step::Call))
                .chain([Step::Timeout]),
        );
        for (index, link) in world.links.iter().enumerate() {
            steps.push(Step::Lose(index));
            if link.up {
                steps.extend(MESSAGES.map(|message| Step::Send(index, message)))
            } else {
                steps.push(Step::Connect(index))
            }
        }
    }

    fn next_state(&self, world: &World, step: Step) -> Option<World> {
        let mut world = world.clone();
        world.take(step, self.0).map(|()| world)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always(NO_RIU_START, |_, world: &World| {
                !world.broken.contains(&NO_RIU_START)
            }),
            Property::always(COMPATIBLE, |_, world: &World| {
                !world.broken.contains(&COMPATIBLE)
            }),
            Property::always(ONE_RBC, |_, world: &World| !world.broken.contains(&ONE_RBC)),
            Property::always(ONE_STATE, |_, world: &World| {
                !world.broken.contains(&ONE_STATE)
            }),
            Property::sometimes("two RBCs are in session at once", |_, world: &World| {
                world.handing_over
            }),
            Property::sometimes("the RIU is called", |_, world: &World| {
                world
                    .links
                    .iter()
                    .any(|link| link.peer == I && !link.by_peer)
            }),
        ]
    }
}

/// Every sequence of up to `steps` steps from each starting point.
fn explore(planted: Planted, steps: usize) -> impl Checker<Railway> {
    Railway(planted)
        .checker()
        .target_max_depth(steps + 2)
        .spawn_bfs()
        .join()
}

#[test]
fn the_invariants_hold_in_every_reachable_state() {
    let steps = std::env::var("ETCS_MODEL_STEPS").map_or(2, |steps| steps.parse().unwrap());
    let checker = explore(Planted::Nothing, steps);
    println!(
        "{steps} steps hold; {} states were generated",
        checker.unique_state_count()
    );
    checker.assert_properties();
}

#[test]
fn a_planted_fault_breaks_its_invariant() {
    explore(Planted::TakesRiuForRbc, 1).assert_any_discovery(NO_RIU_START);
    explore(Planted::IgnoresTheVersion, 1).assert_any_discovery(COMPATIBLE);
}
