//! What came of the cases, for a terminal and for scripts.

use super::Case;
use crate::input::Entry;
use etcs_link::printable;
use etcs_protocol::{Direction, Finding};
use serde_json::{Value, json};
use std::time::Duration;

/// How a case ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every step held, and no rule was broken.
    Pass,
    /// A step did not hold, or a rule was broken.
    Fail {
        /// File and line of the step.
        place: String,
        /// The step.
        expected: String,
        /// What came instead.
        seen: String,
    },
    /// It could not be run, for this reason.
    Skipped(String),
}

/// A case that has been run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The case.
    pub case: Case,
    /// How it ended.
    pub verdict: Verdict,
    /// The rules that the equipment broke on the way.
    pub findings: Vec<Finding>,
    /// All that passed.
    pub entries: Vec<Entry>,
    /// The way in which the equipment sends.
    pub incoming: Direction,
    /// How long it took.
    pub took: Duration,
}

impl Outcome {
    pub(super) fn new(
        case: Case,
        verdict: Verdict,
        mut findings: Vec<Finding>,
        entries: Vec<Entry>,
        incoming: Direction,
        took: Duration,
    ) -> Self {
        findings.dedup();
        findings.truncate(20);
        let verdict = match verdict {
            Verdict::Pass | Verdict::Skipped(_) if !findings.is_empty() => Verdict::Fail {
                place: String::new(),
                expected: "no departure from the standard".into(),
                seen: findings.remove(0).to_string(),
            },
            verdict => verdict,
        };
        Self {
            case,
            verdict,
            findings,
            entries,
            incoming,
            took,
        }
    }

    /// `pass`, `fail` or `skipped`.
    pub fn word(&self) -> &'static str {
        match self.verdict {
            Verdict::Pass => "pass",
            Verdict::Fail { .. } => "fail",
            Verdict::Skipped(_) => "skipped",
        }
    }

    /// Why it failed or was skipped, in lines that are safe to show.
    pub(crate) fn details(&self) -> Vec<String> {
        let lines = match &self.verdict {
            Verdict::Pass => Vec::new(),
            Verdict::Skipped(why) => vec![why.clone()],
            Verdict::Fail {
                place,
                expected,
                seen,
            } => {
                vec![
                    place.clone(),
                    format!("expected  {expected}"),
                    format!("seen      {seen}"),
                ]
            }
        };
        let findings = self
            .findings
            .iter()
            .map(|finding| format!("finding   {finding}"));
        lines
            .into_iter()
            .chain(findings)
            .filter(|line| !line.is_empty())
            .map(|line| printable(&line))
            .collect()
    }

    /// The object that `etcs test --json` prints.
    pub fn to_json(&self) -> Value {
        json!({
            "clauses": self.case.clauses,
            "title": self.case.title,
            "verdict": self.word(),
            "seconds": self.took.as_secs_f64(),
            "details": self.details(),
        })
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(
            f,
            "{:<8}{}",
            self.word().replace("fail", "FAIL"),
            printable(&self.case.name())
        )?;
        self.details()
            .iter()
            .try_for_each(|line| writeln!(f, "          {line}"))
    }
}

fn count(outcomes: &[Outcome], word: &str) -> usize {
    outcomes
        .iter()
        .filter(|outcome| outcome.word() == word)
        .count()
}

/// `3 passed, 1 failed, 0 skipped`.
pub fn summary(outcomes: &[Outcome]) -> String {
    let [passed, failed, skipped] = ["pass", "fail", "skipped"].map(|word| count(outcomes, word));
    format!("{passed} passed, {failed} failed, {skipped} skipped")
}
