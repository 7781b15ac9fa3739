//! Events on standard output.

use crate::output::{Consumer, append::Append, fields, table};
use etcs_link::{ConnectionState, Event, Record};
use etcs_protocol::language::{Reading, write_event_line};
use etcs_protocol::{EtcsId, Kind};
use serde_json::Value;
use std::io::Write;
use std::sync::mpsc::SyncSender;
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
    /// A readable line with the time of day, for one who stands between the ends and names both.
    Between,
}

/// Prints one line an event.
#[derive(Debug)]
pub struct Terminal {
    style: Style,
    quiet: bool,
    has_fields: bool,
    has_tables: bool,
    has_colour: bool,
    /// Takes the text in place of standard output.
    screen: Option<SyncSender<String>>,
    start: Option<Duration>,
    clock: Clock,
    /// Kept between batches for its room.
    text: String,
}

const RED: &str = "\x1b[1;31m";
const GREEN: &str = "\x1b[32m";
const YELLOW: &str = "\x1b[33m";
const CYAN: &str = "\x1b[36m";
const PLAIN: &str = "\x1b[0m";

fn colour(event: &Event) -> Option<&'static str> {
    match event {
        Event::Finding { .. } | Event::Reaction { .. } | Event::Reply { reply: Err(_), .. } => {
            Some(RED)
        }
        Event::Connection {
            state: ConnectionState::Lost | ConnectionState::Failed,
            ..
        }
        | Event::Dropped { .. } => Some(YELLOW),
        Event::Connection { .. } | Event::Session { .. } => Some(GREEN),
        Event::Message { sent: true, .. } => Some(CYAN),
        _ => None,
    }
}

/// The object of the JSON log, with the `text` of an answer to `help` and, if asked, the
/// `fields` of a message.
fn json(record: &Record, has_fields: bool) -> Value {
    let mut json = record.to_json();
    let more = match &record.event {
        Event::Reply {
            reply: Ok(text @ Value::String(_)),
            ..
        } => Some(("text".into(), text.clone())),
        Event::Message { bytes, version, .. } if has_fields => {
            fields::to_json(&Reading::new(bytes, *version), &[]).remove_entry("fields")
        }
        _ => None,
    };
    if let Some(object) = json.as_object_mut() {
        object.extend(more);
    }
    json
}

fn write_name(id: EtcsId, out: &mut String) -> &mut String {
    if id.kind() == Kind::ENGINE {
        out.number(id.number())
    } else {
        out.display(id)
    }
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
            has_fields: false,
            has_tables: false,
            has_colour: false,
            screen: None,
            start: None,
            clock: Clock::default(),
            text: String::new(),
        }
    }

    /// Prints for a person at a terminal: `status` as tables, and events in colour if asked.
    #[must_use]
    pub fn for_person(mut self, has_colour: bool) -> Self {
        self.has_tables = true;
        self.has_colour = has_colour;
        self
    }

    /// Gives each message its fields.
    #[must_use]
    pub fn with_fields(mut self) -> Self {
        self.has_fields = true;
        self
    }

    /// Sends whole lines to `screen` instead of standard output, for one that also shows a prompt.
    #[must_use]
    pub fn through(mut self, screen: SyncSender<String>) -> Self {
        self.screen = Some(screen);
        self
    }

    fn line(&mut self, record: &Record) {
        let out = &mut self.text;
        match self.style {
            Style::Json => return out.display(json(record, self.has_fields)).push('\n'),
            Style::Text | Style::Between => out.text(self.clock.show(record.time)).push(' '),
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
        let colour = self.has_colour.then(|| colour(&record.event)).flatten();
        if let Some(colour) = colour {
            out.text(colour);
        }
        let start = out.len();
        let mut lines_below = Vec::new();
        match &record.event {
            // The same as `Display` gives, but without its cost for nearly every event of a busy link.
            Event::Message {
                peer,
                sent,
                bytes,
                version,
            } => {
                match (self.style, sent) {
                    (Style::Between, true) => {
                        out.display(format_args!("{} > {peer}  ", record.local))
                    }
                    (Style::Between, false) => {
                        out.display(format_args!("{peer} > {}  ", record.local))
                    }
                    (_, true) => write_name(*peer, out).text(" sent "),
                    (_, false) => write_name(*peer, out).text(" received "),
                };
                write_event_line(bytes, *version, out);
                if self.has_fields {
                    let table = fields::table(&Reading::new(bytes, *version), &[]);
                    // The event's own line is the heading.
                    lines_below = table.lines().skip(1).map(String::from).collect();
                }
            }
            Event::Connection { .. } | Event::Session { .. } if self.style == Style::Between => {
                let both = format!(" and {}: ", record.local);
                out.text(&record.event.to_string().replacen(' ', &both, 1));
            }
            Event::Reply {
                reply: Ok(Value::Object(status)),
                ..
            } if self.has_tables => {
                out.text("status");
                lines_below = table::status(status);
            }
            other => {
                out.display(other);
                if let Event::Reply {
                    reply: Ok(Value::String(help)),
                    ..
                } = other
                {
                    lines_below = help.lines().map(String::from).collect();
                }
            }
        }
        out.printable_from(start);
        if colour.is_some() {
            out.text(PLAIN);
        }
        out.push('\n');
        for line in lines_below {
            let start = out.len();
            if !line.is_empty() {
                out.text("  ").text(&line);
            }
            out.printable_from(start).push('\n');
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
        for chunk in records.chunks(1024) {
            self.text.clear();
            for record in chunk {
                self.line(record);
            }
            match &self.screen {
                Some(screen) => screen
                    .send(self.text.clone())
                    .map_err(|_| std::io::ErrorKind::BrokenPipe)?,
                None => std::io::stdout().write_all(self.text.as_bytes())?,
            }
        }
        std::io::stdout().flush()
    }
}
