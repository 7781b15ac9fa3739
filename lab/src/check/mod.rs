//! The work of `etcs check`.

mod grouping;

pub(crate) use grouping::gist;
pub use grouping::{Group, Groups};

use crate::input::Entry;
pub use crate::input::Recording;
use crate::input::juridical::Form;
use crate::output::warn;
use etcs_link::printable;
use etcs_protocol::Finding;
use etcs_protocol::safety::Mti;
use serde_json::{Value, json};
use std::io::{self, BufRead, Write};

fn to_json(entry: &Entry, finding: &Finding) -> Value {
    let (from, to) = entry.ends();
    json!({
        "time": entry.timestamp(),
        "event": "finding",
        "peer": from.to_string(),
        "to": to.to_string(),
        "clause": finding.clause,
        "text": finding.text,
        "nid_message": entry.reading.as_ref().and_then(|reading| reading.number()),
    })
}

/// Whether a handshake has succeeded. A link between RBCs has data, but no radio messages.
fn shows_a_connection(entry: &Entry) -> bool {
    let mti = entry.frame.as_ref().and_then(|frame| frame.mti);
    entry.reading.is_some() || matches!(mti, Some(Mti::Ar | Mti::Dt))
}

impl<R: BufRead> Recording<R> {
    /// Prints each finding, and says whether there were none and all could be read.
    pub fn check(self, json: bool, out: impl Write) -> io::Result<bool> {
        self.check_as(Form::CaptureOrLog, json, out)
    }

    /// Gives `each` the object that `etcs check --json` prints for each finding, and says whether
    /// all of the input was judged. An error from `each` ends the reading.
    ///
    /// A recording with neither a message nor a finding counts as unjudged, because the caller
    /// does not see the "in 0 messages" that the program prints.
    pub fn judge(
        self,
        is_juridical: bool,
        mut each: impl FnMut(Value) -> io::Result<()>,
    ) -> io::Result<bool> {
        let form = if is_juridical {
            Form::Juridical
        } else {
            Form::CaptureOrLog
        };
        let name = self.name.clone();
        let mut has_judged = false;
        let whole = self.read_as(form, |entry| {
            has_judged |= entry.reading.is_some() || !entry.findings.is_empty();
            let mut findings = entry.findings.iter();
            findings.try_for_each(|finding| each(to_json(&entry, finding)))
        })?;
        if whole && !has_judged {
            warn(format_args!("{name}: it holds no radio message"));
        }
        Ok(whole && has_judged)
    }

    pub(crate) fn check_as(self, form: Form, json: bool, out: impl Write) -> io::Result<bool> {
        let mut out = io::BufWriter::new(out);
        let mut messages = 0u64;
        let mut findings = 0u64;
        let mut groups = Groups::default();
        let mut headlines = Vec::new();
        let name = self.name.clone();
        let mut has_come_up = form != Form::CaptureOrLog;
        let whole = self.read_as(form, |entry| {
            messages += u64::from(entry.reading.is_some());
            findings += entry.findings.len() as u64;
            has_come_up |= shows_a_connection(&entry);
            for finding in &entry.findings {
                if json {
                    writeln!(out, "{}", to_json(&entry, finding))?;
                } else if groups.add_of(&entry.ends().0.to_string(), finding) {
                    headlines.push(entry.headline());
                }
            }
            Ok(())
        })?;
        if whole && !has_come_up {
            warn(format_args!(
                "{name}: no safe connection came up, so there is no dialogue to judge"
            ));
        }
        for (headline, group) in headlines.iter().zip(groups.all()) {
            let text = printable(&group.first.to_string());
            match group.count {
                1 => writeln!(out, "{headline}\n  {text}")?,
                count => writeln!(
                    out,
                    "{headline}\n  {text} ({count} times; this is the first)"
                )?,
            }
        }
        if !json {
            let plural = |count| if count == 1 { "" } else { "s" };
            writeln!(
                out,
                "{findings} finding{} in {messages} message{}",
                plural(findings),
                plural(messages)
            )?;
        }
        out.flush().map(|()| whole && has_come_up && findings == 0)
    }
}
