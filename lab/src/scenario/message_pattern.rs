//! The patterns of scenarios, for a program that waits for messages by itself.

use super::pattern::{Pattern, Seen};
use crate::decode::why_unreadable;
use etcs_protocol::Direction;
use etcs_protocol::language::Reading;
use etcs_protocol::language::text::words;

/// A pattern such as `136 P4 M_ERROR=3|4`, which names only radio messages.
#[derive(Clone, Debug)]
pub struct MessagePattern(Pattern);

impl MessagePattern {
    /// Refuses a pattern that no message in the direction `incoming` could match.
    pub fn parse(text: &str, incoming: Direction) -> Result<Self, String> {
        let pattern = Pattern::parse(&words(text)?)?;
        if !pattern.names_only_messages() {
            return Err(
                "expected a message number; only a scenario sees SaPDUs and releases".into(),
            );
        }
        pattern.check(incoming)?;
        Ok(Self(pattern))
    }

    /// Whether the message fits. One that cannot be read to its end never does: `136 !P4` would
    /// take a report that is cut off before its packet 4.
    pub fn matches(&self, reading: Reading) -> bool {
        why_unreadable(&reading).is_none() && self.0.matches(&Seen::Message(Box::new(reading)))
    }

    /// How a message differs from the pattern; none if already its number does.
    pub fn differences(&self, reading: Reading) -> Option<Vec<String>> {
        let cause = why_unreadable(&reading);
        let differences = self.0.differences(&Seen::Message(Box::new(reading)))?;
        Some(cause.map_or(differences, |cause| vec![cause]))
    }
}
