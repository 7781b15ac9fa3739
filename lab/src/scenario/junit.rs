//! Results as JUnit XML. All text is made printable, since XML forbids control characters.

use super::results::{Outcome, Verdict};
use super::summary::Summary;
use etcs_link::printable;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

/// The lines of dialogue that a failed case carries.
const MOST_LINES: usize = 1000;

fn test_case(outcome: &Outcome) -> TestCase {
    let mut case = TestCase::new(printable(&outcome.case.name()), TestCaseStatus::success());
    case.set_time(outcome.took);
    let details = outcome.details();
    match outcome.verdict {
        Verdict::Pass => {}
        Verdict::Skipped(_) => {
            case.status = TestCaseStatus::skipped();
            case.status.set_message(details.join("; "));
        }
        Verdict::Fail { .. } => {
            let kind = if outcome.is_inconclusive {
                NonSuccessKind::Error
            } else {
                NonSuccessKind::Failure
            };
            case.status = TestCaseStatus::non_success(kind);
            case.status.set_message(details.join("; "));
            case.status.set_description(details.join("\n"));
            let entries = outcome.entries.iter().take(MOST_LINES);
            let dialogue: Vec<_> = entries.map(|entry| entry.headline()).collect();
            case.set_system_out(dialogue.join("\n"));
        }
    }
    case
}

/// The findings that no case is about fail one more, unless they are all remarks.
fn findings_case(summary: &Summary) -> Option<TestCase> {
    let lines = summary.finding_lines();
    let first = lines.first()?;
    let mut case = TestCase::new("findings under other clauses", TestCaseStatus::success());
    if summary.has_grave_findings() {
        case.status = TestCaseStatus::non_success(NonSuccessKind::Failure);
        case.status.set_message(first);
    }
    case.set_system_out(lines.join("\n"));
    Some(case)
}

/// A JUnit XML file. An inconclusive case is an error. A failed case carries its dialogue. `stop` is what ended the run early.
pub fn junit(name: &str, outcomes: &[Outcome], stop: Option<&str>) -> String {
    let name = printable(name);
    let took = outcomes.iter().map(|outcome| outcome.took).sum();
    let mut cases: Vec<_> = outcomes.iter().map(test_case).collect();
    cases.extend(findings_case(&Summary::of(outcomes)));
    if let Some(why) = stop {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        status.set_message(printable(why));
        cases.push(TestCase::new("the run", status));
    }
    let mut suite = TestSuite::new(&name);
    suite.set_time(took);
    for mut case in cases {
        case.set_classname(&name);
        suite.add_test_case(case);
    }
    let mut report = Report::new(&name);
    report.set_time(took).add_test_suite(suite);
    // Writing to memory does not fail.
    report.to_string().unwrap_or_default()
}
