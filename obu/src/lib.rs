//! The radio behaviour of an ETCS on-board unit (Subset-026 3.5, 3.15.1.3, 3.16.3).
//!
//! [`Obu`] is the state machine, without I/O. [`Agent`] runs one on tokio. Braking curves, the
//! mode table and the driver's screen are outside: mode, level, speed and balises are commands.

mod agent;
mod authority;
mod command;
mod config;
mod handover;
mod infill;
mod io;
mod mission;
mod network;
mod obu;
mod orders;
mod partners;
mod reports;
mod session;
mod state_file;
mod supervision;
mod train;

pub use agent::Agent;
pub use config::{Config, Networks, TrainData};
pub use obu::Obu;
