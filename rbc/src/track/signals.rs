//! What the signals show.

use etcs_link::line::{Aspect, Heading, Signal};
use etcs_protocol::Distance;
use std::collections::BTreeSet;

#[derive(Debug)]
pub(crate) struct Signals {
    all: Vec<Signal>,
    /// The places of those at stop.
    stops: BTreeSet<Distance>,
}

impl Signals {
    pub(super) fn new(signals: &[Signal]) -> Self {
        let at_stop = signals
            .iter()
            .filter(|signal| signal.aspect == Aspect::Stop);
        Self {
            all: signals.to_vec(),
            stops: at_stop.map(|signal| signal.at).collect(),
        }
    }

    /// Each with what it shows now.
    pub(crate) fn all(&self) -> &[Signal] {
        &self.all
    }

    /// False if no signal has this name.
    pub(crate) fn set(&mut self, id: &str, aspect: Aspect) -> bool {
        let mut signals = self.all.iter_mut();
        let Some(signal) = signals.find(|signal| signal.id.eq_ignore_ascii_case(id)) else {
            return false;
        };
        signal.aspect = aspect;
        if aspect == Aspect::Stop {
            self.stops.insert(signal.at);
        } else {
            self.stops.remove(&signal.at);
        }
        true
    }

    /// The first signal at stop from `front` on. Signals face rising places only.
    pub(crate) fn next_stop(&self, heading: Heading, front: Distance) -> Option<Distance> {
        let next = self.stops.range(front..).next().copied();
        next.filter(|_| heading == Heading::Rising)
    }
}
