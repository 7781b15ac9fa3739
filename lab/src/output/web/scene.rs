//! What a live page shows: a line, and the ends that run on it.

use etcs_link::Driver;
use etcs_link::command::Usage;
use etcs_link::line::{Change, Line};
use etcs_protocol::{Distance, EtcsId, Kind};
use serde_json::{Value, json};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The most trains that a page draws. With more, the ends are asked only when the reader says so.
const MOST_TRAINS: usize = 200;
/// However many pages are open, the ends are asked at most this often.
const FRESH_FOR: Duration = Duration::from_millis(200);

/// What an end is. The page offers the controls that go with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// An RBC that takes fault rules.
    Rbc,
    /// A radio infill unit that takes fault rules.
    Riu,
    /// An on-board unit.
    Train,
    /// Anything else, and the first words of its commands.
    Other(&'static [&'static str]),
}

impl Role {
    fn word(self) -> &'static str {
        match self {
            Self::Rbc => "rbc",
            Self::Riu => "riu",
            Self::Train => "train",
            Self::Other(_) => "other",
        }
    }

    fn commands(self) -> Vec<&'static str> {
        let words = |all: &'static [Usage]| all.iter().map(|usage| usage.name);
        match self {
            Self::Rbc => words(etcs_rbc::Command::USAGE).chain(["fault"]).collect(),
            Self::Riu => vec!["status", "terminate", "drop", "send", "fault"],
            Self::Train => words(etcs_obu::Command::USAGE).collect(),
            Self::Other(commands) => commands.to_vec(),
        }
    }
}

#[derive(Clone)]
struct End {
    name: String,
    role: Role,
    driver: Driver,
}

impl End {
    fn to_json(&self) -> Value {
        let mut status = self.driver.command("status").unwrap_or_default();
        for list in ["sessions", "occupants"] {
            if let Some(Value::Array(trains)) = status.get_mut(list) {
                trains.truncate(MOST_TRAINS);
            }
        }
        json!({
            "name": self.name,
            "role": self.role.word(),
            "commands": self.role.commands(),
            "status": status,
        })
    }
}

#[derive(Default)]
struct State {
    ends: Vec<End>,
    /// What the ends last said, and when.
    seen: Option<(Instant, Value)>,
}

/// The line and the ends of one live page. Clones share the ends.
#[derive(Clone)]
pub struct Scene {
    title: String,
    line: Arc<Line>,
    state: Arc<Mutex<State>>,
}

impl Scene {
    /// A scene without ends. The line may be empty.
    pub fn new(title: String, line: Line) -> Self {
        Self {
            title,
            line: Arc::new(line),
            state: Arc::default(),
        }
    }

    /// A scene of one end, whose name is the title.
    pub fn of_one(title: String, role: Role, driver: &Driver, line: Line) -> Self {
        let scene = Self::new(title.clone(), line);
        scene.add(title, role, driver);
        scene
    }

    /// Adds an end. It takes the place of one that has the same name.
    pub fn add(&self, name: String, role: Role, driver: &Driver) {
        let driver = driver.clone();
        let end = End { name, role, driver };
        let ends = &mut self.lock().ends;
        match ends.iter_mut().find(|old| old.name == end.name) {
            Some(old) => *old = end,
            None => ends.push(end),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The end of this number; the first is 0.
    pub(super) fn driver(&self, number: usize) -> Option<Driver> {
        self.lock().ends.get(number).map(|end| end.driver.clone())
    }

    /// What the page is given when it loads.
    pub(super) fn data(&self) -> Value {
        json!({"title": self.title, "live": true, "line": line_to_json(&self.line)})
    }

    /// Makes the next view ask the ends, as after a command.
    pub(super) fn outdate(&self) {
        self.lock().seen = None;
    }

    /// The ends with their status. `status` holds up an end for a time that grows with its
    /// `sessions`, so a crowded one is not asked again until [`Self::outdate`].
    pub(super) fn view(&self, sessions: usize) -> Value {
        let is_crowded = sessions > MOST_TRAINS;
        let seen = self.lock().seen.clone();
        let ends = match seen {
            Some((when, ends)) if is_crowded || when.elapsed() < FRESH_FOR => ends,
            _ => {
                let ends = self.lock().ends.clone();
                let ends: Value = ends.iter().map(End::to_json).collect();
                self.lock().seen = Some((Instant::now(), ends.clone()));
                ends
            }
        };
        json!({"ends": ends, "crowded": is_crowded})
    }
}

fn stretch(range: &Range<Distance>) -> Value {
    json!({"from": range.start.metres(), "to": range.end.metres()})
}

fn changes<T>(changes: &[Change<T>], value: impl Fn(&T) -> Value) -> Value {
    let change =
        |change: &Change<T>| json!({"from": change.from.metres(), "value": value(&change.value)});
    changes.iter().map(change).collect()
}

/// Places are in metres.
fn line_to_json(line: &Line) -> Value {
    let balises = line.balises.iter().map(|balise| {
        let id = EtcsId::new(Kind::RBC, balise.id.0);
        json!({"id": id.to_string(), "at": balise.place().metres()})
    });
    let signals = line.signals.iter();
    let signals = signals.map(|signal| json!({"id": signal.id, "at": signal.at.metres()}));
    let borders = line.borders.iter().map(|border| {
        let (from, to) = (border.from.to_string(), border.to.to_string());
        json!({"at": border.place().metres(), "from": from, "to": to})
    });
    let holes = line.holes.iter().map(|hole| {
        stretch(&(Distance::from_millimetres(hole.start)..Distance::from_millimetres(hole.end)))
    });
    json!({
        "balises": balises.collect::<Value>(),
        "signals": signals.collect::<Value>(),
        "borders": borders.collect::<Value>(),
        "holes": holes.collect::<Value>(),
        "onSight": line.on_sight.iter().map(stretch).collect::<Value>(),
        "speeds": changes(&line.speeds, |&kmh| kmh.into()),
        "gradients": changes(&line.gradients, |&per_mille| per_mille.into()),
        "levels": changes(&line.levels, |level| level.word().into()),
    })
}
