//! A running end whose packets are damaged by rules.

use super::excuses::Excuses;
use super::{Candidate, Faults, Outgoing, Rules};
use crate::input::INJECTED;
use etcs_link::command::{Words, help};
use etcs_link::{Action, Application, ConnId, Deadlines, Event, Node, Peer, Reply, Signal, Stack};
use etcs_protocol::ale::Packet;
use etcs_protocol::safety::{Association, Role};
use etcs_protocol::{Direction, EtcsId, Time, Version};
use serde_json::Value;
use std::collections::{HashMap, VecDeque};

/// A stack whose packets are damaged by rules. Its command `fault RULE` adds one, and
/// `fault clear` removes all. Without rules it does no work.
pub struct Faulty<A> {
    stack: Stack<A>,
    rules: Rules,
    excuses: Excuses,
    /// Connections that have been written to while there were rules.
    outgoing: HashMap<ConnId, Outgoing>,
    deadlines: Deadlines<ConnId>,
    /// That of the last message, which the event before its packet tells.
    version: Version,
    now: Time,
    actions: VecDeque<Action>,
}

impl<A: Application> Faulty<A> {
    /// Wraps `stack`.
    pub fn new(stack: Stack<A>, faults: Faults) -> Self {
        Self {
            stack,
            rules: Rules::new(faults),
            excuses: Excuses::default(),
            outgoing: HashMap::new(),
            deadlines: Deadlines::default(),
            version: Version::default(),
            now: Time::ZERO,
            actions: VecDeque::new(),
        }
    }

    /// The help of the wrapped stack, followed by that for `fault`.
    fn help(&mut self, line: &str, topic: &str) -> Reply {
        match (
            self.stack.command(self.now, line),
            help(Faults::USAGE, topic),
        ) {
            (Ok(Value::String(wrapped)), Ok(own)) => Ok(format!("{wrapped}\n{own}").into()),
            (_, Ok(own)) => Ok(own.into()),
            (wrapped, Err(_)) => wrapped,
        }
    }

    fn write(&mut self, conn: ConnId, bytes: &[u8]) {
        let Ok(packet) = Packet::parse(bytes) else {
            return;
        };
        // A connection that has just been released is known no more; its DI needs no key.
        let local = self.stack.identity();
        let known = self.stack.connection(conn);
        let keyless = Association::new(local, local, [0; 8], [0; 8]);
        let signer = known.map_or((Role::Responder, &keyless), |known| known.1.association());
        let peer = if let Some((Peer::Id(id), _)) = known {
            Some(id)
        } else {
            None
        };
        let is_train = local.sends() == Direction::TrainToTrack;
        let candidate = Candidate {
            sapdu: packet.sapdu,
            direction: local.sends(),
            train: if is_train { Some(local) } else { peer },
            version: self.version,
        };
        let mut faults = Vec::new();
        for rule in self.rules.hits(&candidate) {
            faults.extend_from_slice(rule.faults());
            let note = Event::note(peer, format!("{INJECTED}: {rule}"));
            self.actions.push_back(Action::Event(note));
        }
        if let Some(peer) = peer.filter(|_| !faults.is_empty()) {
            self.excuses.add(peer);
        }
        let outgoing = self
            .outgoing
            .entry(conn)
            .or_insert_with(|| Outgoing::new(conn, packet.sequence));
        outgoing.send(self.now, packet, signer, self.version, &faults);
        self.release(conn);
    }

    /// Lets out what is due on a connection.
    fn release(&mut self, conn: ConnId) {
        while let Some(action) = self
            .outgoing
            .get_mut(&conn)
            .and_then(|outgoing| outgoing.due(self.now))
        {
            if matches!(action, Action::Close(_) | Action::Abort(_)) {
                self.outgoing.remove(&conn);
                self.stack
                    .handle(self.now, Signal::Closed(conn, "ended by a fault"));
            }
            self.actions.push_back(action);
        }
        self.deadlines
            .set(conn, self.outgoing.get(&conn).and_then(Outgoing::next));
    }
}

impl<A: Application> Node for Faulty<A> {
    fn identity(&self) -> EtcsId {
        self.stack.identity()
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        self.now = now;
        if let Signal::Closed(conn, _) = signal {
            self.outgoing.remove(&conn);
        }
        while let Some(conn) = self.deadlines.pop(now) {
            self.release(conn);
        }
        self.stack.handle(now, signal);
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.now = now;
        let mut words = Words::new(line);
        if words.keyword("fault") {
            let sender = self.identity();
            self.rules.change(words.rest(), |rule| rule.check(sender))?;
            return Ok(Value::Null);
        }
        if words.keyword("help") {
            return self.help(line, words.rest());
        }
        self.stack.command(now, line).map_err(|error| {
            if error.contains("is not a command;") {
                error + ", fault RULE"
            } else {
                error
            }
        })
    }

    fn poll_action(&mut self) -> Option<Action> {
        while self.actions.is_empty() {
            let mut action = self.stack.poll_action()?;
            if let Action::Event(event) = &mut action {
                self.excuses.apply(event);
            }
            match action {
                action if self.rules.is_empty() && self.outgoing.is_empty() => return Some(action),
                Action::Write(conn, bytes)
                    if !self.rules.is_empty() || self.outgoing.contains_key(&conn) =>
                {
                    self.write(conn, &bytes)
                }
                action @ (Action::Close(conn) | Action::Abort(conn)) => {
                    let Some(outgoing) = self.outgoing.get_mut(&conn) else {
                        return Some(action);
                    };
                    outgoing.then(self.now, action);
                    self.release(conn);
                }
                action => {
                    if let Action::Event(Event::Message { version, .. }) = action {
                        self.version = version;
                    }
                    return Some(action);
                }
            }
        }
        self.actions.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.stack
            .poll_timeout()
            .into_iter()
            .chain(self.deadlines.next())
            .min()
    }
}
