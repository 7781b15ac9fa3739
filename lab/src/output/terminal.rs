//! Events on standard output.

use crate::output::Consumer;
use etcs_link::{Event, Record, printable};
use etcs_protocol::Kind;
use std::io::Write;
use std::time::Duration;

/// How events are printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// A readable line with the time of day.
    Text,
    /// One JSON object a line.
    Json,
    /// A readable line with the time since the first event, and the end that it comes from.
    Story,
}

/// Prints one line an event.
#[derive(Debug)]
pub struct Terminal {
    style: Style,
    quiet: bool,
    start: Option<Duration>,
}

impl Terminal {
    /// A terminal that has printed nothing. A `quiet` one leaves out messages.
    pub fn new(style: Style, quiet: bool) -> Self {
        Self {
            style,
            quiet,
            start: None,
        }
    }

    fn line(&mut self, record: &Record, out: &mut Vec<u8>) -> std::io::Result<()> {
        let text = || printable(&record.event.to_string());
        match self.style {
            Style::Json => writeln!(out, "{}", record.to_json()),
            Style::Text => {
                writeln!(
                    out,
                    "{} {}",
                    etcs_link::timestamp(record.time)
                        .get(11..23)
                        .unwrap_or_default(),
                    text()
                )
            }
            Style::Story => {
                let since = record
                    .time
                    .saturating_sub(*self.start.get_or_insert(record.time));
                let end = format!(
                    "{} {}",
                    if record.local.kind() == Kind::ENGINE {
                        "obu"
                    } else {
                        "rbc"
                    },
                    record.local
                );
                writeln!(out, "{:6.3}  {end:<8} | {}", since.as_secs_f64(), text())
            }
        }
    }
}

impl Consumer for Terminal {
    fn name(&self) -> String {
        "standard output".into()
    }

    fn filter(&self) -> fn(&Event) -> bool {
        if self.quiet {
            |event| !matches!(event, Event::Traffic { .. } | Event::Message { .. })
        } else {
            |event| !matches!(event, Event::Traffic { .. })
        }
    }

    fn consume(&mut self, records: &[Record]) -> std::io::Result<()> {
        let mut text = Vec::new();
        for chunk in records.chunks(256) {
            text.clear();
            chunk
                .iter()
                .try_for_each(|record| self.line(record, &mut text))?;
            std::io::stdout().write_all(&text)?;
        }
        std::io::stdout().flush()
    }
}
