//! Scenarios, and the conformance suite that is written in them.
//!
//! `script` reads a file into cases, and `step` reads one line. `tester` goes through a case as a
//! node, and sends and receives through `radio`. `bench` puts that node on sockets and `simulate`
//! into a simulation. `results` has what came of a case, and `summary`, `baseline` and `junit` of
//! a run.

mod adapter;
mod balise;
mod baseline;
mod bench;
mod case;
mod clause;
mod condition;
mod config;
mod habits;
mod junit;
mod message_pattern;
mod own_equipment;
mod pattern;
mod radio;
mod results;
mod script;
mod simulate;
mod step;
mod suite;
mod summary;
mod tester;
mod vocabulary;

pub use adapter::Control;
pub use baseline::Baseline;
pub use bench::Bench;
pub use case::Case;
pub use config::{Config, Equipment, Latitude};
pub use junit::junit;
pub use message_pattern::MessagePattern;
pub use own_equipment::own_equipment;
pub use results::{Outcome, Verdict};
pub use script::read;
pub use simulate::simulate;
pub use suite::{suite, version_probe};
pub use summary::{Summary, summary};
pub use vocabulary::{Term, TermKind, vocabulary};
