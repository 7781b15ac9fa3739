//! Prints every packet of a capture, layer by layer.

use super::Printer;
use crate::input::{Entry, Onlooker, read_and_account};
use crate::output::{append::Append, fields, warn};
use etcs_protocol::language::{Context, Reading};
use etcs_protocol::{Finding, Gravity};
use std::io::{self, Read, Write};
use std::ops::ControlFlow;

/// This much text is gathered for one write, which then passes the smaller buffers by.
const CHUNK: usize = 1 << 16;

impl<W: Write> Printer<W> {
    /// Decodes every EuroRadio connection in a capture.
    pub fn capture(&mut self, input: impl Read, onlooker: Onlooker) -> io::Result<bool> {
        let mut written = Ok(());
        let mut entries = 0u64;
        let mut text = String::new();
        let account = read_and_account(input, onlooker, |entry| {
            entries += 1;
            written = self.entry(&entry, &mut text);
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        written?;
        self.pass_on(&mut text)?;
        self.out.flush()?;
        for remark in account.remarks() {
            warn(format_args!("{}: {remark}", self.name));
        }
        for problem in account.problems() {
            self.problem(problem)?;
        }
        if entries == 0 && self.good {
            warn(format_args!(
                "{}: the capture holds no EuroRadio packets",
                self.name
            ));
        }
        self.out.flush().map(|()| self.good)
    }

    fn pass_on(&mut self, text: &mut String) -> io::Result<()> {
        let written = self.out.write_all(text.as_bytes());
        text.clear();
        written
    }

    fn entry(&mut self, entry: &Entry, text: &mut String) -> io::Result<()> {
        let findings = own_findings(entry);
        match (&entry.reading, self.json) {
            (Some(reading), true) => write_json(entry, reading, &findings, text),
            (None, true) => {}
            (_, false) if entry.frame.is_none() && findings.len() < entry.findings.len() => {}
            (_, false) => write_text(entry, &findings, text),
        }
        let unreadable = entry
            .reading
            .as_ref()
            .and_then(|reading| reading.message.as_ref().err())
            .map(ToString::to_string);
        let problems = findings
            .iter()
            .filter(|finding| is_refusal(finding))
            .map(ToString::to_string)
            .chain(unreadable);
        for problem in problems {
            // A problem is told after the packet that has it.
            self.pass_on(text)?;
            self.problem(format_args!("{}: {problem}", entry.headline()))?;
        }
        if text.len() >= CHUNK {
            self.pass_on(text)?;
        }
        Ok(())
    }
}

/// Whether a layer below the message refuses the packet for this.
fn is_refusal(finding: &Finding) -> bool {
    finding.gravity == Gravity::Fatal && finding.clause.starts_with("Subset-")
}

/// What is wrong with the packet or message by itself; `etcs check` judges the dialogue.
fn own_findings(entry: &Entry) -> Vec<Finding> {
    // The dialogue has validated the message. Only its findings, which are rare, need sorting.
    if entry.findings.is_empty() {
        return Vec::new();
    }
    let own = entry
        .reading
        .as_ref()
        .map(|reading| reading.validate(Context::default()))
        .unwrap_or_default();
    entry
        .findings
        .iter()
        .filter(|finding| is_refusal(finding) || own.contains(finding))
        .cloned()
        .collect()
}

fn write_text(entry: &Entry, findings: &[Finding], out: &mut String) {
    const MARGIN: usize = 2;
    entry.write_headline(out);
    out.push('\n');
    if let Some(frame) = &entry.frame {
        frame.write_layers(MARGIN, out);
    }
    if let Some(reading) = &entry.reading {
        fields::write_table(reading, findings, MARGIN, out);
    }
    out.push('\n');
}

fn write_json(entry: &Entry, reading: &Reading, findings: &[Finding], out: &mut String) {
    let (from, to) = entry.ends();
    fields::write_members(reading, findings, out.text("{"));
    out.text(r#","time":""#).text(&entry.timestamp());
    out.text(r#"","from":""#).display(from);
    out.text(r#"","to":""#).display(to);
    out.text(r#"","system_version":""#)
        .display(reading.version)
        .push('"');
    if let Some(frame) = &entry.frame {
        frame.write_json(out.text(r#","ale":"#));
    }
    out.text("}\n");
}
