//! From the JSON event log of `obu`, `rbc` or `etcs demo` to entries.

use super::sessions::{Pair, Sessions};
use super::{Entry, INJECTED, Onlooker, is_note_of_fault};
use etcs_link::Peer;
use etcs_link::files::Lines;
use etcs_protocol::{Direction, EtcsId, Finding, Gravity, Time, hex};
use serde_json::Value;
use std::collections::{HashMap, HashSet, VecDeque};
use std::io::BufRead;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::ControlFlow;

const UNKNOWN_ARRIVAL: &str = "a fault was injected, so the log does not show what the train got; \
    the rest of that connection is judged message by message";

/// A finding is both logged and found anew within this many others.
const RECENT: usize = 256;
/// The end that wrote a log without naming itself.
const NOBODY: Peer = Peer::Address(SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0));

struct Log {
    sessions: Sessions,
    /// The end whose view of a dialogue is followed, where both are in the log, and whether
    /// the dialogue has a connection.
    views: HashMap<Pair, (Peer, bool)>,
    /// Findings that only one source has given so far; true for the log.
    unmatched: VecDeque<(Pair, String, bool)>,
    /// The dialogues whose present connection has had a fault injected.
    tampered: HashSet<Pair>,
    last: Time,
}

fn peer(text: &str) -> Option<Peer> {
    let id = EtcsId::parse_rbc(text).or_else(|_| EtcsId::parse_engine(text));
    id.map(Peer::Id)
        .ok()
        .or_else(|| text.parse().ok().map(Peer::Address))
}

fn is_train(peer: Peer) -> Option<bool> {
    if let Peer::Id(id) = peer {
        Some(id.sends() == Direction::TrainToTrack)
    } else {
        None
    }
}

impl Log {
    fn event(&mut self, line: &str) -> Result<(), String> {
        let event: Value =
            serde_json::from_str(line).map_err(|error| format!("not an event in JSON: {error}"))?;
        let text = |key: &str| {
            event
                .get(key)
                .and_then(Value::as_str)
                .ok_or_else(|| format!("{key:?} is missing"))
        };
        let kind = text("event")?.trim().to_ascii_lowercase();
        match kind.as_str() {
            "connection" | "message" | "finding" => {}
            "note" if text("text").is_ok_and(|note| note.starts_with(INJECTED)) => {
                let [train, trackside] = ["peer", "local"].map(|key| peer(text(key).ok()?));
                let Some(pair) = train.zip(trackside) else {
                    return Ok(());
                };
                self.sessions.tamper(pair);
                // Only the proxy has judged the dialogue with what each end got.
                if self.tampered.insert(pair) && !is_note_of_fault(text("text")?) {
                    return Err(UNKNOWN_ARRIVAL.into());
                }
                return Ok(());
            }
            "dropped" => {
                self.sessions.blind_all();
                return Err("the log lacks events that were dropped".into());
            }
            _ => return Ok(()),
        }
        let stamp: jiff::Timestamp = text("time")?
            .parse()
            .map_err(|_| "\"time\" is not in the form of RFC 3339")?;
        let time = Time::try_from(stamp.as_duration()).map_err(|_| "\"time\" is before 1970")?;
        let other = peer(text("peer")?).ok_or("\"peer\" is neither an identity nor an address")?;
        let local = text("local").ok().and_then(peer).unwrap_or(NOBODY);
        // A gateway reports under one identity, whichever end it stands in for.
        let local = if is_train(local) == is_train(other) {
            NOBODY
        } else {
            local
        };
        let (pair, inwards) = match is_train(local).or(is_train(other).map(|train| !train)) {
            Some(true) => ((local, other), Direction::TrackToTrain),
            _ => ((other, local), Direction::TrainToTrack),
        };
        self.last = time;
        if kind == "finding" {
            let findings = vec![Finding::new(
                Gravity::Remark,
                text("clause")?.to_owned(),
                text("text")?,
            )];
            self.pass(
                Entry {
                    findings,
                    ..Entry::new(time, pair, inwards, "finding in the log")
                },
                true,
            );
            return Ok(());
        }
        let (viewer, up) = self.views.entry(pair).or_insert((local, false));
        if *viewer != local {
            return Ok(());
        }
        let is_message = kind == "message";
        let opens = !is_message && text("state")? == "up";
        if *up && !is_message {
            self.sessions.disconnected(time, pair);
        }
        if !std::mem::replace(up, opens || is_message) && is_message || opens {
            self.sessions.connected(time, pair);
        }
        let entry = if is_message {
            let bytes = hex::decode(text("hex")?).map_err(|cause| format!("\"hex\": {cause}"))?;
            let direction = match text("direction")?.to_ascii_lowercase().as_str() {
                "sent" => inwards.reverse(),
                "received" => inwards,
                _ => return Err("\"direction\" is neither sent nor received".into()),
            };
            self.sessions.message(time, pair, direction, &bytes)
        } else {
            let label = format!(
                "connection {}: {}",
                text("state")?,
                text("reason").unwrap_or_default()
            );
            Entry::new(time, pair, inwards.reverse(), label)
        };
        if self.tampered.contains(&pair) {
            self.sessions.blind(pair);
        }
        if !is_message && !opens {
            self.tampered.remove(&pair);
            self.views.remove(&pair);
        }
        self.settle(Some(entry));
        Ok(())
    }

    /// Matches up the findings of what the rules have given, and of `entry`.
    fn settle(&mut self, entry: Option<Entry>) {
        for entry in std::mem::take(&mut self.sessions.entries)
            .into_iter()
            .chain(entry)
        {
            self.pass(entry, false);
        }
    }

    /// Keeps each finding once, whether it comes from the log, from the rules or from both.
    fn pass(&mut self, mut entry: Entry, logged: bool) {
        let pair = (entry.train, entry.trackside);
        let had_findings = !entry.findings.is_empty();
        entry.findings.retain(|finding| {
            let twin = self
                .unmatched
                .iter()
                .position(|old| old.0 == pair && old.1 == finding.clause && old.2 != logged);
            if twin
                .and_then(|place| self.unmatched.remove(place))
                .is_none()
            {
                self.unmatched
                    .push_front((pair, finding.clause.to_string(), logged));
                self.unmatched.truncate(RECENT);
            }
            twin.is_none()
        });
        if entry.reading.is_some() || !had_findings || !entry.findings.is_empty() {
            self.sessions.entries.push(entry);
        }
    }
}

/// Gives `each` every entry in an event log, or what is wrong with a line, until it breaks.
/// The rules are applied anew; what only the daemon could see is taken from its `finding` events.
pub fn read_log(
    lines: Lines<impl BufRead>,
    onlooker: Onlooker,
    mut each: impl FnMut(Result<Entry, String>) -> ControlFlow<()>,
) {
    let mut sessions = Sessions::new(onlooker);
    sessions.kinds_known = false;
    let mut log = Log {
        sessions,
        views: HashMap::new(),
        unmatched: VecDeque::new(),
        tampered: HashSet::new(),
        last: Time::ZERO,
    };
    for line in lines {
        let (number, line) = match line {
            Ok(line) => line,
            Err(error) => {
                let _ = each(Err(error.to_string()));
                return;
            }
        };
        let read = line.and_then(|line| {
            if line.trim().is_empty() {
                Ok(())
            } else {
                log.event(&line)
            }
        });
        let problem = read
            .err()
            .map(|cause| Err(format!("line {number}: {cause}")));
        if log
            .sessions
            .entries
            .drain(..)
            .map(Ok)
            .chain(problem)
            .try_for_each(&mut each)
            .is_break()
        {
            return;
        }
    }
    log.sessions.finish(log.last);
    log.settle(None);
    log.sessions
        .take_notes()
        .into_iter()
        .for_each(crate::output::warn);
    let _ = log.sessions.entries.drain(..).map(Ok).try_for_each(each);
}
