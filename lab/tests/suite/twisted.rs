//! Our two ends with their behaviour changed, lawfully or not.

use etcs_lab::fault::{Faults, Faulty};
use etcs_lab::scenario::{self, Case, Config, Equipment, Outcome};
use etcs_link::{Application, Input, Keys, Node, Output, Reply, Stack};
use etcs_protocol::{EtcsId, Time};

/// Stands between a state machine and its safety layer. Each method passes on by default.
pub(crate) trait Twist: Send {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        end.handle(now, input);
    }

    fn command(&mut self, end: &mut dyn Application, now: Time, line: &str) -> Reply {
        end.command(now, line)
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        end.poll_output()
    }

    fn poll_timeout(&self, end: &dyn Application) -> Option<Time> {
        end.poll_timeout()
    }
}

/// One change to an end.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Change {
    Setting(&'static str, &'static str),
    /// It damages what it sends, by a rule of `--fault`.
    Sends(&'static str),
    /// It takes one text in a command for another.
    Misreads(&'static str, &'static str),
    /// It makes and checks no MACs.
    SendsZeros,
    /// Above the safety layer.
    Twisted(fn() -> Box<dyn Twist>),
    /// Below it, where the octets are.
    Wrapped(fn(Box<dyn Node>) -> Box<dyn Node>),
}

struct Misreading(&'static str, &'static str);

impl Twist for Misreading {
    fn command(&mut self, end: &mut dyn Application, now: Time, line: &str) -> Reply {
        end.command(now, &line.replace(self.0, self.1))
    }
}

struct Unchanged;

impl Twist for Unchanged {}

struct Twisted {
    end: Box<dyn Application>,
    twist: Box<dyn Twist>,
}

impl Application for Twisted {
    fn identity(&self) -> EtcsId {
        self.end.identity()
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        self.twist.handle(&mut *self.end, now, input);
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.twist.command(&mut *self.end, now, line)
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.twist.poll_output(&mut *self.end)
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.twist.poll_timeout(&*self.end)
    }
}

fn node(equipment: Equipment, config: &Config, changes: &[Change]) -> Box<dyn Node> {
    let settings = changes.iter().filter_map(|change| match *change {
        Change::Setting(key, value) => Some((key, value)),
        _ => None,
    });
    let (obu, rbc) = scenario::own_equipment(equipment, config, &Vec::from_iter(settings)).unwrap();
    let (establish, end): (Time, Box<dyn Application>) = match equipment {
        Equipment::Obu => (
            obu.timers.establish,
            Box::new(etcs_obu::Obu::new(obu).unwrap()),
        ),
        _ => (
            rbc.timers.establish,
            Box::new(etcs_rbc::Rbc::new(rbc, true).unwrap()),
        ),
    };
    let mut end = Twisted {
        end,
        twist: Box::new(Unchanged),
    };
    let mut keys = Keys::published();
    let mut faults = Faults::default();
    for change in changes {
        match *change {
            Change::Sends(rule) => faults.fault.push(rule.parse().unwrap()),
            Change::SendsZeros => keys = Keys::off(),
            Change::Twisted(twist) => {
                end = Twisted {
                    end: Box::new(end),
                    twist: twist(),
                }
            }
            Change::Misreads(right, wrong) => {
                end = Twisted {
                    end: Box::new(end),
                    twist: Box::new(Misreading(right, wrong)),
                }
            }
            Change::Setting(..) | Change::Wrapped(_) => {}
        }
    }
    let stack = Stack::new(end, keys, Default::default(), establish);
    let mut node: Box<dyn Node> = Box::new(Faulty::new(stack, faults));
    for change in changes {
        if let Change::Wrapped(wrap) = change {
            node = wrap(node);
        }
    }
    node
}

/// Runs a case in simulated time against our end with these changes.
pub(crate) fn run(
    case: &Case,
    equipment: Equipment,
    config: &Config,
    changes: &[Change],
) -> Outcome {
    let node = node(equipment, config, changes);
    scenario::simulate(case, equipment, config, Some(node)).unwrap()
}
