//! Counts findings that tell of the same fault as one.

use etcs_protocol::{Finding, Gravity};
use std::collections::HashMap;

/// Past this many different findings, the rest of each clause count as one group.
const MOST_GROUPS: usize = 1000;
/// Message and packet numbers are at most this long. Longer numbers are stamps and the like.
const LONGEST_NAME: usize = 3;

/// Findings that differ only in stamps, times and places in a message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The first of them.
    pub first: Finding,
    /// How many there are.
    pub count: u64,
}

/// The groups, in the order in which they first came.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    groups: Vec<Group>,
    places: HashMap<(String, String), usize>,
}

/// A text without the numbers that differ each time that the same fault occurs.
pub(crate) fn gist(text: &str) -> String {
    let mut words = Vec::new();
    let mut before = "";
    for word in text.split(' ') {
        let number = word.trim_end_matches([':', ',', ';', ')']);
        let is_number = number.starts_with(|c: char| c.is_ascii_digit())
            && number.chars().all(|c| c.is_ascii_hexdigit() || c == '.');
        let varies = number.len() > LONGEST_NAME || matches!(before, "bit" | "T_TRAIN" | "after");
        words.push(if is_number && varies { "#" } else { word });
        before = word;
    }
    words.join(" ")
}

impl Groups {
    /// Counts a finding. True if it is the first of its group.
    pub fn add(&mut self, finding: &Finding) -> bool {
        self.add_of("", finding)
    }

    /// The same, with a group of its own for each `sender`.
    pub(crate) fn add_of(&mut self, sender: &str, finding: &Finding) -> bool {
        let mut key = (format!("{sender} {}", finding.clause), gist(&finding.text));
        if self.groups.len() >= MOST_GROUPS && !self.places.contains_key(&key) {
            key = (finding.clause.to_string(), String::new());
        }
        let place = *self.places.entry(key).or_insert(self.groups.len());
        match self.groups.get_mut(place) {
            Some(group) => {
                group.count += 1;
                group.first.gravity = group.first.gravity.max(finding.gravity);
                false
            }
            None => {
                self.groups.push(Group {
                    first: finding.clone(),
                    count: 1,
                });
                true
            }
        }
    }

    /// All of them.
    pub fn all(&self) -> &[Group] {
        &self.groups
    }
}

impl Group {
    /// Whether a receiver acts on such a message all the same.
    pub fn is_remark(&self) -> bool {
        self.first.gravity == Gravity::Remark
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_and_places_make_no_new_group_but_message_numbers_do() {
        let mut groups = Groups::default();
        let texts = [
            "stale T_TRAIN 17 after 20",
            "stale T_TRAIN 90210 after 90211",
            "message 129 may not carry packet 5",
            "message 129 may not carry packet 4",
            "X at bit 209: wrong",
            "X at bit 35: wrong",
        ];
        let firsts = texts.map(|text| groups.add(&Finding::new(Gravity::Fatal, "1", text)));
        assert_eq!(firsts, [true, false, true, true, true, false]);
    }
}
