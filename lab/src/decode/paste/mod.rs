//! Turns lines as people paste them into octets.
//!
//! A line is tried in each notation, plain hex first, and a length or a checksum confirms one.
//! Where none does, the result says what was assumed.

mod dump;
pub(super) mod layers;
mod log_line;
mod notation;

use super::subject::Subject;
use dump::{Dump, MOST_OCTETS, Row};
use etcs_protocol::hex;

/// Octets, or why a line has none.
pub(super) struct Item {
    pub(super) line: usize,
    pub(super) bytes: Result<Vec<u8>, String>,
    /// How the text was read, where that is not plain.
    pub(super) note: Option<String>,
}

/// Something that may go on in the next line.
enum Open {
    Dump(Dump),
    /// The first line of an array, and its elements so far.
    Array(usize, String),
    /// The start of a message that may have been wrapped.
    Wrapped(Vec<(usize, String)>),
}

/// Takes lines, and gives items once they are whole.
pub(super) struct Gatherer {
    subject: Option<Subject>,
    open: Option<Open>,
    ready: Vec<Item>,
    /// Whether the last item was a telegram, whose fill may have been wrapped.
    after_telegram: bool,
}

/// Whether `text` is one line whose octets a length or a checksum confirms.
pub fn is_paste(text: &str) -> bool {
    readings(text, &notation::code(text))
        .any(|(bytes, _)| layers::confirmed(&bytes, None).is_some())
}

/// The octets in each notation that takes the whole line, with the notation's name where another
/// could have been meant. `code` is the line without comments.
fn readings<'a>(
    line: &'a str,
    code: &'a str,
) -> impl Iterator<Item = (Vec<u8>, Option<&'static str>)> + 'a {
    type Notation = fn(&str) -> Option<Vec<u8>>;
    let notations: [(Notation, &str, _); 8] = [
        (notation::bits, code, Some("bits")),
        (
            notation::unpadded,
            code,
            Some("hex octets without leading zeros"),
        ),
        (|text| hex::decode(text).ok(), code, None),
        (notation::array, code, None),
        (notation::literal, line, None),
        (notation::decimal, code, Some("decimal octets")),
        (notation::base64, line, Some("base64")),
        (notation::base64, code, Some("base64")),
    ];
    notations.into_iter().filter_map(|(read, text, name)| {
        Some((read(text).filter(|bytes| !bytes.is_empty())?, name))
    })
}

impl Gatherer {
    pub(super) fn new(subject: Option<Subject>) -> Self {
        Self {
            subject,
            open: None,
            ready: Vec::new(),
            after_telegram: false,
        }
    }

    /// The items that are whole with this line.
    pub(super) fn push(&mut self, number: usize, line: Result<String, String>) -> Vec<Item> {
        match line {
            Ok(line) if self.goes_on(number, &line) => {}
            Ok(line) => {
                self.close();
                self.begin(number, line);
            }
            Err(cause) => {
                self.close();
                self.give(number, Err(cause), None);
            }
        }
        std::mem::take(&mut self.ready)
    }

    /// What is left at the end of the input.
    pub(super) fn finish(mut self) -> Vec<Item> {
        self.close();
        self.ready
    }

    fn give(&mut self, line: usize, bytes: Result<Vec<u8>, String>, note: Option<String>) {
        let is_telegram = |bytes: &Vec<u8>| {
            matches!(
                layers::confirmed(bytes, self.subject),
                Some(layers::Layer::Telegram(_))
            )
        };
        self.after_telegram = bytes.as_ref().is_ok_and(is_telegram);
        self.ready.push(Item { line, bytes, note });
    }

    fn fits(&self, bytes: &[u8]) -> bool {
        layers::confirmed(bytes, self.subject).is_some()
    }

    fn confirmed(&self, line: &str, code: &str) -> Option<Vec<u8>> {
        readings(line, code)
            .map(|(bytes, _)| bytes)
            .find(|bytes| self.fits(bytes))
    }

    fn is_unfinished(&self, line: &str, code: &str) -> bool {
        // Tools wrap at 8 octets or more.
        readings(line, code)
            .any(|(bytes, _)| bytes.len() >= 8 && layers::is_unfinished(&bytes, self.subject))
    }

    /// Adds the line to what is open, if it belongs there.
    fn goes_on(&mut self, number: usize, line: &str) -> bool {
        let code = notation::code(line);
        match &mut self.open {
            None => false,
            Some(Open::Dump(dump)) if line.trim() == "*" => {
                dump.repeats = true;
                true
            }
            Some(Open::Dump(dump)) => {
                let row = Row::parse(line).filter(|row| dump.continues(row));
                row.map(|row| dump.add(number, row)).is_some()
            }
            Some(Open::Array(first, text)) => {
                let (inside, closed) = code
                    .split_once(['}', ']'])
                    .map_or((&*code, false), |(inside, _)| (inside, true));
                if notation::elements(inside).is_none() || text.len() > 8 * MOST_OCTETS {
                    return false;
                }
                text.extend([" ", inside]);
                if closed {
                    let first = *first;
                    let bytes = notation::elements(text).filter(|bytes| !bytes.is_empty());
                    self.open = None;
                    self.give(
                        first,
                        bytes.ok_or_else(|| "the array is empty".into()),
                        None,
                    );
                }
                true
            }
            Some(Open::Wrapped(lines)) => {
                let first = lines.first().map_or(number, |(first, _)| *first);
                let all = || lines.iter().map(|(_, line)| line.as_str()).chain([line]);
                let joined = all().map(str::trim).collect::<Vec<_>>().join(
                    if line.trim_start().starts_with("\\x") {
                        ""
                    } else {
                        " "
                    },
                );
                let joined_code = all().map(notation::code).collect::<Vec<_>>().join(" ");
                if line.trim().is_empty()
                    || joined.len() > MOST_OCTETS
                    || self.confirmed(line, &code).is_some()
                {
                    return false;
                }
                if let Some(bytes) = self.confirmed(&joined, &joined_code) {
                    self.open = None;
                    self.give(
                        first,
                        Ok(bytes),
                        Some("read together with the lines after it, which complete it".into()),
                    );
                    return true;
                }
                // No message takes more lines than this at 8 octets each.
                let goes_on = number - first < 130 && self.is_unfinished(&joined, &joined_code);
                if goes_on && let Some(Open::Wrapped(lines)) = &mut self.open {
                    lines.push((number, line.into()));
                }
                goes_on
            }
        }
    }

    fn begin(&mut self, number: usize, line: String) {
        let code = notation::code(&line);
        let text = code.trim();
        // `xxd -i` ends with the length of its array.
        if text.is_empty() || (text.starts_with("unsigned int ") && text.contains("_len = ")) {
            return;
        }
        if self.after_telegram && is_fill(text) {
            return;
        }
        let opened = code.rsplit_once(['{', '[']).map(|(_, inside)| inside);
        if let Some(bytes) = self.confirmed(&line, &code) {
            self.give(number, Ok(bytes), None);
        } else if let Some(row) = Row::parse(&line).filter(Row::starts) {
            self.open = Some(Open::Dump(Dump::new(number, row)));
        } else if let Some(inside) = opened.filter(|inside| notation::elements(inside).is_some())
            && notation::literal(&line).is_none()
        {
            self.open = Some(Open::Array(number, inside.into()));
        } else if !log_line::has_clock(&line)
            && self.is_unfinished(&line, &code)
            && log_line::search(&code, self.subject).confirmed.is_empty()
        {
            self.open = Some(Open::Wrapped(vec![(number, line)]));
        } else {
            self.single(number, &line);
        }
    }

    fn close(&mut self) {
        match self.open.take() {
            None => {}
            Some(Open::Dump(dump)) => self.dump(dump),
            Some(Open::Array(first, _)) => {
                let cause = "the array has no end, or an element that is no octet";
                self.give(first, Err(cause.into()), None);
            }
            Some(Open::Wrapped(lines)) => {
                for (number, line) in lines {
                    self.single(number, &line);
                }
            }
        }
    }

    fn dump(&mut self, dump: Dump) {
        if let Some((line, cause)) = dump.error {
            return self.give(line, Err(cause), None);
        }
        if dump.repeats {
            return self.give(
                dump.line,
                Err("no offset says how many rows the dump's * stands for".into()),
                None,
            );
        }
        let (bytes, note) = if dump.words && !self.fits(&dump.bytes) {
            (
                dump.swapped(),
                Some("taken as hexdump's 16-bit words, low octet first".into()),
            )
        } else {
            let note = format!(
                "the dump starts at offset {:#x}, so rows may be missing",
                dump.start
            );
            let whole = dump.start == 0 || self.fits(&dump.bytes);
            (dump.bytes, (!whole).then_some(note))
        };
        if self.fits(&bytes) || !layers::is_message_chain(&bytes) {
            return self.give(dump.line, Ok(bytes), note);
        }
        let mut rest = bytes.as_slice();
        while let Some((message, after)) =
            layers::declared(rest).and_then(|size| rest.split_at_checked(size))
        {
            self.give(dump.line, Ok(message.into()), note.clone());
            rest = after;
        }
    }

    /// A line by itself that no notation confirms as a whole.
    fn single(&mut self, number: usize, line: &str) {
        let code = notation::code(line);
        if code.trim().is_empty() {
            return;
        }
        let plain = hex::decode(&code);
        let is_log = log_line::has_clock(line) && log_line::has_clock(&format!("{code} -"));
        // In a log, `#` and `;` may stand before the octets.
        let mut found = log_line::search(&code, self.subject);
        if found.confirmed.is_empty() && found.doubtful.is_empty() && is_log {
            found = log_line::search(line, self.subject);
        }
        if !found.confirmed.is_empty() {
            for bytes in found.confirmed {
                let note = "the words around the octets are not read, here and in lines like it";
                self.give(number, Ok(bytes), Some(note.into()));
            }
            for bytes in found.doubtful.iter().filter(|bytes| bytes.len() >= 10) {
                let cause = format!(
                    "{} more octets are not read, since no length confirms them",
                    bytes.len()
                );
                self.give(number, Err(cause), None);
            }
            return;
        }
        if is_log {
            let bytes = match <[_; 1]>::try_from(found.doubtful) {
                Ok([bytes]) => Ok(bytes),
                Err(_) => Err(
                    "the line has a time of day, but no octets that are clearly a message".into(),
                ),
            };
            let note = bytes.as_ref().ok().map(|bytes| {
                format!(
                    "taken as a log line with {} octets, which no length confirms",
                    bytes.len()
                )
            });
            return self.give(number, bytes, note);
        }
        if let Some(bytes) = notation::half_octet(code.trim_end())
            && matches!(layers::confirmed(&bytes, self.subject), Some(layers::Layer::Telegram(_)))
            // After a lost digit, the rest of a telegram is unlikely to be read to its end.
            && plain.is_err()
        {
            return self.give(
                number,
                Ok(bytes),
                Some("the last half octet is filled with ones".into()),
            );
        }
        // A slip in hex is often good base64, so that needs a likely start.
        let likely = |(bytes, name): &(Vec<u8>, Option<&str>)| match name {
            Some("base64") => {
                bytes.len() >= 7 && layers::starts_message(bytes) && !code.trim().contains(' ')
            }
            Some("decimal octets") => false,
            _ => true,
        };
        match readings(line, &code).find(likely) {
            Some((bytes, name)) => {
                let note = name.map(|name| format!("taken as {name}, which no length confirms"));
                self.give(number, Ok(bytes), note);
            }
            None if plain.as_ref().is_ok_and(Vec::is_empty) => {}
            None => self.give(number, plain, None),
        }
    }
}

/// Whether a line is nothing but the ones that fill a telegram, up to its last octet.
fn is_fill(code: &str) -> bool {
    hex::decode(code).is_ok_and(|bytes| {
        bytes.split_last().is_some_and(|(last, rest)| {
            last >> 6 == 3
                && last.leading_ones() + last.trailing_zeros() == 8
                && rest.iter().all(|&byte| byte == 0xff)
        })
    })
}
