//! The radio behaviour of an RBC or RIU, for many trains at once (Subset-026 3.5).
//!
//! [`Rbc`] is the state machine, without I/O. [`Server`] runs one on tokio.

mod clock;
mod command;
mod config;
mod io;
mod line;
mod mission;
mod outbox;
mod rbc;
mod server;
mod session;

pub use config::{Config, Limits, Missions, StartAnswer};
pub use rbc::Rbc;
pub use server::Server;
