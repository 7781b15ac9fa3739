//! One run: the trains, the RBCs, and an operator who gets in their way for a while.

use crate::layout::{Layout, START};
use crate::rules::{self, Seen};
use etcs_lab::simulation::Sim;
use etcs_link::files::settings;
use etcs_link::line::Line;
use etcs_link::{Application, Keys, Node, Stack};
use etcs_protocol::{Time, Version};
use fastrand::Rng;
use std::time::Duration;

const LOOK: Duration = Duration::from_secs(1);
/// The operator interferes for this long, and then clears the way.
const TROUBLE: Duration = Duration::from_secs(400);
const PATIENCE: Duration = Duration::from_secs(4000);
/// A train that is stopped or cut off may trip for this long after.
const EXCUSE: Duration = Duration::from_secs(120);

pub(crate) struct Train {
    pub(crate) node: usize,
    pub(crate) engine: u32,
    pub(crate) length: i64,
    pub(crate) seen: Seen,
    pub(crate) excused_until: Time,
}

pub(crate) struct Run {
    pub(crate) layout: Layout,
    pub(crate) sim: Sim,
    /// The leading one comes first.
    pub(crate) trains: Vec<Train>,
    /// Which signals are at stop.
    pub(crate) at_stop: Vec<bool>,
    pub(crate) last_level_change: Time,
    random: Rng,
    outage_ends: Time,
    /// Cut off on a border, a train with one mobile is known to neither RBC.
    has_outages: bool,
}

fn node(application: impl Application + 'static) -> Box<dyn Node> {
    let establish = Duration::from_secs(40);
    Box::new(Stack::new(
        application,
        Keys::off(),
        Default::default(),
        establish,
    ))
}

fn configured<T: Default + etcs_protocol::settings::Settings>(pairs: &[(&str, String)]) -> T {
    let mut config = T::default();
    for (key, value) in pairs {
        settings::set(&mut config, key, value).unwrap();
    }
    config
}

impl Run {
    pub(crate) fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let layout = Layout::new(&mut random);
        let mut run = Self {
            at_stop: vec![false; layout.signals.len()],
            layout,
            sim: Sim::default(),
            trains: Vec::new(),
            random,
            outage_ends: Time::ZERO,
            last_level_change: Time::ZERO,
            has_outages: true,
        };
        let line: Line = run.layout.file().parse().unwrap();
        run.add_rbcs(&line);
        run.add_trains(&line);
        run
    }

    fn rbcs(&self) -> std::ops::Range<usize> {
        0..self.layout.borders.len() + 1
    }

    fn add_rbcs(&mut self, line: &Line) {
        let mut pairs = vec![
            (
                "system_version",
                self.random.choice(Version::ALL).unwrap().to_string(),
            ),
            (
                "mission.authority",
                self.random.choice([400, 1500, 5000]).unwrap().to_string(),
            ),
        ];
        if self.random.bool() {
            pairs.push(("mission.t_nvcontact", self.random.u8(8..40).to_string()));
            pairs.push((
                "mission.m_nvcontact",
                self.random
                    .choice(["trip", "service-brake"])
                    .unwrap()
                    .into(),
            ));
        }
        for index in self.rbcs() {
            pairs.push(("id", format!("1:{index}")));
            let rbc = etcs_rbc::Rbc::new(configured(&pairs), true)
                .unwrap()
                .on_line(line.clone());
            self.sim
                .add(node(rbc), Some(format!("rbc{index}").parse().unwrap()));
        }
    }

    fn add_trains(&mut self, line: &Line) {
        let contacts: Vec<_> = self
            .rbcs()
            .map(|index| format!("1:{index}@rbc{index}"))
            .collect();
        let mut free_below = START - 400;
        for engine in 1..=self.random.u32(2..=4) {
            let mut places = self.layout.balises.iter().rev().map(|balise| balise.0);
            let Some(start) = places.find(|&place| place < free_below) else {
                break;
            };
            let length = self.random.i64(50..400);
            free_below = start - length - 100;
            // With one mobile a train crosses a border On Sight, and this driver cannot see.
            let mobiles = if engine == 1 && self.random.u8(..4) == 0 {
                1
            } else {
                2
            };
            self.has_outages &= mobiles == 2;
            let config = configured(&[
                ("engine", engine.to_string()),
                ("rbc", contacts.join(",")),
                ("mobiles", mobiles.to_string()),
                ("clock", self.random.u32(..u32::MAX).to_string()),
                ("train.start", self.layout.on_line(start).to_string()),
                (
                    "train.heading",
                    if self.layout.rising {
                        "rising"
                    } else {
                        "falling"
                    }
                    .into(),
                ),
                ("train.length", length.to_string()),
                (
                    "train.max_speed",
                    (self.random.u16(20..=40) * 5).to_string(),
                ),
                ("driver.drive", "auto".into()),
            ]);
            let obu = etcs_obu::Obu::new(config).unwrap().on_line(line.clone());
            self.trains.push(Train {
                node: self.sim.add(node(obu), None),
                engine,
                length,
                seen: Seen::default(),
                excused_until: Time::ZERO,
            });
            self.sim.run(LOOK);
        }
    }

    /// Gives every RBC a command. True if any has carried it out.
    fn command(&mut self, line: &str) -> bool {
        self.sim.records.push(rules::remark(self.sim.now(), line));
        self.rbcs()
            .filter(|&rbc| self.sim.command(rbc, line).is_ok())
            .count()
            > 0
    }

    /// Excuses the trains that cannot stop short of `place`.
    fn excuse_those_near(&mut self, place: i64) {
        for train in &mut self.trains {
            if (-20..train.seen.stopping_distance() + 100).contains(&(place - train.seen.place)) {
                train.excused_until = self.sim.now() + EXCUSE;
            }
        }
    }

    fn set_signal(&mut self, index: usize, stop: bool) {
        self.command(&format!(
            "signal S{index} {}",
            if stop { "stop" } else { "proceed" }
        ));
        self.at_stop[index] = stop;
        if stop {
            self.excuse_those_near(self.layout.signals[index]);
        }
    }

    fn stop(&mut self, index: usize) {
        let train = &self.trains[index];
        let (engine, place) = (train.engine, train.seen.place);
        // An RBC cannot revoke a stop that another has ordered.
        let reach = place - train.length - 200..place + train.seen.stopping_distance() + 1200;
        let exit = self
            .layout
            .other_level
            .as_ref()
            .map(|(stretch, _)| &stretch.start);
        if train.seen.level != "2"
            || self
                .layout
                .borders
                .iter()
                .chain(exit)
                .any(|border| reach.contains(border))
        {
            return;
        }
        let rbc = self.layout.rbc_at(place);
        let at = place + self.random.i64(0..1000);
        let line = match self.random.bool() {
            true => format!("stop {engine} {}", self.layout.on_line(at)),
            false => format!("stop {engine}"),
        };
        self.sim.records.push(rules::remark(self.sim.now(), &line));
        if self.sim.command(rbc, &line).is_ok() {
            self.trains[index].excused_until = self.sim.now() + EXCUSE;
        }
    }

    fn interfere(&mut self) {
        let index = self.random.usize(..self.trains.len());
        let signal = self.random.usize(..self.at_stop.len());
        let name = self.random.u8(..14);
        match self.random.u8(..12) {
            0 | 1 => self.set_signal(signal, true),
            2 | 3 => self.set_signal(signal, false),
            4..=6 => {
                let from = self.random.i64(0..self.layout.length);
                let stretch = self.layout.stretch(&(from..from + self.random.i64(1..500)));
                let kmh = self.random.u16(6..30) * 5;
                assert!(self.command(&format!(
                    "restrict R{name} {} {} {kmh}",
                    stretch.start, stretch.end
                )));
            }
            7 => drop(self.command(&format!("lift R{name}"))),
            8 => self.stop(index),
            9 | 10 => drop(self.command(&format!("revoke {}", self.trains[index].engine))),
            _ if self.has_outages && !self.sim.unreachable => {
                self.sim
                    .records
                    .push(rules::remark(self.sim.now(), "outage"));
                self.sim.cut(self.trains[index].node);
                self.sim.unreachable = true;
                self.outage_ends = self.sim.now() + Duration::from_secs(self.random.u64(..20));
                self.trains[index].excused_until = self.outage_ends + EXCUSE;
            }
            _ => {}
        }
    }

    fn clear_the_way(&mut self) {
        for index in 0..self.at_stop.len() {
            if self.at_stop[index] {
                self.set_signal(index, false);
            }
        }
        for index in 0..self.trains.len() {
            let Train {
                engine,
                length,
                ref seen,
                ..
            } = self.trains[index];
            let rear = seen.place - length - 100;
            for rbc in self.rbcs() {
                let _ = self.sim.command(rbc, &format!("revoke {engine}"));
                // A train that stood on a border may have ended its session there.
                let exit = self.layout.other_level.as_ref().map(|(stretch, _)| stretch);
                if self.layout.rbc_at(rear) > rbc
                    || exit.is_some_and(|stretch| stretch.contains(&rear))
                {
                    let _ = self.sim.command(rbc, &format!("clear {engine}"));
                }
            }
        }
    }

    /// Runs until every train has reached the end of the line.
    pub(crate) fn drive(&mut self) -> Result<(), String> {
        while self
            .trains
            .iter()
            .any(|train| train.seen.place < self.layout.length)
        {
            let earlier = self.sim.records.len();
            self.sim.run(LOOK);
            rules::look(self, earlier)?;
            let now = self.sim.now();
            self.sim.unreachable &= now < self.outage_ends;
            if now > PATIENCE {
                let seen: Vec<_> = self.trains.iter().map(|train| &train.seen).collect();
                return Err(format!("not every train reaches the end: {seen:?}"));
            } else if now < TROUBLE && self.random.u8(..8) == 0 {
                self.interfere();
            } else if now >= TROUBLE && now.as_secs().is_multiple_of(30) {
                self.clear_the_way();
            }
        }
        Ok(())
    }
}
