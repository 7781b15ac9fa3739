//! Reads captures and event logs into dialogues, as an onlooker sees them.
//!
//! A capture goes `capture` → `layers` → `taps` → `reassembly` → `streams` → `sessions`, and comes
//! out as entries. `account` has what became of each packet.
//! An event log goes `log` → `sessions`.

mod account;
mod capture;
mod copies;
mod datagrams;
mod entry;
mod fragments;
mod gzip;
mod inference;
pub(crate) mod juridical;
mod layers;
mod log;
mod onlooker;
mod reassembly;
mod recording;
mod scraps;
mod sessions;
mod stamps;
mod streams;
mod taps;

pub(crate) use capture::read_and_account;
pub use capture::{is_capture, read_capture};
pub use entry::{Entry, Frame};
pub use gzip::{gunzip, is_gzip};
pub use log::read_log;
pub use onlooker::Onlooker;
pub use recording::Recording;
pub(crate) use streams::{Standing, Streams};

/// How the note of a fault starts.
pub(crate) const INJECTED: &str = "fault injected";

/// How the proxy's note of a fault ends, in its log and in its capture. From such a note on, the
/// recording does not show what the receiver got.
pub(crate) const TAMPERED: &str = ", by the proxy";

fn is_note_of_fault(text: &str) -> bool {
    text.starts_with(INJECTED) && text.ends_with(TAMPERED)
}
