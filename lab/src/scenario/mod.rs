//! Scenarios, and the conformance suite that is written in them.
//!
//! `script` reads a file into cases, and `step` reads one line. `tester` goes through a case as a
//! node, and sends and receives through `radio`. `bench` puts that node on sockets and `simulate`
//! into a simulation. `results` and `junit` tell what came of it.

mod adapter;
mod bench;
mod case;
mod clause;
mod config;
mod junit;
mod own_equipment;
mod pattern;
mod radio;
mod results;
mod script;
mod simulate;
mod step;
mod suite;
mod tester;

pub use adapter::Control;
pub use bench::Bench;
pub use case::Case;
pub use config::{Config, Equipment, Latitude};
pub use junit::junit;
pub use own_equipment::own_equipment;
pub use results::{Outcome, Verdict, summary};
pub use script::read;
pub use simulate::simulate;
pub use suite::suite;
