//! The work of `etcs decode` and `etcs encode`: a bad line is reported, and the rest goes on.

mod capture;
mod hex_list;
mod juridical;
mod paste;
mod subject;
mod telegram;

pub use hex_list::why_unreadable;
pub use paste::is_paste;
pub use subject::Subject;

use crate::output::{fields, warn};
use etcs_link::files::{FILE_BYTES, Lines};
use etcs_protocol::language::text;
use etcs_protocol::{Version, hex};
use std::io::{self, BufRead, BufWriter, Write};

/// Prints results to `out` and problems to standard error. Each method says whether all went well.
pub struct Printer<W: Write> {
    name: String,
    json: bool,
    out: BufWriter<W>,
    good: bool,
    subject: Option<Subject>,
}

impl<W: Write> Printer<W> {
    /// `name` is the input's, for errors.
    pub fn new(name: &str, json: bool, out: W) -> Self {
        Self {
            name: name.into(),
            json,
            out: BufWriter::new(out),
            good: true,
            subject: None,
        }
    }

    /// Says what [`Self::hex`] and [`Self::encode`] are given, so that they need not tell.
    #[must_use]
    pub fn with_subject(self, subject: Option<Subject>) -> Self {
        Self { subject, ..self }
    }

    fn problem(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        self.out.flush()?;
        self.good = false;
        warn(format_args!("{}: {text}", self.name));
        Ok(())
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
                (Ok(line), None) => match self.subject {
                    Some(Subject::Telegram(medium)) => {
                        (number, text::encode_telegram(&line, medium, version))
                    }
                    _ => (number, text::encode(&line, version)),
                },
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
