//! The keys, version and timers by which a dialogue is read.

use etcs_link::{Keys, Mac};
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
    /// Whether another version is taken where such a session's messages fit only that.
    pub infers_version: bool,
    /// The timers that the two ends should keep.
    pub timers: Timers,
}

impl Onlooker {
    /// One who has the keys of `--keys` if that is given, and follows `--mac`.
    pub fn with_keys_of(link: &etcs_link::Config) -> Result<Self, String> {
        let has_file = link.keys.is_some();
        Ok(Self {
            keys: if has_file {
                link.load_keys()?
            } else {
                Keys::off()
            },
            report_zeros: link.mac == Mac::Verify,
            ..Self::default()
        })
    }
}

impl Default for Onlooker {
    fn default() -> Self {
        Self {
            keys: Keys::off(),
            report_zeros: true,
            version: Version::default(),
            infers_version: true,
            timers: Timers::default(),
        }
    }
}
