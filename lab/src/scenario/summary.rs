//! What came of a whole run.

use super::results::Outcome;
use crate::check::{Group, Groups};
use etcs_link::printable;
use serde_json::{Value, json};

/// The verdicts of a run counted, and the findings that no case is about.
#[derive(Clone, Debug)]
pub struct Summary {
    passed: usize,
    failed: usize,
    inconclusive: usize,
    skipped: usize,
    findings: Groups,
}

impl Summary {
    /// Of these cases.
    pub fn of(outcomes: &[Outcome]) -> Self {
        let count = |word| {
            outcomes
                .iter()
                .filter(|outcome| outcome.word() == word)
                .count()
        };
        let mut findings = Groups::default();
        for finding in outcomes.iter().flat_map(|outcome| &outcome.findings) {
            findings.add(finding);
        }
        Self {
            passed: count("pass"),
            failed: count("fail"),
            inconclusive: count("inconclusive"),
            skipped: count("skipped"),
            findings,
        }
    }

    /// Whether any case has passed or failed.
    pub fn has_judged(&self) -> bool {
        self.passed + self.failed > 0
    }

    /// Whether no case has failed or is inconclusive, and all other findings are remarks.
    pub fn is_clean(&self) -> bool {
        self.failed + self.inconclusive == 0 && !self.has_grave_findings()
    }

    /// The findings that no case is about.
    pub fn findings(&self) -> &[Group] {
        self.findings.all()
    }

    pub(super) fn has_grave_findings(&self) -> bool {
        self.findings().iter().any(|group| !group.is_remark())
    }

    /// One line for each group of findings, safe to show.
    pub fn finding_lines(&self) -> Vec<String> {
        let line = |group: &Group| {
            let remark = if group.is_remark() { " (a remark)" } else { "" };
            printable(&format!("{:>5} × {}{remark}", group.count, group.first))
        };
        self.findings().iter().map(line).collect()
    }

    /// The last line of `etcs test --json --summary`.
    pub fn to_json(&self) -> Value {
        let finding = |group: &Group| {
            json!({
                "clause": group.first.clause,
                "text": group.first.text,
                "count": group.count,
                "remark": group.is_remark(),
            })
        };
        json!({
            "event": "summary",
            "passed": self.passed,
            "failed": self.failed,
            "inconclusive": self.inconclusive,
            "skipped": self.skipped,
            "findings": self.findings().iter().map(finding).collect::<Value>(),
        })
    }
}

/// `3 passed, 1 failed, 0 skipped`, and how many were inconclusive if any were.
pub fn summary(outcomes: &[Outcome]) -> String {
    let Summary {
        passed,
        failed,
        inconclusive,
        skipped,
        ..
    } = Summary::of(outcomes);
    let counts = format!("{passed} passed, {failed} failed, {skipped} skipped");
    match inconclusive {
        0 => counts,
        _ => format!("{counts}, {inconclusive} inconclusive"),
    }
}
