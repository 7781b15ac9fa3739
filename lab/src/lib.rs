//! The test bench for the ETCS radio link. It serves the three programs.

mod capture;
pub mod check;
pub mod convert;
pub mod demo;
pub mod fault;
pub mod gateway;
pub mod keygen;
pub mod load;
mod outlet;
pub mod page;
pub mod scenario;
pub mod sim;
mod terminal;
pub mod trace;
pub mod view;
pub mod web;

pub use capture::Capture;
pub use outlet::{Consumer, Hub};
pub use terminal::{Style, Terminal, warn};
