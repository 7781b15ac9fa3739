//! What came of the cases, for a terminal and for scripts.

use super::Case;
use super::clause::is_under;
use crate::input::Entry;
use etcs_link::printable;
use etcs_protocol::language::variables::M_VERSION;
use etcs_protocol::language::{Message, TrainBody};
use etcs_protocol::{Direction, Finding, Time, Version};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::time::Duration;

/// Of the findings of one case.
const MOST_SHOWN: usize = 20;

/// How a case ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every step held, and no rule under the case's clauses was broken.
    Pass,
    /// A step did not hold, or such a rule was broken. See also [`Outcome::is_inconclusive`].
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
    /// The rules that the equipment broke on the way, and that the verdict is not about.
    pub findings: Vec<Finding>,
    /// The rules under the case's own clauses that it broke, besides any that the verdict names.
    pub own_findings: Vec<Finding>,
    /// The step that did not hold only prepared the case, which so says nothing of its clause.
    pub is_inconclusive: bool,
    /// It is skipped because a command was not carried out, and not by its own conditions.
    pub was_refused: bool,
    /// All that passed.
    pub entries: Vec<Entry>,
    /// The way in which the equipment sends.
    pub incoming: Direction,
    /// How long it took.
    pub took: Duration,
    /// When it began, on the clock of its entries.
    pub(crate) started: Time,
    pub(crate) commands: Vec<Commanded>,
}

/// A command that the tester gave to the adapter or the operator.
#[derive(Clone, Debug)]
pub(crate) struct Commanded {
    /// How many entries came before it.
    pub(crate) after: usize,
    /// Since the case began.
    pub(crate) time: Duration,
    pub(crate) text: String,
}

/// What the tester has seen of a case.
pub(super) struct Run {
    pub(super) entries: Vec<Entry>,
    /// The first entry after the set-up; none if that was not finished.
    pub(super) judged_from: Option<usize>,
    pub(super) incoming: Direction,
    pub(super) took: Duration,
    pub(super) was_refused: bool,
    pub(super) started: Time,
    pub(super) commands: Vec<Commanded>,
}

impl Outcome {
    /// Findings under the clauses that the case or `allow` names are left out.
    pub(super) fn new(case: Case, mut verdict: Verdict, run: Run, allow: &[String]) -> Self {
        let is_judged = !matches!(verdict, Verdict::Skipped(_));
        let judged_from = run.judged_from.filter(|_| is_judged);
        let mut findings = Vec::new();
        let mut own_findings = Vec::new();
        for (index, entry) in run.entries.iter().enumerate() {
            for finding in entry
                .findings
                .iter()
                .filter(|_| entry.direction == run.incoming)
            {
                let is_under = |selector: &String| is_under(&finding.clause, selector);
                if case.allow.iter().chain(allow).any(is_under) {
                    continue;
                }
                if judged_from.is_some_and(|first| first <= index) && case.is_about(&finding.clause)
                {
                    own_findings.push(finding.clone());
                } else {
                    findings.push(finding.clone());
                }
            }
        }
        own_findings.dedup();
        if verdict == Verdict::Pass && !own_findings.is_empty() {
            verdict = Verdict::Fail {
                place: String::new(),
                expected: "no departure from this clause".into(),
                seen: own_findings.remove(0).to_string(),
            };
        }
        Self {
            is_inconclusive: is_judged && judged_from.is_none(),
            case,
            verdict,
            findings,
            own_findings,
            entries: run.entries,
            incoming: run.incoming,
            took: run.took,
            was_refused: run.was_refused,
            started: run.started,
            commands: run.commands,
        }
    }

    /// `pass`, `fail`, `inconclusive` or `skipped`.
    pub fn word(&self) -> &'static str {
        match self.verdict {
            Verdict::Pass => "pass",
            Verdict::Fail { .. } if self.is_inconclusive => "inconclusive",
            Verdict::Fail { .. } => "fail",
            Verdict::Skipped(_) => "skipped",
        }
    }

    /// The highest version of a train that has answered an RBC of version 2.1 or more.
    pub fn highest_version(&self) -> Option<Version> {
        let mut readings = self
            .entries
            .iter()
            .filter_map(|entry| entry.reading.as_ref());
        readings.find_map(|reading| match &reading.message {
            Ok(Message::Train(message)) if message.body == TrainBody::NoCompatibleVersion => {
                Some(Version::V1_1)
            }
            Ok(Message::Train(message)) if message.body == TrainBody::SessionEstablished => {
                let listed = reading
                    .fields
                    .iter()
                    .filter(|field| field.variable == M_VERSION::VARIABLE);
                let highest = listed
                    .map(|field| Version::from_bits(field.value as u8))
                    .max();
                // Packet 2 came with 2.1.
                Some(highest.unwrap_or(Version::V2_0))
            }
            // What cannot be read whole may be a 159 in an older form.
            _ => (reading.number() == Some(TrainBody::SessionEstablished.number()))
                .then_some(Version::V2_0),
        })
    }

    /// Which line of the case's source did not hold, from 0.
    pub(crate) fn failing_line(&self) -> Option<usize> {
        let Verdict::Fail { place, .. } = &self.verdict else {
            return None;
        };
        // The steps that one written line stands for all have its place.
        let mut places = Vec::from_iter(self.case.lines.iter().map(|line| &*line.place));
        places.dedup();
        let lines = self.case.source.lines().enumerate();
        let written = Vec::from_iter(lines.filter(|(_, line)| *line != "then"));
        // A line that stands for no step would shift the mark to a wrong one.
        if written.len() != places.len() {
            return None;
        }
        let step = places.iter().position(|each| each == place)?;
        written.get(step).map(|&(line, _)| line)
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
        let hints = self
            .case
            .needs()
            .filter(|_| matches!(self.verdict, Verdict::Fail { .. }));
        let hints = hints.map(|function| {
            format!("if the equipment has no {function}, say so with --set test.lacks={function}")
        });
        let findings = self
            .own_findings
            .iter()
            .take(MOST_SHOWN)
            .map(|finding| format!("finding   {finding}"));
        lines
            .into_iter()
            .chain(findings)
            .chain(hints.collect::<BTreeSet<_>>())
            .filter(|line| !line.is_empty())
            .map(|line| printable(&line))
            .collect()
    }

    /// The object that `etcs test --json` prints.
    pub fn to_json(&self) -> Value {
        json!({
            "id": self.case.id(),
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
            "{:<7} {}",
            self.word().replace("fail", "FAIL"),
            printable(&self.case.name())
        )?;
        if let (Verdict::Fail { .. }, Some(id)) = (&self.verdict, &self.case.id) {
            writeln!(f, "          --only {id}")?;
        }
        self.details()
            .iter()
            .try_for_each(|line| writeln!(f, "          {line}"))
    }
}
