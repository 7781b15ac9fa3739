//! `etcs test --list`: the cases, and the names that a scenario can use.

use super::Arguments;
use crate::exit::{Exit, print};
use etcs_lab::output::warn;
use etcs_lab::scenario::{self, Case, Config, Term, TermKind};
use etcs_link::printable;
use serde_json::json;
use std::io::{IsTerminal, stderr, stdout};

const HEADINGS: [(TermKind, &str); 4] = [
    (TermKind::State, "States that a scenario can start from"),
    (TermKind::Step, "Shared steps"),
    (TermKind::Variable, "Variables"),
    (TermKind::Setting, "Settings, which are variables too"),
];

pub(super) fn show(
    arguments: &Arguments,
    cases: &[Case],
    config: &Config,
    json: bool,
) -> Result<(), Exit> {
    let terms = scenario::vocabulary(arguments.equipment, config);
    if arguments.vocabulary {
        return print_terms(&terms, json);
    }
    print_cases(cases, json)?;
    // Scripts read standard output as one case a line, so the rest goes to standard error. It is
    // left out where it would bury the result of `--list | grep`.
    let is_filtered = stderr().is_terminal() && !stdout().is_terminal();
    if !json && arguments.cases.is_empty() && !is_filtered {
        warn(format_args!("\n{}", tables(&terms)));
    }
    Ok(())
}

fn print_cases(cases: &[Case], json: bool) -> Result<(), Exit> {
    for case in cases {
        let line = match case.id() {
            id if json => {
                json!({"id": id, "clauses": case.clauses, "title": case.title}).to_string()
            }
            id if id == case.name() => printable(&id),
            id => printable(&format!("{} [{id}]", case.name())),
        };
        print(format_args!("{line}\n"))?;
    }
    Ok(())
}

fn print_terms(terms: &[Term], json: bool) -> Result<(), Exit> {
    if !json {
        return print(tables(terms));
    }
    for term in terms {
        let object = json!({"kind": term.kind.word(), "name": term.name, "text": term.text});
        print(format_args!("{object}\n"))?;
    }
    Ok(())
}

fn tables(terms: &[Term]) -> String {
    let table = |(kind, heading): (TermKind, &str)| {
        let rows = terms.iter().filter(|term| term.kind == kind);
        let width = rows.clone().map(|term| term.name.len()).max().unwrap_or(0);
        let mut text = format!("{heading}:\n");
        for term in rows {
            text += &format!("  {:width$}  {}\n", term.name, printable(&term.text));
        }
        text
    };
    HEADINGS.map(table).join("\n")
}
