//! One case: its heading and its lines.

use super::clause::is_under;
use super::step::first_word;
use std::sync::Arc;

/// A step, with what is only known while the case runs still written as `$name`.
#[derive(Clone, Debug)]
pub(super) struct Line {
    /// File and line.
    pub(super) place: Arc<str>,
    pub(super) peer: Option<usize>,
    pub(super) conditions: Vec<Arc<str>>,
    pub(super) text: Arc<str>,
}

/// One scenario.
#[derive(Clone, Debug)]
pub struct Case {
    /// The clauses that it tests.
    pub clauses: Vec<String>,
    /// What it shows.
    pub title: String,
    /// Its lines as they were written.
    pub source: String,
    pub(super) id: Option<String>,
    /// How many lines only bring the equipment to the state that the case is about.
    pub(super) set_up: usize,
    pub(super) built_in: bool,
    pub(super) allow: Vec<String>,
    pub(super) lines: Vec<Line>,
}

impl Case {
    /// Whether it tests this clause, or one under it.
    pub fn is_under(&self, selector: &str) -> bool {
        self.clauses.iter().any(|clause| is_under(clause, selector))
    }

    /// Whether a finding under `clause` is what this case is about.
    pub(super) fn is_about(&self, clause: &str) -> bool {
        // A bare clause is in Subset-026, so the documents must agree too.
        let is_bare = |clause: &str| !clause.starts_with("Subset-");
        self.clauses
            .iter()
            .any(|own| is_bare(own) == is_bare(clause) && is_under(clause, own))
    }

    /// The name by which it is chosen, and known to a baseline. A built-in case has a short one
    /// that never changes; a case without an `id` line goes by [`Self::name`].
    pub fn id(&self) -> String {
        self.id.clone().unwrap_or_else(|| self.name())
    }

    /// The optional functions that it is about.
    pub fn needs(&self) -> impl Iterator<Item = String> {
        self.lines
            .iter()
            .filter_map(|line| match first_word(&line.text) {
                (word, function) if word == "needs" => Some(function.to_ascii_lowercase()),
                _ => None,
            })
    }

    /// Whether what it does depends on the equipment's highest system version.
    pub fn asks_for_highest_version(&self) -> bool {
        let asks = |text: &str| text.to_ascii_lowercase().contains("$test.highest");
        self.lines
            .iter()
            .any(|line| asks(&line.text) || line.conditions.iter().any(|text| asks(text)))
    }

    /// Its clauses and title.
    pub fn name(&self) -> String {
        format!("{} {}", self.clauses.join(", "), self.title)
            .trim()
            .into()
    }

    pub(super) fn new(clauses: Vec<String>, title: &str) -> Self {
        Self {
            clauses,
            title: title.into(),
            source: String::new(),
            id: None,
            set_up: 0,
            built_in: false,
            allow: Vec::new(),
            lines: Vec::new(),
        }
    }

    /// `3.5.4.1,3.5.4.2 Title` or `Subset-037-2 6.2.6 Title`.
    pub(super) fn headed(heading: &str) -> Result<Self, String> {
        let heading = heading.split(" #").next().unwrap_or_default();
        let (word, rest) = first_word(heading);
        let (document, mut title) = word
            .strip_prefix("subset-")
            .map_or((String::new(), heading), |number| {
                (format!("Subset-{number} "), rest)
            });
        let mut clauses = Vec::new();
        loop {
            let (numbers, rest) = title.split_once(char::is_whitespace).unwrap_or((title, ""));
            if !numbers.contains(|c: char| c.is_ascii_digit()) {
                return Err("expected a clause such as 3.5.5, and a title".into());
            }
            clauses.extend(
                numbers
                    .split_terminator(',')
                    .map(|number| format!("{document}{number}")),
            );
            title = rest.trim();
            if !numbers.ends_with(',') {
                return Ok(Self::new(clauses, title));
            }
        }
    }
}
