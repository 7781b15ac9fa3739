//! The radio behaviour of an ETCS on-board unit (Subset-026 3.5, 3.15.1.3, 3.16.3).
//!
//! [`Obu`] is the state machine, without I/O. [`Agent`] runs one on tokio. Braking curves, the
//! mode table and the driver's screen are outside: mode, level, speed and balises are commands.

mod agent;
mod antenna;
mod authority;
mod command;
mod config;
mod error;
mod holes;
mod infill;
mod io;
mod mission;
mod national_values;
mod obu;
mod radio;
mod reports;
mod requests;
mod state_file;
mod status;
mod supervision;
mod train;

pub use agent::Agent;
pub use command::{Command, Crossing, Passage, StartWith};
pub use config::{Config, Networks, TrainData};
pub use error::{CommandError, ContactError};
pub use obu::Obu;
pub use status::{MissionState, Role, SessionStatus, Status};
