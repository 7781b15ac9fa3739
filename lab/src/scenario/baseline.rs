//! The failures and findings that a lab knows of already, so that its CI fails only on news.

use super::results::Outcome;
use super::summary::Summary;
use crate::check::gist;
use etcs_link::files::settings::Table;
use etcs_link::printable;
use std::collections::BTreeSet;
use std::path::Path;

const FORMAT: u32 = 1;

etcs_protocol::settings! {
    struct Header {
        format: u32 = FORMAT,
    }
}

etcs_protocol::settings! {
    struct CaseEntry {
        id: String = String::new(),
        verdict: String = "fail".into(),
    }
}

etcs_protocol::settings! {
    struct FindingEntry {
        clause: String = String::new(),
        text: String = String::new(),
    }
}

/// Known failures and findings. The empty one knows of none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Baseline {
    /// Id and verdict.
    cases: BTreeSet<(String, String)>,
    /// Clause and text, with `#` for the numbers that vary.
    findings: BTreeSet<(String, String)>,
}

/// A TOML string. JSON's escapes are all TOML's too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text)
        .to_string()
        .replace('\u{7f}', "\\u007f")
}

impl Baseline {
    /// All that is wrong in these cases, and each that a refused command has left unjudged.
    /// Remarks fail no run, so they are left out.
    pub fn of(outcomes: &[Outcome]) -> Self {
        let wrong = outcomes.iter().filter(|outcome| {
            outcome.was_refused || matches!(outcome.word(), "fail" | "inconclusive")
        });
        let summary = Summary::of(outcomes);
        let grave = summary.findings().iter().filter(|group| !group.is_remark());
        Self {
            cases: wrong
                .map(|outcome| (outcome.case.id(), outcome.word().into()))
                .collect(),
            findings: grave
                .map(|group| (group.first.clause.to_string(), gist(&group.first.text)))
                .collect(),
        }
    }

    /// Reads a file of at most `limit` octets.
    pub fn read(path: &Path, limit: usize) -> Result<Self, String> {
        let mut file = Table::read(path, limit)?;
        let (cases, findings) = (file.take("case"), file.take("finding"));
        if file.to::<Header>()?.format != FORMAT {
            return Err(file.error(format!("this release reads baselines of format {FORMAT}")));
        }
        let mut baseline = Self::default();
        for table in cases {
            let CaseEntry { id, verdict } = table.to()?;
            let verdict = verdict.to_ascii_lowercase();
            if id.is_empty() || !matches!(verdict.as_str(), "fail" | "inconclusive" | "skipped") {
                return Err(table
                    .error("a case needs an id, and the verdict fail, inconclusive or skipped"));
            }
            baseline.cases.insert((id, verdict));
        }
        for table in findings {
            let FindingEntry { clause, text } = table.to()?;
            if clause.is_empty() || text.is_empty() {
                return Err(table.error("a finding needs a clause and a text"));
            }
            baseline.findings.insert((clause, gist(&text)));
        }
        Ok(baseline)
    }

    /// The text of its file.
    pub fn to_toml(&self) -> String {
        let mut text = format!(
            "# Known failures and findings, for etcs test --baseline.\nformat = {FORMAT}\n"
        );
        for (id, verdict) in &self.cases {
            text += &format!(
                "\n[[case]]\nid = {}\nverdict = {}\n",
                quoted(id),
                quoted(verdict)
            );
        }
        for (clause, gist) in &self.findings {
            text += &format!(
                "\n[[finding]]\nclause = {}\ntext = {}\n",
                quoted(clause),
                quoted(gist)
            );
        }
        text
    }

    /// One line for each failure or finding of `outcomes` that it does not know of.
    pub fn news(&self, outcomes: &[Outcome]) -> Vec<String> {
        let now = Self::of(outcomes);
        let is_known = |(id, verdict): &&(String, String)| {
            self.cases
                .iter()
                .any(|known| known.0.eq_ignore_ascii_case(id) && known.1 == *verdict)
        };
        let cases = now
            .cases
            .iter()
            .filter(|case| !is_known(case))
            .map(|(id, verdict)| format!("{verdict}: {id}"));
        let findings = now.findings.difference(&self.findings);
        let findings = findings.map(|(clause, text)| format!("finding: {clause}: {text}"));
        cases.chain(findings).map(|line| printable(&line)).collect()
    }

    /// The cases that it knows as failures, and that now pass.
    pub fn mended(&self, outcomes: &[Outcome]) -> Vec<String> {
        let passed = outcomes.iter().filter(|outcome| outcome.word() == "pass");
        let ids = passed.map(|outcome| outcome.case.id());
        let known = ids.filter(|id| {
            self.cases
                .iter()
                .any(|known| known.0.eq_ignore_ascii_case(id))
        });
        known.map(|id| printable(&id)).collect()
    }
}
