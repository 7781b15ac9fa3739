//! Events on standard output.

use crate::output::{Consumer, append::Append};
use etcs_link::{Event, Record};
use etcs_protocol::Kind;
use etcs_protocol::language::write_event_line;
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
    clock: Clock,
    /// Kept between batches for its room.
    text: String,
}

/// The time of day to the millisecond, which many events of a busy link share.
#[derive(Debug, Default)]
struct Clock {
    shown: Option<(u64, u32)>,
    stamp: String,
}

impl Clock {
    fn show(&mut self, time: Duration) -> &str {
        let millisecond = Some((time.as_secs(), time.subsec_millis()));
        if self.shown != millisecond {
            self.shown = millisecond;
            self.stamp = etcs_link::timestamp(time);
        }
        self.stamp.get(11..23).unwrap_or_default()
    }
}

impl Terminal {
    /// A terminal that has printed nothing. A `quiet` one leaves out messages.
    pub fn new(style: Style, quiet: bool) -> Self {
        Self {
            style,
            quiet,
            start: None,
            clock: Clock::default(),
            text: String::new(),
        }
    }

    fn line(&mut self, record: &Record) {
        let out = &mut self.text;
        match self.style {
            Style::Json => return out.display(record.to_json()).push('\n'),
            Style::Text => out.text(self.clock.show(record.time)).push(' '),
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
                out.display(format_args!("{:6.3}  {end:<8} | ", since.as_secs_f64()));
            }
        }
        let start = out.len();
        match &record.event {
            // The same as `Display` gives, but without its cost for nearly every event of a busy link.
            Event::Message {
                peer,
                sent,
                bytes,
                version,
            } => {
                if peer.kind() == Kind::ENGINE {
                    out.number(peer.number());
                } else {
                    out.display(peer);
                }
                out.text(if *sent { " sent " } else { " received " });
                write_event_line(bytes, *version, out);
            }
            other => {
                out.display(other);
            }
        }
        out.printable_from(start).push('\n');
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
        for chunk in records.chunks(1024) {
            self.text.clear();
            for record in chunk {
                self.line(record);
            }
            std::io::stdout().write_all(self.text.as_bytes())?;
        }
        std::io::stdout().flush()
    }
}
