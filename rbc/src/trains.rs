//! All trains of an RBC, and when each next needs attention.

use crate::io::Io;
use crate::track::Track;
use crate::train::Train;
use etcs_link::{ConnId, Deadlines};
use etcs_protocol::{EtcsId, Time};
use foldhash::HashMap;

#[derive(Debug)]
struct Entry {
    train: Train,
    /// Its entry in `alarms`. Kept here too, it saves a search for each message.
    alarm: Option<Time>,
}

#[derive(Debug, Default)]
pub(crate) struct Trains {
    by_engine: HashMap<EtcsId, Box<Entry>>,
    alarms: Deadlines<EtcsId>,
    /// The end of each session that has no connection (3.5.4.1).
    held: Deadlines<EtcsId>,
}

impl Trains {
    pub(crate) fn get(&self, engine: EtcsId) -> Option<&Train> {
        self.by_engine.get(&engine).map(|entry| &entry.train)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Train> {
        self.by_engine.values().map(|entry| &entry.train)
    }

    /// Gives a train a new connection. The old one, if any, is the caller's to release.
    pub(crate) fn connect(&mut self, engine: EtcsId, conn: ConnId, io: &Io) -> Option<ConnId> {
        let new = || {
            Box::new(Entry {
                train: Train::new(engine, io),
                alarm: None,
            })
        };
        let entry = self.by_engine.entry(engine).or_insert_with(new);
        let old = entry.train.session().conn();
        if old.is_some() {
            entry.train.disconnected(io);
        }
        entry.train.session_mut().connected(conn, io);
        self.held.set(engine, None);
        // Until the train speaks it may be a restarted one, to which old messages mean nothing.
        entry.alarm = Some(io.now() + io.timers().retry_pause);
        self.alarms.set(engine, entry.alarm);
        old
    }

    /// Holds the session of a train that has lost its connection.
    pub(crate) fn disconnect(&mut self, engine: EtcsId, io: &mut Io) {
        let Some(entry) = self.by_engine.get_mut(&engine) else {
            return;
        };
        entry.train.disconnected(io);
        self.alarms.set(engine, None);
        if !entry.train.session().exists() {
            return self.forget(engine, "", io);
        }
        self.held
            .set(engine, Some(io.now() + io.timers().session_hold));
        let limit = io.config().limits.held_sessions;
        if self.held.count() > limit
            && let Some(oldest) = self.held.pop(Time::MAX)
        {
            let why = format!(
                "over the limit of {limit} sessions without a connection (limits.held_sessions)"
            );
            self.forget(oldest, &why, io);
        }
    }

    fn forget(&mut self, engine: EtcsId, why: &str, io: &mut Io) {
        if let Some(mut entry) = self.by_engine.remove(&engine) {
            entry.train.session_mut().end(why, io);
        }
    }

    /// Acts on one train, then does what is due for it. Gives its connection if that has stood
    /// too long without a session.
    pub(crate) fn visit(
        &mut self,
        engine: EtcsId,
        track: &mut Track,
        io: &mut Io,
        action: impl FnOnce(&mut Train, &mut Track, &mut Io),
    ) -> Option<ConnId> {
        let entry = self.by_engine.get_mut(&engine)?;
        action(&mut entry.train, track, io);
        entry.train.advance(track, io);
        let session = entry.train.session();
        let conn = session.conn()?;
        if session
            .idle_until(io)
            .is_some_and(|until| until <= io.now())
        {
            return Some(conn);
        }
        // Every message pushes the deadline back; an early alarm is cheaper than moving it.
        if let Some(deadline) = entry.train.deadline(io)
            && entry.alarm.is_none_or(|alarm| deadline < alarm)
        {
            entry.alarm = Some(deadline);
            self.alarms.set(engine, entry.alarm);
        }
        None
    }

    /// Ends the sessions that have been held for too long.
    pub(crate) fn expire(&mut self, io: &mut Io) {
        while let Some(engine) = self.held.pop(io.now()) {
            self.forget(engine, "no connection within the hold time", io);
        }
    }

    /// The next train whose alarm has come.
    pub(crate) fn take_due(&mut self, now: Time) -> Option<EtcsId> {
        let engine = self.alarms.pop(now)?;
        if let Some(entry) = self.by_engine.get_mut(&engine) {
            entry.alarm = None;
        }
        Some(engine)
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        [self.alarms.next(), self.held.next()]
            .into_iter()
            .flatten()
            .min()
    }

    /// Reads what a train's next message will need, to bring it into the cache.
    pub(crate) fn warm(&self, engine: EtcsId, io: &Io) {
        if let Some(entry) = self.by_engine.get(&engine) {
            entry.train.warm(io);
            std::hint::black_box(entry.alarm);
        }
    }
}
