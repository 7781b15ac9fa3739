//! What the three programs share on the command line. It is no API: use the library crates.
#![doc(hidden)]
#![allow(missing_docs)]

pub mod console;
pub mod daemon;
pub mod diagnostics;
pub mod exit;
pub mod help;
pub mod input;
pub mod launch;
pub mod names;
pub mod open_files;
pub mod options;
pub mod programs;
pub mod progress;
pub mod replace;
