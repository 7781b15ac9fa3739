//! Prints juridical records (Subset-027), each with the message that it carries.

use super::{Printer, telegram};
use crate::input::juridical::{
    MOST_DIALOGUES, Place, Records, assumed_version, check_length, starts_session,
};
use crate::output::fields;
use etcs_link::{printable, timestamp};
use etcs_protocol::juridical::{Content, Field, Reading, Record};
use etcs_protocol::language::{self, Context, Medium, Telegram};
use etcs_protocol::{Dialogue, EtcsId, Time, Timers, Version, hex};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{self, Read, Write};

/// Follows each dialogue, only to know the version by which its messages read.
struct Versions {
    told: Version,
    dialogues: HashMap<(EtcsId, EtcsId), Dialogue>,
}

impl Versions {
    fn read(&mut self, record: &Record) -> Option<language::Reading> {
        let Content::Radio(peer, direction, message) = &record.content else {
            return None;
        };
        let pair = (record.engine, *peer);
        if self.dialogues.len() >= MOST_DIALOGUES {
            self.dialogues.clear();
        } else if starts_session(message) {
            self.dialogues.remove(&pair);
        }
        let joined = || Dialogue::joined(assumed_version(record, self.told));
        let dialogue = self.dialogues.entry(pair).or_insert_with(joined);
        Some(
            dialogue
                .hear(Time::ZERO, *direction, message, &Timers::default())
                .reading,
        )
    }
}

/// Content that is shown as hex, and what it is called.
fn octets(content: &Content) -> Option<(&'static str, String)> {
    match content {
        Content::Balise(octets) | Content::Loop(octets) => Some(("telegram", hex::encode(octets))),
        Content::Other(_, octets) => Some(("data", hex::encode(octets))),
        _ => None,
    }
}

/// What a record 6 or 7 carries.
fn telegram_in(content: &Content) -> Option<Telegram> {
    match content {
        Content::Balise(octets) => Some(Telegram::new(octets, Medium::Balise)),
        Content::Loop(octets) => Some(Telegram::new(octets, Medium::Loop)),
        _ => None,
    }
}

fn to_json(place: Place, reading: &Reading, message: Option<&language::Reading>) -> Value {
    let field = |field: &Field| {
        let entries = [
            ("name", json!(field.name)),
            ("offset", json!(field.offset)),
            ("bits", json!(field.bits)),
            ("value", json!(field.value)),
        ];
        let meaning = field.meaning.as_ref().map(|text| ("meaning", json!(text)));
        entries.into_iter().chain(meaning).collect::<Value>()
    };
    let record = &reading.record;
    let mut entries = vec![
        ("record", json!(place.number)),
        ("octet", json!(place.octet)),
        ("nid_message", json!(record.number())),
        ("name", json!(reading.name())),
        ("edition", json!(reading.edition.to_string())),
        ("time", json!(record.time.map(timestamp))),
        ("engine", json!(record.engine.number())),
        ("fields", reading.fields.iter().map(field).collect()),
    ];
    if let Content::Radio(peer, ..) | Content::RadioError(peer, _) = &record.content {
        entries.push(("peer", json!(peer.to_string())));
    }
    if let Some(message) = message {
        let object = fields::to_json(message, &message.validate(Context::default()));
        entries.push(("system_version", json!(message.version.to_string())));
        entries.push(("message", Value::Object(object)));
    }
    entries.extend(octets(&record.content).map(|(key, hex)| (key, json!(hex))));
    let decoded = telegram_in(&record.content).map(|found| telegram::to_json(&found));
    entries.extend(decoded.map(|object| ("decoded", object)));
    entries.into_iter().collect()
}

impl<W: Write> Printer<W> {
    /// Decodes juridical records. `version` is for sessions whose message 32 is not among them.
    pub fn juridical(&mut self, input: impl Read, version: Version) -> io::Result<bool> {
        let mut versions = Versions {
            told: version,
            dialogues: HashMap::new(),
        };
        for (place, reading) in Records::new(input) {
            let problem = match reading {
                Ok(reading) => {
                    let message = versions.read(&reading.record);
                    if self.json {
                        writeln!(self.out, "{}", to_json(place, &reading, message.as_ref()))?;
                    } else {
                        self.juridical_table(place, &reading, message.as_ref())?;
                    }
                    message.and_then(|reading| {
                        let version = reading.version;
                        check_length(&reading.bytes).err().or_else(|| {
                            let error = reading.message.err()?;
                            Some(format!("{error} (read as system version {version})"))
                        })
                    })
                }
                Err(error) => {
                    if self.json {
                        let object = json!({"record": place.number, "octet": place.octet, "error": error, "fields": []});
                        writeln!(self.out, "{object}")?;
                    }
                    Some(error)
                }
            };
            if let Some(problem) = problem {
                self.problem(format_args!("{place}: {problem}"))?;
            }
        }
        self.out.flush().map(|()| self.good)
    }

    fn juridical_table(
        &mut self,
        place: Place,
        reading: &Reading,
        message: Option<&language::Reading>,
    ) -> io::Result<()> {
        let record = &reading.record;
        writeln!(
            self.out,
            "{} {}  {} {} ({place}, {})",
            record.time.map_or("time unknown".into(), timestamp),
            record.engine,
            record.number(),
            reading.name(),
            reading.edition
        )?;
        for field in &reading.fields {
            let value = field
                .value
                .map(|value| value.to_string())
                .unwrap_or_default();
            let meaning = printable(field.meaning.as_deref().unwrap_or_default());
            let row = format!(
                "{:>6}  {:<28} {value:>10}  {meaning}",
                field.offset, field.name
            );
            writeln!(self.out, "{}", row.trim_end())?;
        }
        if let Some((what, hex)) = octets(&record.content) {
            writeln!(self.out, "  {what} {hex}")?;
        }
        let table =
            message.map(|message| fields::table(message, &message.validate(Context::default())));
        let table =
            table.or_else(|| telegram_in(&record.content).map(|found| telegram::table(&found)));
        for line in table.unwrap_or_default().lines() {
            writeln!(self.out, "  {line}")?;
        }
        writeln!(self.out)
    }
}
