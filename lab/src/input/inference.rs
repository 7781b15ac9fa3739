//! Finds the system version of a session whose message 32 was not seen.

use etcs_protocol::language::{Context, Reading};
use etcs_protocol::{Gravity, Version};

/// The commonest first.
const CANDIDATES: [Version; 7] = [
    Version::V2_1,
    Version::V2_0,
    Version::V2_2,
    Version::V2_3,
    Version::V3_0,
    Version::V1_0,
    Version::V1_1,
];
const MOST_SAMPLES: usize = 16;

#[derive(Default)]
pub(super) struct Inference {
    /// The first message of each number that has fitted. A new version must fit them too.
    samples: Vec<Vec<u8>>,
}

fn fits(message: &[u8], version: Version) -> bool {
    let reading = Reading::new(message, version);
    let is_remark = |finding: &etcs_protocol::Finding| finding.gravity == Gravity::Remark;
    reading.message.is_ok() && reading.validate(Context::default()).iter().all(is_remark)
}

impl Inference {
    pub(super) fn has_evidence(&self) -> bool {
        !self.samples.is_empty()
    }

    /// The version by which to read `message`: `current`, unless only another fits.
    pub(super) fn version_for(&mut self, message: &[u8], current: Version) -> Version {
        let fits_all = |&version: &Version| {
            fits(message, version) && self.samples.iter().all(|sample| fits(sample, version))
        };
        let fitting = if fits(message, current) {
            Some(current)
        } else {
            CANDIDATES.into_iter().find(fits_all)
        };
        let is_new = self
            .samples
            .iter()
            .all(|sample| sample.first() != message.first());
        if fitting.is_some() && is_new && self.samples.len() < MOST_SAMPLES {
            self.samples.push(message.to_vec());
        }
        fitting.unwrap_or(current)
    }
}
