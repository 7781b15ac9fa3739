//! What came in place of the message that a step waited for.

use crate::scenario::pattern::{Pattern, Seen};
use std::collections::VecDeque;
use std::time::Duration;

/// A failure lists this many of the messages that came instead.
const MOST_LISTED: usize = 5;

/// The messages that a step has passed over.
#[derive(Default)]
pub(super) struct Passed {
    last: VecDeque<String>,
    /// The one with the right number that differs least, and in how many ways.
    nearest: Option<(usize, String)>,
}

impl Passed {
    pub(super) fn note(&mut self, pattern: &Pattern, seen: &Seen, words: String) {
        if let Some(differences) = pattern.differences(seen)
            && self
                .nearest
                .as_ref()
                .is_none_or(|(least, _)| differences.len() <= *least)
        {
            self.nearest = Some((
                differences.len(),
                format!("{words}, where {}", differences.join(" and ")),
            ));
        }
        self.last.push_back(words);
        if self.last.len() > MOST_LISTED {
            self.last.pop_front();
        }
    }

    pub(super) fn describe(&self, waited: Duration) -> String {
        let waited = seconds(waited);
        match &self.nearest {
            Some((_, nearest)) => format!("no match within {waited}; nearest is {nearest}"),
            None if self.last.is_empty() => format!("nothing within {waited}"),
            None => format!(
                "within {waited} only {}",
                Vec::from(self.last.clone()).join("; ")
            ),
        }
    }
}

pub(super) fn seconds(time: Duration) -> String {
    format!("{:.2} s", time.as_secs_f64())
}
