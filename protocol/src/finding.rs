//! A departure from the standard.

use std::{borrow::Cow, fmt};

/// What a finding means for the message that it is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Gravity {
    /// The receiver still acts on the message.
    Remark,
    /// The meaning is clear, so a lenient receiver acts on it.
    Tolerable,
    /// No receiver acts on it.
    Fatal,
}

/// Something that a peer did against the standard.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Finding {
    /// The clause. A bare number is in Subset-026; other documents are named.
    pub clause: Cow<'static, str>,
    /// What happened.
    pub text: String,
    /// Whether the message can still be used.
    pub gravity: Gravity,
}

impl Finding {
    /// A finding against `clause`.
    pub fn new(
        gravity: Gravity,
        clause: impl Into<Cow<'static, str>>,
        text: impl Into<String>,
    ) -> Self {
        Self {
            clause: clause.into(),
            text: text.into(),
            gravity,
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.clause, self.text)
    }
}
