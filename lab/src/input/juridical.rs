//! From juridical records (Subset-027) to entries.
//!
//! Records show messages, but no connections. So each start of a session is taken as a new
//! connection, and nobody is blamed for what a lost connection would explain.

use super::sessions::{Pair, Sessions};
use super::{Entry, Onlooker, Recording};
use crate::output::warn;
use etcs_link::Peer;
use etcs_protocol::juridical::{self, Content, Record};
use etcs_protocol::language::{self, Context};
use etcs_protocol::{Direction, Finding, Time, Version};
use std::collections::HashMap;
use std::fmt;
use std::io::{self, BufRead, Read};

// The messages that open and close a session (Subset-026 8.5).
const SYSTEM_VERSION: u8 = 32;
const TRACK_INITIATION: u8 = 38;
const TERMINATION_ACK: u8 = 39;
const TRAIN_INITIATION: u8 = 155;

/// Past this many open dialogues, all are forgotten.
pub(crate) const MOST_DIALOGUES: usize = 10_000;
/// After this many bad records and no good one, a file holds something else.
const HOPELESS: u64 = 10;

/// Where a record is in its file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    /// From 1.
    pub(crate) number: u64,
    pub(crate) octet: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "record {} at octet {}", self.number, self.octet)
    }
}

/// Each record of a file, or why it cannot be read. An empty file gives one error.
pub(crate) struct Records<R> {
    input: io::BufReader<R>,
    next: Place,
    has_read_one: bool,
    has_ended: bool,
}

impl<R: Read> Records<R> {
    pub(crate) fn new(input: R) -> Self {
        Self {
            input: io::BufReader::new(input),
            next: Place {
                number: 1,
                octet: 0,
            },
            has_read_one: false,
            has_ended: false,
        }
    }

    fn fill(&mut self, bytes: &mut Vec<u8>, length: usize) -> Result<(), String> {
        let mut part = self
            .input
            .by_ref()
            .take(length.saturating_sub(bytes.len()) as u64);
        part.read_to_end(bytes)
            .map(drop)
            .map_err(|error| error.to_string())
    }

    /// Nothing marks the start of a record, so after an error here no other can be found.
    fn cut(&mut self) -> Result<Option<Vec<u8>>, String> {
        let mut bytes = Vec::new();
        self.fill(&mut bytes, 3)?;
        let start = match bytes.first_chunk() {
            Some(start) => *start,
            None if !bytes.is_empty() => {
                return Err("the file is cut off within its L_MESSAGE".into());
            }
            None if self.next.number == 1 => return Err("the file is empty".into()),
            None => return Ok(None),
        };
        if !self.has_read_one && self.next.number > HOPELESS {
            return Err("these seem to be no juridical records; the rest is not read".into());
        }
        let length =
            juridical::length(start).map_err(|cause| format!("{cause}; the rest is not read"))?;
        self.fill(&mut bytes, length)?;
        if bytes.len() < length {
            return Err(format!(
                "the file is cut off after {} of its {length} octets",
                bytes.len()
            ));
        }
        Ok(Some(bytes))
    }
}

impl<R: Read> Iterator for Records<R> {
    type Item = (Place, Result<juridical::Reading, String>);

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        let place = self.next;
        let bytes = self.cut();
        self.has_ended = !matches!(bytes, Ok(Some(_)));
        let reading = bytes.transpose()?.and_then(|bytes| {
            self.next.number += 1;
            self.next.octet += bytes.len() as u64;
            juridical::Reading::new(&bytes)
        });
        self.has_read_one |= reading.is_ok();
        Some((place, reading))
    }
}

/// The version of a session whose message 32 is not in the file. The header has the on-board's
/// version, whose Y need not be the trackside's, so it gives only X and the highest Y.
pub(crate) fn assumed_version(record: &Record, told: Version) -> Version {
    if told.major() == record.version.major() {
        told.min(record.version)
    } else {
        record.version
    }
}

/// Message 155, or the 38 that is long enough to have a `NID_LRBG`.
pub(crate) fn starts_session(message: &[u8]) -> bool {
    match message.first() {
        Some(&TRAIN_INITIATION) => true,
        Some(&TRACK_INITIATION) => message.len() > 7,
        _ => false,
    }
}

/// A message that does not fill its record may be the recorder's work as well as the sender's.
pub(crate) fn check_length(message: &[u8]) -> Result<(), String> {
    let &[_, high, low] = message.first_chunk().ok_or("it holds no whole message")?;
    match usize::from(u16::from_be_bytes([high, low]) >> 6) {
        length if length == message.len() => Ok(()),
        length => Err(format!(
            "its message has L_MESSAGE {length}, but the record holds {} octets of it",
            message.len()
        )),
    }
}

/// A version that explains a message which `assumed` does not.
fn better_version(message: &[u8], assumed: Version) -> Option<Version> {
    let fits = |version| {
        let reading = language::Reading::new(message, version);
        reading.message.is_ok() && reading.validate(Context::default()).is_empty()
    };
    if fits(assumed) {
        return None;
    }
    let all = Version::ALL.iter().copied();
    all.filter(|version| version.major() == assumed.major())
        .find(|&version| fits(version))
}

/// An answer that stays away, or a repetition out of step.
fn needs_the_connection(entry: &Entry, finding: &Finding) -> bool {
    match entry.reading {
        None => ["3.5.3.7", "3.5.5.2", "3.16.3.5.1"].contains(&&*finding.clause),
        Some(_) => finding.text.contains(" is repeated after "),
    }
}

struct Follower {
    sessions: Sessions,
    told: Version,
    /// The open dialogues, each with the version that is assumed until its message 32.
    open: HashMap<Pair, Option<Version>>,
    last: Time,
    /// Whether the last message had no time.
    is_timeless: bool,
}

impl Follower {
    fn new(mut onlooker: Onlooker) -> Self {
        // The records' headers tell more of the version than the messages could.
        onlooker.infers_version = false;
        Self {
            told: onlooker.version,
            sessions: Sessions::new(onlooker),
            open: HashMap::new(),
            last: Time::ZERO,
            is_timeless: false,
        }
    }

    fn follow(&mut self, reading: &juridical::Reading) -> Result<(), String> {
        let record = &reading.record;
        let time = record.time.unwrap_or(self.last);
        // The recorder's clock was set back.
        if time < std::mem::replace(&mut self.last, time) {
            self.sessions.blind_all();
        }
        let pair = |peer| (Peer::Id(record.engine), Peer::Id(peer));
        match &record.content {
            Content::Radio(peer, direction, message) => {
                self.message(record, pair(*peer), *direction, message)
            }
            Content::RadioError(peer, _) => {
                let cause = reading
                    .fields
                    .last()
                    .and_then(|field| field.meaning.as_deref());
                let label = format!("radio error: {}", cause.unwrap_or_default());
                let entry = Entry::new(time, pair(*peer), Direction::TrainToTrack, label);
                self.sessions.entries.push(entry);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn connect(&mut self, record: &Record, pair: Pair, message: &[u8]) {
        if starts_session(message) {
            self.disconnect(pair);
        }
        if !self.open.contains_key(&pair) {
            let version = assumed_version(record, self.told);
            self.sessions.onlooker.version = version;
            self.sessions.connected(self.last, pair);
            self.open.insert(pair, Some(version));
        }
    }

    fn disconnect(&mut self, pair: Pair) {
        if self.open.remove(&pair).is_some() {
            self.sessions.disconnected(self.last, pair);
        }
    }

    fn message(
        &mut self,
        record: &Record,
        pair: Pair,
        direction: Direction,
        message: &[u8],
    ) -> Result<(), String> {
        if self.open.len() >= MOST_DIALOGUES {
            self.open.clear();
            self.sessions = Sessions::new(self.sessions.onlooker.clone());
            return Err(format!(
                "over the limit of {MOST_DIALOGUES} open dialogues; the rules start afresh"
            ));
        }
        let was_timeless = std::mem::replace(&mut self.is_timeless, record.time.is_none());
        if was_timeless || self.is_timeless {
            self.sessions.blind_all();
        }
        if let Err(cause) = check_length(message) {
            self.sessions.blind(pair);
            return Err(format!("{cause}, so it is not judged"));
        }
        self.connect(record, pair, message);
        if message.first() == Some(&SYSTEM_VERSION) {
            self.open.insert(pair, None);
        }
        if let Some(&Some(assumed)) = self.open.get(&pair)
            && let Some(version) = better_version(message, assumed)
        {
            self.sessions.blind(pair);
            return Err(format!(
                "its message fits system version {version}, not {assumed}, and the session's \
                 message 32 is not in the file; give --system-version"
            ));
        }
        let entry = self.sessions.message(self.last, pair, direction, message);
        self.sessions.entries.push(entry);
        if message.first() == Some(&TERMINATION_ACK) {
            self.disconnect(pair);
        }
        if self.is_timeless && !was_timeless {
            return Err(
                "its time is unknown, so until that changes each message is judged only by itself"
                    .into(),
            );
        }
        Ok(())
    }

    /// Hands on the entries, less the findings that the records cannot prove, which it returns.
    fn drain(&mut self, each: &mut impl FnMut(Entry) -> io::Result<()>) -> io::Result<Vec<String>> {
        let mut doubts = Vec::new();
        for mut entry in self.sessions.entries.drain(..) {
            let (unproven, proven): (Vec<_>, _) = std::mem::take(&mut entry.findings)
                .into_iter()
                .partition(|finding| needs_the_connection(&entry, finding));
            entry.findings = proven;
            doubts.extend(unproven.iter().map(|finding| {
                format!(
                    "{}: {}; nobody is blamed, as records do not show whether the connection stood",
                    entry.headline(),
                    finding.text
                )
            }));
            each(entry)?;
        }
        Ok(doubts)
    }
}

/// What the octets of a [`Recording`] are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    CaptureOrLog,
    Juridical,
}

impl<R: BufRead> Recording<R> {
    /// [`Self::check`] for juridical records. `is_capture` and `line_bytes` do not count.
    pub fn check_juridical(self, json: bool, out: impl io::Write) -> io::Result<bool> {
        self.check_as(Form::Juridical, json, out)
    }

    /// Gives `each` every entry, warns of what cannot be judged, and says whether all could.
    pub(crate) fn read_as(
        self,
        form: Form,
        mut each: impl FnMut(Entry) -> io::Result<()>,
    ) -> io::Result<bool> {
        if form == Form::CaptureOrLog {
            return self.read(each);
        }
        let mut follower = Follower::new(self.onlooker);
        let mut whole = true;
        let mut complain = |text: String| {
            whole = false;
            warn(format_args!("{}: {text}", self.name));
        };
        let (mut radio, mut others) = (0u64, 0u64);
        for (place, reading) in Records::new(self.input) {
            let followed = match reading {
                Ok(reading) => {
                    match reading.record.content {
                        Content::Radio(..) => radio += 1,
                        _ => others += 1,
                    }
                    follower.follow(&reading)
                }
                Err(cause) => {
                    // It may have held a message.
                    follower.sessions.blind_all();
                    Err(cause)
                }
            };
            follower
                .drain(&mut each)?
                .into_iter()
                .for_each(&mut complain);
            if let Err(cause) = followed {
                complain(format!("{place}: {cause}"));
            }
        }
        follower.sessions.finish(follower.last);
        follower
            .drain(&mut each)?
            .into_iter()
            .for_each(&mut complain);
        if radio + others > 0 {
            warn(format_args!(
                "{}: records with a radio message: {radio}; of other kinds, which are not judged: {others}",
                self.name
            ));
        }
        Ok(whole && radio > 0)
    }
}
