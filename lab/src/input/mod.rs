//! Reads captures and event logs into dialogues, as an onlooker sees them.
//!
//! A capture goes `capture` → `reassembly` → `streams` → `sessions`, and comes out as entries.
//! An event log goes `log` → `sessions`.

mod capture;
mod entry;
mod log;
mod onlooker;
mod reassembly;
mod recording;
mod sessions;
mod streams;

pub use capture::{is_capture, read_capture};
pub use entry::{Entry, Frame};
pub use log::read_log;
pub use onlooker::Onlooker;
pub use recording::Recording;
pub(crate) use streams::Streams;
