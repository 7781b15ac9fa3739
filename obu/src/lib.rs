//! The radio behaviour of an ETCS on-board unit (Subset-026 3.5).
//!
//! [`Obu`] is the state machine, without I/O. [`Agent`] runs one on tokio.

mod agent;
mod command;
mod config;
mod io;
mod obu;
mod session;

pub use agent::Agent;
pub use config::Config;
pub use obu::Obu;
