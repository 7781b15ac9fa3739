//! What has happened at a running end. Each list has a bound, and counts what it could not keep.

use etcs_lab::scenario::MessagePattern;
use etcs_link::{Event, Record};
use etcs_protocol::language::Reading;
use etcs_protocol::{EtcsId, Version};
use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A search holds the end up for no more than this many messages at a time.
const BATCH: usize = 256;
/// How many of the last messages a timeout names.
const NAMED: usize = 5;

/// A received message that no `expect` has given yet.
#[derive(Clone)]
pub(crate) struct Arrival {
    /// Counts up from 0.
    number: u64,
    pub(crate) peer: EtcsId,
    pub(crate) time: Duration,
    bytes: Vec<u8>,
    version: Version,
}

impl Arrival {
    pub(crate) fn reading(&self) -> Reading {
        Reading::new(&self.bytes, self.version)
    }
}

/// The newest items.
struct Recent<T> {
    items: VecDeque<T>,
    lost: u64,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self {
            items: VecDeque::new(),
            lost: 0,
        }
    }
}

impl<T> Recent<T> {
    fn push(&mut self, item: T, room: Option<usize>) {
        self.items.push_back(item);
        while room.is_some_and(|room| self.items.len() > room) {
            self.items.pop_front();
            self.lost += 1;
        }
    }
}

#[derive(Default)]
struct State {
    /// None until the settings have been read.
    room: Option<usize>,
    events: Recent<Record>,
    /// Apart from the events, so that ordinary traffic pushes none out.
    findings: Recent<Record>,
    inbox: Recent<Arrival>,
    arrived: u64,
    is_closed: bool,
}

/// One `expect`, and how far it has looked.
pub(crate) struct Search {
    pub(crate) pattern: MessagePattern,
    pub(crate) peer: Option<EtcsId>,
    /// The number of the first arrival that it has not seen.
    pub(crate) next: u64,
}

pub(crate) enum Progress {
    Found(Arrival),
    /// It has looked at some messages, and more may wait.
    Looked,
    /// No message waited that it had not seen, and none came.
    Idle,
    /// The same, and none will come.
    Closed,
}

#[derive(Default)]
pub(crate) struct Journal {
    state: Mutex<State>,
    changed: Condvar,
}

impl Journal {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn set_room(&self, room: usize) {
        self.lock().room = Some(room);
    }

    pub(crate) fn add(&self, record: Record) {
        let mut state = self.lock();
        let room = state.room;
        match record.event {
            Event::Finding { .. } => state.findings.push(record.clone(), room),
            Event::Message {
                peer,
                sent: false,
                ref bytes,
                version,
            } => {
                let (number, time, bytes) = (state.arrived, record.time, bytes.clone());
                state.inbox.push(
                    Arrival {
                        number,
                        peer,
                        time,
                        bytes,
                        version,
                    },
                    room,
                );
                state.arrived += 1;
                self.changed.notify_all();
            }
            _ => {}
        }
        state.events.push(record, room);
    }

    pub(crate) fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_all();
    }

    /// Looks at the next messages, or waits at most `patience` for one. A match leaves the inbox.
    pub(crate) fn advance(&self, search: &mut Search, patience: Duration) -> Progress {
        let has_nothing = |state: &mut State| state.arrived <= search.next && !state.is_closed;
        let (mut state, _) = self
            .changed
            .wait_timeout_while(self.lock(), patience, has_nothing)
            .unwrap_or_else(PoisonError::into_inner);
        let inbox = &mut state.inbox.items;
        let start = inbox.partition_point(|arrival| arrival.number < search.next);
        if start == inbox.len() {
            search.next = state.arrived;
            return if state.is_closed {
                Progress::Closed
            } else {
                Progress::Idle
            };
        }
        let found = inbox.range(start..).take(BATCH).position(|arrival| {
            search.next = arrival.number + 1;
            search.peer.is_none_or(|peer| peer == arrival.peer)
                && search.pattern.matches(arrival.reading())
        });
        found
            .and_then(|offset| inbox.remove(start + offset))
            .map_or(Progress::Looked, Progress::Found)
    }

    /// How many messages have been received in all.
    pub(crate) fn arrived(&self) -> u64 {
        self.lock().arrived
    }

    /// How many messages were pushed out of the inbox since it was last emptied.
    pub(crate) fn lost_messages(&self) -> u64 {
        self.lock().inbox.lost
    }

    pub(crate) fn empty_inbox(&self) {
        self.lock().inbox = Recent::default();
    }

    /// What came instead of a match, in lines for a person.
    pub(crate) fn explain(&self, search: &Search) -> Vec<String> {
        let state = self.lock();
        let newest = || state.inbox.items.iter().rev();
        let nearest = newest().take(BATCH).find_map(|arrival| {
            let differences = search.pattern.differences(arrival.reading())?.join("; ");
            let (name, peer) = (arrival.reading().summary(), arrival.peer);
            let line = format!("nearest: {name} from {peer}: {differences}");
            (!differences.is_empty()).then_some(line)
        });
        let last = newest().take(NAMED).rev().map(|arrival| {
            format!(
                "not taken: {} from {}",
                arrival.reading().summary(),
                arrival.peer
            )
        });
        let mut events = state.events.items.iter().map(|record| &record.event);
        let connection = events.rfind(|event| matches!(event, Event::Connection { .. }));
        let connection = connection.map_or("there was no connection".into(), Event::to_string);
        nearest
            .into_iter()
            .chain(last)
            .chain([connection])
            .collect()
    }

    /// The events, after a `dropped` event if older ones are gone.
    pub(crate) fn events(&self, local: EtcsId) -> Vec<Record> {
        let state = self.lock();
        let Recent { items, lost } = &state.events;
        let time = items.front().map(|first| first.time).unwrap_or_default();
        let dropped =
            (*lost > 0).then(|| Record::new(time, local, Event::Dropped { count: *lost }));
        dropped.into_iter().chain(items.iter().cloned()).collect()
    }

    /// The findings, and how many older ones are gone.
    pub(crate) fn findings(&self) -> (Vec<Record>, u64) {
        let state = self.lock();
        (
            state.findings.items.iter().cloned().collect(),
            state.findings.lost,
        )
    }
}
