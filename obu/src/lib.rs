//! The radio behaviour of an ETCS on-board unit (Subset-026 3.5, 3.15.1.3, 3.16.3).
//!
//! [`Obu`] is the state machine, without I/O. [`Agent`] runs one on tokio. It obeys the modes and
//! levels of chapter 4, and can drive by itself. Braking curves and the driver's screen are outside.

mod agent;
mod antenna;
mod command;
mod config;
mod delivery;
mod driver;
mod error;
mod filters;
mod holes;
mod infill;
mod io;
mod levels;
mod mission;
mod national_values;
mod obu;
mod radio;
mod recorder;
mod reports;
mod requests;
mod staff;
mod state_file;
mod status;
mod supervision;
mod track;
mod train;
mod transitions;

pub use agent::Agent;
pub use command::{Command, Crossing, Passage, StartWith};
pub use config::{Config, Drive, DriverSettings, Networks, Rate, TrainData};
pub use error::{CommandError, ContactError};
pub use obu::Obu;
pub use status::{MissionState, Role, SessionStatus, Status};
