//! The test bench for the ETCS radio link. It serves the three programs.

pub mod convert;
pub mod demo;
mod outlet;
pub mod sim;
mod terminal;
pub mod trace;
pub mod view;

pub use outlet::{Consumer, Hub};
pub use terminal::{Style, Terminal, warn};
