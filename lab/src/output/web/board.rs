//! What the web server knows, all of it from events, so that a reader never holds up a train.

use crate::input::{Entry, INJECTED};
use crate::output::{Consumer, page};
use etcs_link::{ConnectionState, Event, Peer, Record, SessionState, printable};
use etcs_protocol::language::Reading;
use etcs_protocol::{Direction, EtcsId, Version};
use serde_json::{Value, json};
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const KEPT_EVENTS: usize = 10_000;
/// The most events in one answer.
const BATCH: usize = 1000;

struct Train {
    state: SessionState,
    connected: bool,
    version: Option<Version>,
    messages: u64,
    findings: u64,
    last: Option<u8>,
}

#[derive(Default)]
struct State {
    events: VecDeque<Record>,
    /// The number of the first in `events`.
    first: u64,
    /// By the peer, and the end that has the session with it.
    trains: BTreeMap<(EtcsId, EtcsId), Train>,
    hears_both_ends: bool,
    /// By metric and the value of its label.
    counts: BTreeMap<(&'static str, &'static str), u64>,
}

/// The latest events and the sessions. Clones share them.
#[derive(Clone, Default)]
pub struct Board(Arc<Mutex<State>>);

/// Name, label, the label's values, and meaning.
const COUNTERS: [(&str, &str, &[&str], &str); 4] = [
    (
        "messages",
        "direction",
        &["sent", "received"],
        "Radio messages.",
    ),
    (
        "connections",
        "state",
        &["up", "lost", "released", "failed"],
        "Changes of safe connections.",
    ),
    (
        "session_changes",
        "state",
        &["establishing", "established", "terminating", "terminated"],
        "Changes of sessions.",
    ),
    (
        "findings",
        "",
        &[""],
        "Departures from the standard by peers.",
    ),
];

impl State {
    fn take(&mut self, record: &Record) {
        let event = &record.event;
        let (peer, count) = match *event {
            Event::Message { peer, sent, .. } => (
                Peer::Id(peer),
                ("messages", if sent { "sent" } else { "received" }),
            ),
            Event::Connection { peer, state, .. } => (peer, ("connections", state.word())),
            Event::Session { peer, state, .. } => {
                (Peer::Id(peer), ("session_changes", state.word()))
            }
            Event::Finding { peer, .. } => (peer, ("findings", "")),
            _ => return,
        };
        *self.counts.entry(count).or_default() += 1;
        let Peer::Id(peer) = peer else { return };
        let key = (peer, record.local);
        match (event, self.trains.get_mut(&key)) {
            (
                Event::Session {
                    state: SessionState::Terminated,
                    ..
                },
                _,
            ) => drop(self.trains.remove(&key)),
            (
                &Event::Session {
                    state,
                    system_version,
                    ..
                },
                Some(train),
            ) => {
                train.state = state;
                train.version = system_version;
            }
            (
                &Event::Session {
                    state,
                    system_version: version,
                    ..
                },
                None,
            ) => {
                self.trains.insert(
                    key,
                    Train {
                        state,
                        connected: false,
                        version,
                        messages: 0,
                        findings: 0,
                        last: None,
                    },
                );
            }
            (Event::Message { bytes, .. }, Some(train)) => {
                train.connected = true;
                train.messages += 1;
                train.last = bytes.first().copied();
            }
            (Event::Connection { state, .. }, Some(train)) => {
                train.connected = *state == ConnectionState::Up
            }
            (Event::Finding { .. }, Some(train)) => train.findings += 1,
            _ => {}
        }
    }
}

/// Whether a train tells of something that its trackside tells of too.
fn is_echo(record: &Record) -> bool {
    record.local.sends() == Direction::TrainToTrack
        && !matches!(record.event, Event::Finding { .. })
}

/// What the page lists beside the chart, such as a text for the driver.
fn note(record: &Record) -> Option<Value> {
    matches!(record.event, Event::Note { .. }).then(|| {
        json!({
            "time": record.time.as_secs_f64(),
            "end": record.local.to_string(),
            "text": printable(&record.event.to_string()),
        })
    })
}

fn entry(record: &Record) -> Option<Entry> {
    let outwards = record.local.sends();
    let entry = |peer: Peer, direction: Direction, label: String| {
        let local = Peer::Id(record.local);
        Entry::new(
            record.time,
            if outwards == Direction::TrainToTrack {
                (local, peer)
            } else {
                (peer, local)
            },
            direction,
            label,
        )
    };
    Some(match &record.event {
        Event::Message {
            peer,
            sent,
            bytes,
            version,
        } => {
            let reading = Reading::new(bytes, *version);
            let entry = entry(
                Peer::Id(*peer),
                if *sent { outwards } else { outwards.reverse() },
                reading.summary(),
            );
            Entry {
                reading: Some(reading),
                ..entry
            }
        }
        Event::Finding { peer, finding } => {
            let label = match outwards {
                Direction::TrackToTrain => "finding against the train",
                Direction::TrainToTrack => "finding against the trackside",
            };
            Entry {
                findings: vec![finding.clone()],
                ..entry(*peer, outwards.reverse(), label.into())
            }
        }
        // The arrow before it shows the message as it was sent, not as it arrived.
        Event::Note {
            peer: Some(peer),
            text,
        } if text.starts_with(INJECTED) => entry(Peer::Id(*peer), outwards, text.clone()),
        Event::Connection {
            peer,
            state,
            reason,
        } => entry(*peer, outwards, format!("connection {state}: {reason}")),
        _ => return None,
    })
}

impl Board {
    /// A board for the events of both ends. Its chart, sessions and metrics are the trackside's,
    /// with the trains' findings, so that nothing counts twice.
    pub fn of_both_ends() -> Self {
        let board = Self::default();
        board.lock().hears_both_ends = true;
        board
    }

    pub(super) fn sessions(&self) -> usize {
        self.lock().trains.len()
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Events from number `since`, or with `latest` the last ones, and the number of the first.
    fn since(&self, since: u64, latest: bool) -> (u64, Vec<Record>) {
        let state = self.lock();
        let end = state.first + state.events.len() as u64;
        let from = since
            .max(if latest {
                end.saturating_sub(BATCH as u64)
            } else {
                0
            })
            .clamp(state.first, end);
        (
            from,
            state
                .events
                .iter()
                .skip((from - state.first) as usize)
                .take(BATCH)
                .cloned()
                .collect(),
        )
    }

    pub(super) fn events(&self, since: u64) -> Value {
        let (from, records) = self.since(since, false);
        let events: Value = records.iter().map(Record::to_json).collect();
        let next = from + records.len() as u64;
        json!({"next": next, "missed": from.saturating_sub(since), "events": events})
    }

    pub(super) fn chart(&self, since: u64) -> Value {
        let (from, records) = self.since(since, true);
        let hears_both_ends = self.lock().hears_both_ends;
        let notes: Value = records.iter().filter_map(note).collect();
        let rows: Value = records
            .iter()
            .filter(|record| !(hears_both_ends && is_echo(record)))
            .filter_map(entry)
            .map(|entry| page::row(&entry))
            .collect();
        json!({"next": from + records.len() as u64, "rows": rows, "notes": notes})
    }

    pub(super) fn trains(&self, limit: usize, dropped: u64) -> Value {
        let state = self.lock();
        let train = |((peer, local), train): (&(EtcsId, EtcsId), &Train)| {
            json!({
                "peer": peer.to_string(),
                "local": local.to_string(),
                "state": train.state.word(),
                "connected": train.connected,
                "system_version": train.version.map(|version| version.to_string()),
                "messages": train.messages, "findings": train.findings, "last_message": train.last,
            })
        };
        let trains: Value = state.trains.iter().take(limit).map(train).collect();
        json!({"count": state.trains.len(), "dropped": dropped, "trains": trains})
    }

    /// The text format of Prometheus.
    pub(super) fn metrics(&self, dropped: u64) -> String {
        let state = self.lock();
        let head = |name: &str, kind: &str, help: &str| {
            format!("# HELP etcs_{name} {help}\n# TYPE etcs_{name} {kind}\n")
        };
        let mut text = String::new();
        for (name, label, values, help) in COUNTERS {
            text += &head(&format!("{name}_total"), "counter", help);
            for &value in values {
                let label = if label.is_empty() {
                    String::new()
                } else {
                    format!("{{{label}=\"{value}\"}}")
                };
                text += &format!(
                    "etcs_{name}_total{label} {}\n",
                    state.counts.get(&(name, value)).unwrap_or(&0)
                );
            }
        }
        let established = || {
            state
                .trains
                .values()
                .filter(|train| train.state == SessionState::Established)
        };
        let held = established().filter(|train| !train.connected).count();
        let others = [
            (
                "sessions",
                "gauge",
                "Established sessions.",
                established().count() as u64,
            ),
            (
                "held_sessions",
                "gauge",
                "Established sessions without a connection.",
                held as u64,
            ),
            (
                "dropped_events_total",
                "counter",
                "Events that an output could not take.",
                dropped,
            ),
        ];
        others.iter().fold(text, |text, (name, kind, help, value)| {
            text + &head(name, kind, help) + &format!("etcs_{name} {value}\n")
        })
    }
}

impl Consumer for Board {
    fn name(&self) -> String {
        "the web server".into()
    }

    /// An answer to `status` is large, and has a route of its own.
    fn filter(&self) -> fn(&Event) -> bool {
        |event| {
            !matches!(
                event,
                Event::Traffic { .. }
                    | Event::Reply {
                        reply: Ok(Value::Object(_)),
                        ..
                    }
            )
        }
    }

    /// A missed end of a session would stay in the counts for good.
    fn least_room(&self) -> usize {
        1_000_000
    }

    fn consume(&mut self, records: &[Record]) -> std::io::Result<()> {
        let mut state = self.lock();
        for record in records {
            if !(state.hears_both_ends && is_echo(record)) {
                state.take(record);
            }
            if state.events.len() >= KEPT_EVENTS {
                state.events.pop_front();
                state.first += 1;
            }
            state.events.push_back(record.clone());
        }
        Ok(())
    }
}
