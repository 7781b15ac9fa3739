//! The radio behaviour of an RBC or RIU, for many trains at once (Subset-026 3.5).
//!
//! [`Rbc`] is the state machine, without I/O. [`Server`] runs one on tokio.

mod command;
mod config;
mod connections;
mod io;
mod rbc;
mod server;
mod status;
mod track;
mod train;
mod trains;

pub use command::{Command, CommandError};
pub use config::{Config, Limits, Missions, StartAnswer};
pub use rbc::Rbc;
pub use server::{Handle, Server};
pub use status::{Occupant, SessionStatus, Status};
pub use track::restrictions::Restriction;
