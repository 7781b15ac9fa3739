//! The safety layer and ALE under an application, for any number of connections.

use crate::diagnostics;
use crate::{
    Action, AleCodec, Application, ConnId, ConnectionState, Deadlines, Event, Input, Keys, Limits,
    Node, Output, Peer, Reply, Signal,
};
use bytes::BytesMut;
use etcs_protocol::ale::{self, Packet};
use etcs_protocol::safety::{Connection, Indication, Reason};
use etcs_protocol::{EtcsId, Gravity, Time};
use foldhash::HashMap;
use std::collections::VecDeque;
use std::time::Duration;

struct Link {
    connection: Connection,
    peer: Peer,
    /// The application gave `peer`, so the handshake must not replace it.
    named: bool,
    /// Whether the application knows of this connection.
    known: bool,
    up: bool,
    /// The AU1 that waits for the transport connection.
    au1: Option<Vec<u8>>,
    partial: BytesMut,
    /// The start of the second being counted, and the packets in it.
    rate: (Time, u32),
}

/// Makes a [`Node`] of an [`Application`].
pub struct Stack<A> {
    application: A,
    keys: Keys,
    limits: Limits,
    establish: Duration,
    /// None where the user has no such choice.
    any_called: Option<bool>,
    links: HashMap<ConnId, Box<Link>>,
    /// The establishment timers of accepted connections, and so the order of their age.
    unauthenticated: Deadlines<ConnId>,
    dialled: Deadlines<ConnId>,
    actions: VecDeque<Action>,
}

impl<A: Application> Stack<A> {
    /// `establish` is the limit for a handshake (Subset-037-2 table 22).
    pub fn new(application: A, keys: Keys, limits: Limits, establish: Duration) -> Self {
        Self {
            application,
            keys,
            limits,
            establish,
            any_called: None,
            links: HashMap::default(),
            unauthenticated: Deadlines::default(),
            dialled: Deadlines::default(),
            actions: VecDeque::new(),
        }
    }

    /// Also answers calls that name another identity, or another class of service than D.
    /// A stack that is told neither way takes any class, since its user has no `--lenient`.
    pub fn answer_any(self, any_called: bool) -> Self {
        Self {
            any_called: Some(any_called),
            ..self
        }
    }

    /// Gives `action` the application, and then carries out what that has asked for.
    pub fn with_application<T>(&mut self, now: Time, action: impl FnOnce(&mut A) -> T) -> T {
        let result = action(&mut self.application);
        self.obey(now);
        result
    }

    /// The peer on a connection, and this end of its safety layer.
    pub fn connection(&self, conn: ConnId) -> Option<(Peer, &Connection)> {
        self.links
            .get(&conn)
            .map(|link| (link.peer, &link.connection))
    }

    fn add(
        &mut self,
        now: Time,
        conn: ConnId,
        peer: Peer,
        connection: Connection,
        au1: Option<Vec<u8>>,
    ) {
        let known = au1.is_some();
        let timers = if known {
            &mut self.dialled
        } else {
            &mut self.unauthenticated
        };
        timers.set(conn, Some(now + self.establish));
        let link = Link {
            connection,
            peer,
            named: false,
            known,
            up: false,
            au1,
            partial: BytesMut::new(),
            rate: (now, 0),
        };
        self.links.insert(conn, Box::new(link));
    }

    fn accepted(&mut self, now: Time, conn: ConnId, peer: Peer) {
        let full = self.links.len() >= self.limits.connections;
        let limit = || {
            if full {
                format!(
                    "over the limit of {} connections (limits.connections)",
                    self.limits.connections
                )
            } else {
                format!(
                    "over the limit of {} unauthenticated connections (limits.unauthenticated)",
                    self.limits.unauthenticated
                )
            }
        };
        let crowded =
            (full || self.unauthenticated.count() >= self.limits.unauthenticated).then(limit);
        let random = match crowded {
            Some(limit) if !self.evict(now, &limit) => Err(limit),
            _ => random(),
        };
        match random {
            Ok(random) => self.add(now, conn, peer, self.listen(random), None),
            Err(reason) => self.actions.extend([
                Action::Close(conn),
                Action::Event(Event::Connection {
                    peer,
                    state: ConnectionState::Failed,
                    reason,
                }),
            ]),
        }
    }

    fn listen(&self, random: [u8; 8]) -> Connection {
        let local = self.application.identity();
        match self.any_called {
            Some(any_called) => Connection::listen(local, random, any_called),
            None => Connection::listen(local, random, false).any_class(),
        }
    }

    /// Ends the oldest unauthenticated connection, so that silent sockets lock no train out.
    fn evict(&mut self, now: Time, why: &str) -> bool {
        let Some(conn) = self.unauthenticated.pop(Time::MAX) else {
            return false;
        };
        self.end(
            now,
            conn,
            Reason::NO_RESOURCE,
            why.into(),
            Some(Action::Close(conn)),
        );
        true
    }

    fn received(&mut self, now: Time, conn: ConnId, bytes: &[u8]) {
        let Some(link) = self.links.get_mut(&conn) else {
            return;
        };
        link.connection.warm();
        self.application.warm(conn);
        // Nearly every read is one whole packet, which needs no copy.
        if link.partial.is_empty()
            && bytes.len() <= self.limits.frame_bytes
            && let Ok(packet) = Packet::parse(bytes)
        {
            return self.packet(now, conn, Ok(packet));
        }
        let mut stream = std::mem::take(&mut link.partial);
        stream.extend_from_slice(bytes);
        while self.links.contains_key(&conn) {
            match AleCodec::next_packet(&mut stream) {
                Ok(Some(packet)) if packet.len() > self.limits.frame_bytes => {
                    let why = format!(
                        "an ALE packet is over the limit of {} octets (limits.frame_bytes)",
                        self.limits.frame_bytes
                    );
                    self.refuse(now, conn, Reason::UNKNOWN, why);
                }
                Ok(Some(packet)) => self.packet(now, conn, Packet::parse(&packet)),
                Ok(None) => break,
                Err(error) => self.packet(now, conn, Err(error)),
            }
            // The application's answer to an Incoming decides how the next packet is taken.
            self.obey(now);
        }
        if let Some(link) = self.links.get_mut(&conn).filter(|_| !stream.is_empty()) {
            link.partial = BytesMut::from(&*stream);
        }
    }

    fn packet(&mut self, now: Time, conn: ConnId, packet: Result<Packet<'_>, ale::Error>) {
        let Some(link) = self.links.get_mut(&conn) else {
            return;
        };
        link.rate = if now >= link.rate.0 + Duration::from_secs(1) {
            (now, 1)
        } else {
            (link.rate.0, link.rate.1.saturating_add(1))
        };
        if link.rate.1 > self.limits.messages_per_second {
            let why = format!(
                "over the limit of {} messages a second (limits.messages_per_second)",
                self.limits.messages_per_second
            );
            return self.refuse(now, conn, Reason::UNKNOWN, why);
        }
        diagnostics::packet("received", &packet);
        let mut step = link.connection.receive(packet, &self.keys);
        if self.any_called == Some(false) {
            for finding in &mut step.findings {
                if finding.gravity == Gravity::Tolerable {
                    finding.text += " (--lenient accepts that)";
                }
            }
        }
        // The gravest finding says more than the reason code, and names any cure.
        let cause = step
            .findings
            .iter()
            .filter(|finding| finding.gravity > Gravity::Remark)
            .max_by_key(|finding| finding.gravity)
            .map(|finding| finding.text.clone());
        let identity = link.connection.peer();
        link.peer = identity.filter(|_| !link.named).map_or(link.peer, Peer::Id);
        let peer = link.peer;
        let called = link.connection.local();
        self.actions.extend(
            step.findings
                .into_iter()
                .map(|finding| Action::Event(Event::Finding { peer, finding })),
        );
        if let Some(reply) = step.reply {
            self.actions.push_back(Action::Write(conn, reply));
        }
        match (step.indication, identity) {
            (Some(Indication::Incoming), Some(caller)) => {
                link.known = true;
                self.application.handle(
                    now,
                    Input::Incoming {
                        conn,
                        caller,
                        called,
                    },
                );
            }
            (Some(Indication::Connected), Some(responder)) => {
                self.up(conn);
                self.application
                    .handle(now, Input::Connected(conn, responder));
            }
            (Some(Indication::Data(message)), _) => {
                self.application.handle(now, Input::Data(conn, message))
            }
            (Some(Indication::Dropped), _) => self.application.handle(now, Input::Damaged(conn)),
            (Some(Indication::Refused(reason)), _) => {
                let code = reason.to_string();
                let why = match cause {
                    Some(cause) if packet.is_err() || reason == Reason::UNKNOWN => cause,
                    Some(cause) if cause != code => format!("{code}: {cause}"),
                    _ => code,
                };
                self.end(now, conn, reason, why, Some(Action::Close(conn)));
            }
            (Some(Indication::Disconnected(reason)), _) => self.end(
                now,
                conn,
                reason,
                format!("by the peer: {reason}"),
                Some(Action::Close(conn)),
            ),
            _ => {}
        }
    }

    fn up(&mut self, conn: ConnId) {
        self.stop_timer(conn);
        if let Some(link) = self.links.get_mut(&conn) {
            link.up = true;
            let reason = if self.keys.is_off() {
                "MACs are off"
            } else {
                "authenticated"
            }
            .into();
            self.actions.push_back(Action::Event(Event::Connection {
                peer: link.peer,
                state: ConnectionState::Up,
                reason,
            }));
        }
    }

    fn stop_timer(&mut self, conn: ConnId) {
        self.unauthenticated.set(conn, None);
        self.dialled.set(conn, None);
    }

    /// Ends a connection from this side, with a DI where the state table has one.
    fn refuse(&mut self, now: Time, conn: ConnId, reason: Reason, why: String) {
        let di = self
            .links
            .get_mut(&conn)
            // Nothing goes before AU1.
            .filter(|link| link.au1.is_none())
            .and_then(|link| link.connection.release(reason));
        if let Some(di) = di {
            self.actions.push_back(Action::Write(conn, di));
        }
        self.end(now, conn, reason, why, Some(Action::Close(conn)));
    }

    fn end(&mut self, now: Time, conn: ConnId, reason: Reason, why: String, close: Option<Action>) {
        let Some(link) = self.links.remove(&conn) else {
            return;
        };
        self.stop_timer(conn);
        let state = match (link.up, reason.code) {
            (true, 0) => ConnectionState::Released,
            (true, _) => ConnectionState::Lost,
            (false, _) => ConnectionState::Failed,
        };
        if let Some(close) = close {
            self.actions.push_back(close);
        }
        self.actions.push_back(Action::Event(Event::Connection {
            peer: link.peer,
            state,
            reason: why,
        }));
        if link.known {
            self.application
                .handle(now, Input::Disconnected(conn, reason));
        }
    }

    /// Carries out what the application has asked for.
    fn obey(&mut self, now: Time) {
        while let Some(output) = self.application.poll_output() {
            match output {
                Output::Connect(conn, local, target) => match random() {
                    Ok(random) => {
                        let (connection, au1) = Connection::call(local, target.id, random);
                        self.add(now, conn, Peer::Id(target.id), connection, Some(au1));
                        self.actions.push_back(Action::Dial(conn, target));
                    }
                    Err(reason) => {
                        self.actions.push_back(Action::Event(Event::Connection {
                            peer: Peer::Id(target.id),
                            state: ConnectionState::Failed,
                            reason,
                        }));
                        self.application
                            .handle(now, Input::Disconnected(conn, Reason::KEY_PROBLEM));
                    }
                },
                Output::Accept(conn) => {
                    if let Some(ar) = self
                        .links
                        .get_mut(&conn)
                        .and_then(|link| link.connection.accept())
                    {
                        self.actions.push_back(Action::Write(conn, ar));
                        self.up(conn);
                    }
                }
                Output::Identify(conn, id) => {
                    if let Some(link) = self.links.get_mut(&conn) {
                        link.peer = Peer::Id(id);
                        link.named = true;
                    }
                }
                Output::Send(conn, message) => {
                    let dt = self
                        .links
                        .get_mut(&conn)
                        .and_then(|link| link.connection.send(&message));
                    if let Some(dt) = dt {
                        self.actions.push_back(Action::Write(conn, dt));
                    }
                }
                Output::Release(conn, why) => {
                    if let Some(link) = self.links.get_mut(&conn) {
                        link.known = false;
                    }
                    self.refuse(now, conn, Reason::NORMAL, why.into());
                }
                Output::Drop(conn) => self.end(
                    now,
                    conn,
                    Reason::NETWORK_ERROR,
                    "dropped by command".into(),
                    Some(Action::Abort(conn)),
                ),
                Output::Event(event) => self.actions.push_back(Action::Event(event)),
            }
        }
    }
}

fn random() -> Result<[u8; 8], String> {
    let mut random = [0; 8];
    getrandom::fill(&mut random)
        .map(|()| random)
        .map_err(|error| format!("the system gives no random numbers: {error}"))
}

impl<A: Application> Node for Stack<A> {
    fn identity(&self) -> EtcsId {
        self.application.identity()
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        match signal {
            Signal::Accepted(conn, from) => self.accepted(now, conn, Peer::Address(from)),
            Signal::Opened(conn) => {
                let au1 = self.links.get_mut(&conn).and_then(|link| link.au1.take());
                if let Some(au1) = au1 {
                    self.actions.push_back(Action::Write(conn, au1));
                }
            }
            Signal::Received(conn, bytes) => self.received(now, conn, bytes),
            Signal::Closed(conn, cause) => {
                self.end(now, conn, Reason::NETWORK_ERROR, cause.into(), None)
            }
            Signal::Exhausted => drop(self.evict(now, "over the limit of open files")),
            Signal::Timeout => {
                while let Some(conn) = self
                    .unauthenticated
                    .pop(now)
                    .or_else(|| self.dialled.pop(now))
                {
                    self.refuse(now, conn, Reason::TIMEOUT, Reason::TIMEOUT.to_string());
                }
                self.application.handle(now, Input::Timeout);
            }
        }
        self.obey(now);
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        let reply = self.application.command(now, line);
        self.obey(now);
        reply
    }

    fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        [
            self.application.poll_timeout(),
            self.unauthenticated.next(),
            self.dialled.next(),
        ]
        .into_iter()
        .flatten()
        .min()
    }
}
