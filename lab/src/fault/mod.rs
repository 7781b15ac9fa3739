//! Faults at every layer, put into packets below the state machines.

mod excuses;
mod faulty;
mod kind;
mod outgoing;
mod rule;
mod rules;

pub use faulty::Faulty;
pub(crate) use kind::{Fault, at_some_version};
pub(crate) use outgoing::Outgoing;
pub use rule::Rule;
pub use rules::Faults;
pub(crate) use rules::{Candidate, Rules};
