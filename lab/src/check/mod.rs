//! The work of `etcs check`.

pub use crate::input::Recording;
use etcs_link::printable;
use serde_json::json;
use std::io::{self, BufRead, Write};

impl<R: BufRead> Recording<R> {
    /// Prints each finding, and says whether there were none and all could be read.
    pub fn check(self, json: bool, out: impl Write) -> io::Result<bool> {
        let (mut out, mut messages, mut findings) = (io::BufWriter::new(out), 0u64, 0u64);
        let whole = self.read(|entry| {
            messages += u64::from(entry.reading.is_some());
            findings += entry.findings.len() as u64;
            entry.findings.iter().try_for_each(|finding| {
                if !json {
                    return writeln!(out, "{}\n  {}", entry.headline(), printable(&finding.to_string()));
                }
                let (from, to) = entry.ends();
                let object = json!({
                    "time": entry.timestamp(), "event": "finding", "peer": from.to_string(), "to": to.to_string(),
                    "clause": finding.clause, "text": finding.text,
                    "nid_message": entry.reading.as_ref().and_then(|reading| reading.number()),
                });
                writeln!(out, "{object}")
            })
        })?;
        if !json {
            let plural = |count| if count == 1 { "" } else { "s" };
            writeln!(
                out,
                "{findings} finding{} in {messages} message{}",
                plural(findings),
                plural(messages)
            )?;
        }
        out.flush().map(|()| whole && findings == 0)
    }
}
