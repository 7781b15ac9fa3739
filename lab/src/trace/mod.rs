//! Dialogues as an onlooker sees them.
//!
//! A capture goes `file` → `reassembly` → `streams` → `sessions`, and comes out as entries.
//! An event log goes `log` → `sessions`.

mod entry;
mod file;
mod log;
mod reassembly;
mod sessions;
mod streams;

pub use entry::{Entry, Frame};
pub use file::{is_capture, read_capture};
pub use log::read_log;
pub(crate) use streams::Streams;

use etcs_link::Keys;
use etcs_protocol::{Timers, Version};

/// What an onlooker is told in advance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Onlooker {
    /// The keys with which MACs are checked; none if they are not.
    pub keys: Keys,
    /// Whether a MAC of all zeros is a finding even without a key.
    pub report_zeros: bool,
    /// The version of a session whose message 32 was not seen.
    pub version: Version,
    /// The timers that the two ends should keep.
    pub timers: Timers,
}

impl Default for Onlooker {
    fn default() -> Self {
        Self {
            keys: Keys::off(),
            report_zeros: true,
            version: Version::default(),
            timers: Timers::default(),
        }
    }
}
