//! Bytes and rules of the ETCS radio link. Nothing here does I/O or reads a clock.
//!
//! A message goes down [`language`] → [`safety`] → [`ale`] and comes up the same way.
//! [`Dialogue`] judges the messages that two ends exchange.
//! No input makes any function in this crate panic.

pub mod ale;
mod dialogue;
mod distance;
mod finding;
pub mod hex;
mod identity;
pub mod juridical;
pub mod language;
pub mod modes;
pub mod safety;
pub mod settings;
mod stamp;
mod timers;
mod version;

pub use dialogue::{Dialogue, Heard};
pub use distance::Distance;
pub use finding::{Finding, Gravity};
pub use identity::{Direction, EtcsId, Kind};
pub use stamp::{TICK, Time};
pub use timers::Timers;
pub use version::Version;
