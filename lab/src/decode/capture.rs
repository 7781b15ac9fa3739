//! Prints every packet of a capture, layer by layer.

use super::Printer;
use crate::input::{Entry, Onlooker, read_capture};
use crate::output::{fields, warn};
use etcs_protocol::language::Context;
use etcs_protocol::{Finding, Gravity};
use serde_json::Value;
use std::io::{self, Read, Write};
use std::ops::ControlFlow;

impl<W: Write> Printer<W> {
    /// Decodes every EuroRadio connection in a capture.
    pub fn capture(&mut self, input: impl Read, onlooker: Onlooker) -> io::Result<bool> {
        let mut written = Ok(());
        let mut entries = 0u64;
        let read = read_capture(input, onlooker, |entry| {
            entries += 1;
            written = self.entry(&entry);
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        written?;
        match read {
            Err(error) => self.problem(error)?,
            Ok(()) if entries == 0 => warn(format_args!(
                "{}: the capture holds no EuroRadio packets",
                self.name
            )),
            Ok(()) => {}
        }
        self.out.flush().map(|()| self.good)
    }

    /// Shows what is wrong with the packet or message by itself; `etcs check` judges the dialogue.
    fn entry(&mut self, entry: &Entry) -> io::Result<()> {
        let refused = |finding: &Finding| {
            finding.gravity == Gravity::Fatal && finding.clause.starts_with("Subset-")
        };
        let own = entry
            .reading
            .as_ref()
            .map(|reading| reading.validate(Context::default()))
            .unwrap_or_default();
        let findings: Vec<Finding> = entry
            .findings
            .iter()
            .filter(|finding| refused(finding) || own.contains(finding))
            .cloned()
            .collect();
        match (&entry.reading, self.json) {
            (Some(reading), true) => {
                let mut object = fields::to_json(reading, &findings);
                let (from, to) = entry.ends();
                let context = [
                    ("time", entry.timestamp()),
                    ("from", from.to_string()),
                    ("to", to.to_string()),
                    ("system_version", reading.version.to_string()),
                ];
                object.extend(context.map(|(key, value)| (key.into(), value.into())));
                if let Some(frame) = &entry.frame {
                    object.insert("ale".into(), frame.to_json());
                }
                writeln!(self.out, "{}", Value::Object(object))?;
            }
            (None, true) => {}
            (_, false) if entry.frame.is_none() && findings.len() < entry.findings.len() => {}
            (reading, false) => {
                writeln!(self.out, "{}", entry.headline())?;
                for line in entry.frame.iter().flat_map(|frame| frame.layers()) {
                    writeln!(self.out, "  {line}")?;
                }
                let table = reading
                    .as_ref()
                    .map(|reading| fields::table(reading, &findings))
                    .unwrap_or_default();
                for line in table.lines() {
                    writeln!(self.out, "  {line}")?;
                }
                writeln!(self.out)?;
            }
        }
        let unreadable = entry
            .reading
            .as_ref()
            .and_then(|reading| reading.message.as_ref().err())
            .map(ToString::to_string);
        let mut problems = findings
            .iter()
            .filter(|finding| refused(finding))
            .map(ToString::to_string)
            .chain(unreadable);
        problems
            .try_for_each(|problem| self.problem(format_args!("{}: {problem}", entry.headline())))
    }
}
