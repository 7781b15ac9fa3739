//! Where events and results go: the terminal, a capture, a page or a web server.

pub(crate) mod append;
mod capture;
mod claim;
pub mod fields;
mod hub;
pub mod page;
mod table;
mod terminal;
mod warning;
pub mod web;

pub use capture::Capture;
pub use claim::Claim;
pub use hub::{Consumer, Hub};
pub use terminal::{Style, Terminal};
pub use warning::{collect_warnings, warn};
