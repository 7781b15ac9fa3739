//! How each session stands, as far as its messages show (Subset-026 3.5).

use etcs_link::{Deadlines, Event, SessionState};
use etcs_protocol::language::Reading;
use etcs_protocol::language::bodies::{from_track, from_train};
use etcs_protocol::{EtcsId, Time, Version};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::net::SocketAddr;

/// A train, then a trackside.
pub(super) type Ends = (EtcsId, EtcsId);

struct Session {
    state: SessionState,
    version: Option<Version>,
    /// The train's socket on its latest connection, while that lasts.
    socket: Option<SocketAddr>,
}

#[derive(Default)]
pub(super) struct Sessions {
    all: BTreeMap<Ends, Session>,
    /// When each session without a connection is over.
    held: Deadlines<Ends>,
}

fn event(train: EtcsId, state: SessionState, version: Option<Version>, reason: String) -> Event {
    Event::Session {
        peer: train,
        state,
        system_version: version,
        reason,
    }
}

impl Sessions {
    pub(super) fn has(&self, ends: Ends) -> bool {
        self.all.contains_key(&ends)
    }

    /// The change that a message makes. `is_first` is for the first one on its connection.
    pub(super) fn hear(
        &mut self,
        ends: Ends,
        socket: SocketAddr,
        reading: &Reading,
        is_first: bool,
    ) -> Option<Event> {
        let number = reading.number()?;
        let old = self.all.get(&ends).map(|session| session.state);
        let state = match number {
            from_train::Initiation => SessionState::Establishing,
            from_train::SessionEstablished => SessionState::Established,
            from_train::NoCompatibleVersion | from_train::Termination => SessionState::Terminating,
            from_track::TerminationAck => SessionState::Terminated,
            // The session is older than the proxy.
            _ => old.or(is_first.then_some(SessionState::Established))?,
        };
        let version = (state != SessionState::Establishing).then_some(reading.version);
        if is_first {
            self.held.set(ends, None);
        }
        if state == SessionState::Terminated {
            self.all.remove(&ends)?;
        } else {
            let socket = Some(socket);
            let session = Session {
                state,
                version,
                socket,
            };
            self.all.insert(ends, session);
        }
        (old != Some(state)).then(|| event(ends.0, state, version, format!("message {number}")))
    }

    /// An established session lasts `until` then without a connection, and any other ends now.
    pub(super) fn disconnect(
        &mut self,
        ends: Ends,
        socket: SocketAddr,
        until: Time,
    ) -> Option<Event> {
        let session = self.all.get_mut(&ends)?;
        session.socket.take_if(|latest| *latest == socket)?;
        if session.state == SessionState::Established {
            self.held.set(ends, Some(until));
            return None;
        }
        self.end(ends, "its connection has ended")
    }

    fn end(&mut self, ends: Ends, reason: &str) -> Option<Event> {
        let version = self.all.remove(&ends)?.version;
        let state = SessionState::Terminated;
        Some(event(ends.0, state, version, reason.into()))
    }

    /// Ends the next session that has been without a connection for too long.
    pub(super) fn expire(&mut self, now: Time) -> Option<(Ends, Event)> {
        loop {
            let ends = self.held.pop(now)?;
            let is_held = self.all.get(&ends).is_some_and(|it| it.socket.is_none());
            if is_held {
                let event = self.end(ends, "no connection for timers.session_hold")?;
                return Some((ends, event));
            }
        }
    }

    pub(super) fn next(&self) -> Option<Time> {
        self.held.next()
    }

    pub(super) fn to_json(&self) -> Value {
        let one = |((train, trackside), session): (&Ends, &Session)| {
            json!({
                "peer": train.to_string(),
                "trackside": trackside.to_string(),
                "state": session.state.word(),
                "system_version": session.version.map(|version| version.to_string()),
                "connected": session.socket.is_some(),
            })
        };
        self.all.iter().map(one).collect()
    }
}
