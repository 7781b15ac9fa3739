//! The work of `etcs decode` and `etcs encode`: a bad line is reported, and the rest goes on.

use crate::input::{Entry, Onlooker, read_capture};
use crate::output::{fields, warn};
use etcs_link::files::{FILE_BYTES, Lines};
use etcs_protocol::language::{Context, Reading, text};
use etcs_protocol::{Finding, Gravity, Version, hex};
use serde_json::Value;
use std::io::{self, BufRead, BufWriter, Read, Write};
use std::ops::ControlFlow;

/// Prints results to `out` and problems to standard error. Each method says whether all went well.
pub struct Printer<W: Write> {
    name: String,
    json: bool,
    out: BufWriter<W>,
    good: bool,
}

impl<W: Write> Printer<W> {
    /// `name` is the input's, for errors.
    pub fn new(name: &str, json: bool, out: W) -> Self {
        Self {
            name: name.into(),
            json,
            out: BufWriter::new(out),
            good: true,
        }
    }

    fn problem(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        self.out.flush()?;
        self.good = false;
        warn(format_args!("{}: {text}", self.name));
        Ok(())
    }

    /// Decodes one message a line. `#`, `//` and `;` start a comment.
    pub fn hex(&mut self, lines: Lines<impl BufRead>, version: Version) -> io::Result<bool> {
        for line in lines {
            let (number, line) = line?;
            let bytes = line.and_then(|line| {
                hex::decode(
                    line.split(['#', ';'])
                        .next()
                        .and_then(|code| code.split("//").next())
                        .unwrap_or_default(),
                )
            });
            let error = match bytes {
                Ok(bytes) if bytes.is_empty() => None,
                Ok(bytes) => {
                    let reading = Reading::new(&bytes, version);
                    let findings = reading.validate(Context::default());
                    if self.json {
                        writeln!(
                            self.out,
                            "{}",
                            Value::Object(fields::to_json(&reading, &findings))
                        )?
                    } else {
                        writeln!(self.out, "{}", fields::table(&reading, &findings))?
                    }
                    reading
                        .message
                        .err()
                        .map(|error| format!("{error} (read as system version {version})"))
                }
                Err(error) if self.json => writeln!(
                    self.out,
                    "{}",
                    serde_json::json!({"line": number, "error": error, "fields": []})
                )
                .map(|()| Some(error))?,
                Err(error) => Some(error),
            };
            if let Some(error) = error {
                self.problem(format_args!("line {number}: {error}"))?;
            }
            // Someone may be typing.
            self.out.flush()?;
        }
        Ok(self.good)
    }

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

    /// Encodes one message a line. A JSON object may run over several, as `jq` prints it.
    pub fn encode(&mut self, lines: Lines<impl BufRead>, version: Version) -> io::Result<bool> {
        let mut open: Option<(usize, String)> = None;
        for line in lines {
            let (number, line) = line?;
            let (number, result) = match (line, open.take()) {
                (Err(error), _) => (number, Err(error)),
                (Ok(line), None)
                    if line.trim().is_empty() || line.trim_start().starts_with('#') =>
                {
                    continue;
                }
                (Ok(line), None) if line.trim() == "{" => {
                    open = Some((number, line));
                    continue;
                }
                (Ok(line), Some((first, text)))
                    if !line.starts_with('}') && text.len() < FILE_BYTES =>
                {
                    open = Some((first, text + &line));
                    continue;
                }
                (Ok(line), Some((first, text))) => (first, from_json(&(text + &line), version)),
                (Ok(line), None) if line.trim_start().starts_with('{') => {
                    (number, from_json(&line, version))
                }
                (Ok(line), None) => (number, text::encode(&line, version)),
            };
            match result {
                Ok(bytes) => {
                    writeln!(self.out, "{}", hex::encode(&bytes)).and_then(|()| self.out.flush())?
                }
                Err(error) => self.problem(format_args!("line {number}: {error}"))?,
            }
        }
        if let Some((first, _)) = open {
            self.problem(format_args!("line {first}: the JSON object has no end"))?;
        }
        Ok(self.good)
    }
}

fn from_json(text: &str, version: Version) -> Result<Vec<u8>, String> {
    fields::from_json(
        &serde_json::from_str(text).map_err(|error| format!("not JSON: {error}"))?,
        version,
    )
}
