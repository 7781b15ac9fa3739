//! The last lines of a run, and its exit status.

use crate::exit::{Exit, print, verdict};
use etcs_lab::output::warn;
use etcs_lab::scenario::{self, Baseline, Outcome, Summary};

/// Prints the findings that no case is about, and the counts.
pub(super) fn tell(outcomes: &[Outcome], json: bool, with_summary: bool) {
    let summary = Summary::of(outcomes);
    let findings = summary.finding_lines().join("\n");
    let findings =
        (!findings.is_empty()).then(|| format!("findings under other clauses:\n{findings}"));
    // A reader that has gone must not cost the exit status.
    let _ = match (json, with_summary, findings) {
        (true, true, _) => print(format_args!("{}\n", summary.to_json())),
        (true, false, findings) => {
            findings.into_iter().for_each(warn);
            Ok(())
        }
        (false, _, Some(findings)) => print(format_args!(
            "\n{findings}\n\n{}\n",
            scenario::summary(outcomes)
        )),
        (false, _, None) => print(format_args!("{}\n", scenario::summary(outcomes))),
    };
}

/// A run succeeds if it has judged a case and found nothing wrong that the baseline lacks.
pub(super) fn status(outcomes: &[Outcome], baseline: Option<Baseline>) -> Result<(), Exit> {
    let has_judged = Summary::of(outcomes).has_judged();
    if outcomes.iter().all(|outcome| outcome.word() == "skipped") {
        warn("every case was skipped, so nothing was tested; see --adapter and --operator");
    } else if !has_judged {
        warn("no case reached the state that it is about, so nothing was tested");
    }
    let Some(baseline) = baseline else {
        return verdict(has_judged && Summary::of(outcomes).is_clean());
    };
    let news = baseline.news(outcomes);
    for line in &news {
        warn(format_args!("not in the baseline: {line}"));
    }
    for id in baseline.mended(outcomes) {
        warn(format_args!("in the baseline, but passes now: {id}"));
    }
    verdict(has_judged && news.is_empty())
}
