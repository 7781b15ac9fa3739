//! Judges what passes the proxy, and tells of it in the events of an RBC.
//!
//! Each side has an onlooker of its own, which sees what that side has sent and what it was
//! given. Only its findings against that side count, so no end is blamed for an injected fault.

use super::handshake::{Handshake, Verdict};
use super::reaction::Spoiled;
use super::sessions::{Ends, Sessions};
use crate::fault::Fault;
use crate::input::{Entry, INJECTED, Onlooker, Standing, Streams, TAMPERED};
use etcs_link::{Action, ConnectionState, Event, Peer, Traffic};
use etcs_protocol::ale::Packet;
use etcs_protocol::safety::{MacState, Mti, Reason};
use etcs_protocol::{Direction, EtcsId, Time};
use serde_json::Value;
use std::collections::VecDeque;
use std::net::SocketAddr;

const OTHER_KEY: &str = "the key in --keys fits no MAC of the handshake, but the train has not \
    refused them. That key is probably not theirs, so the MACs of this connection are not checked";

/// A side of the proxy, named by what its equipment sends.
pub(super) type Side = Direction;
pub(super) const TRAIN: Side = Direction::TrainToTrack;
pub(super) const TRACKSIDE: Side = Direction::TrackToTrain;

pub(super) fn name(side: Side) -> &'static str {
    if side == TRAIN { "train" } else { "trackside" }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Opening,
    /// The handshake is done, but the train has called as 0 and has not named itself yet.
    Nameless(MacState),
    Up,
    Ended,
}

/// What is known of one connection.
pub(super) struct Call {
    socket: SocketAddr,
    pub(super) train: Peer,
    pub(super) trackside: EtcsId,
    stage: Stage,
    has_messages: bool,
    /// The last message was the first on this connection, and no session was known before it.
    starts_session: bool,
    handshake: Handshake,
    spoiled: Option<Spoiled>,
}

impl Call {
    pub(super) fn engine(&self) -> Option<EtcsId> {
        match self.train {
            Peer::Id(engine) => Some(engine),
            Peer::Address(_) => None,
        }
    }

    /// The equipment on the side `receiver` will be given this SaPDU with these faults.
    pub(super) fn tamper(&mut self, sapdu: &[u8], faults: &[Fault], receiver: Side) {
        self.handshake.tamper();
        let spoiled = Spoiled::new(sapdu, faults, receiver, self.starts_session);
        self.spoiled = spoiled.or(self.spoiled.take());
    }

    fn judge_reaction(&mut self, entry: &mut Entry, mti: Option<Mti>) {
        let Some(spoiled) = &self.spoiled else { return };
        let finding = spoiled.judge(entry, mti);
        if finding.is_some() || spoiled.is_made_good_by(entry, mti) {
            self.spoiled = None;
        }
        entry.findings.extend(finding);
    }

    /// Each end is named by what it has sent itself, since a fault may have changed the other's name.
    fn name_by(&mut self, entry: &mut Entry) {
        match (entry.direction, entry.train, entry.trackside) {
            (TRAIN, Peer::Id(_), _) => self.train = entry.train,
            (TRACKSIDE, _, Peer::Id(trackside)) if !trackside.is_unknown() => {
                self.trackside = trackside;
            }
            _ => {}
        }
        entry.train = self.train;
    }

    fn ends(&self) -> Option<Ends> {
        Some((self.engine()?, self.trackside))
    }

    fn tell(&self, event: Event) -> Action {
        Action::EventAt(self.trackside, event)
    }

    fn connection(&self, state: ConnectionState, reason: String) -> Action {
        self.tell(Event::Connection {
            peer: self.train,
            state,
            reason,
        })
    }
}

pub(super) struct Watch {
    at_train: Streams,
    at_trackside: Streams,
    sessions: Sessions,
    session_hold: Time,
    /// The proxy's port, which stands for the RBC's in both views and in the capture.
    listening: SocketAddr,
    /// The time since 1970 at which the node's time is 0. Keys have dates.
    epoch: Time,
    pub(super) has_capture: bool,
    pub(super) actions: VecDeque<Action>,
}

impl Watch {
    pub(super) fn new(onlooker: Onlooker, listening: SocketAddr, epoch: Time) -> Self {
        Self {
            session_hold: onlooker.timers.session_hold,
            at_train: Streams::new(onlooker.clone(), true),
            at_trackside: Streams::new(onlooker, true),
            sessions: Sessions::default(),
            listening,
            epoch,
            has_capture: false,
            actions: VecDeque::new(),
        }
    }

    fn view(&mut self, side: Side) -> &mut Streams {
        if side == TRAIN {
            &mut self.at_train
        } else {
            &mut self.at_trackside
        }
    }

    fn sockets(&self, call: &Call, sender: Side) -> (SocketAddr, SocketAddr) {
        if sender == TRAIN {
            (call.socket, self.listening)
        } else {
            (self.listening, call.socket)
        }
    }

    fn record(&mut self, call: &Call, sender: Side, traffic: impl FnOnce() -> Traffic) {
        if self.has_capture {
            let (from, to) = self.sockets(call, sender);
            let traffic = traffic();
            let event = Event::Traffic { from, to, traffic };
            self.actions.push_back(Action::Event(event));
        }
    }

    pub(super) fn open(&mut self, now: Time, socket: SocketAddr, trackside: EtcsId) -> Call {
        let (time, listening) = (self.epoch + now, self.listening);
        for side in [TRAIN, TRACKSIDE] {
            self.view(side).opened(time, socket, listening);
        }
        let call = Call {
            socket,
            train: Peer::Address(socket),
            trackside,
            stage: Stage::Opening,
            has_messages: false,
            starts_session: false,
            handshake: Handshake::default(),
            spoiled: None,
        };
        self.record(&call, TRAIN, || Traffic::Opened);
        call
    }

    pub(super) fn capture(&mut self, call: &Call, sender: Side, octets: &[u8]) {
        self.record(call, sender, || Traffic::Octets(octets.to_vec()));
    }

    /// The equipment on `side` has sent these octets.
    pub(super) fn sent(&mut self, now: Time, call: &mut Call, side: Side, octets: &[u8]) {
        let (time, (from, to)) = (self.epoch + now, self.sockets(call, side));
        self.view(side).octets(time, from, to, octets);
        self.report(call, side);
    }

    /// The equipment on `side` is given these octets.
    pub(super) fn given(&mut self, now: Time, call: &mut Call, side: Side, octets: &[u8]) {
        let (time, (to, from)) = (self.epoch + now, self.sockets(call, side));
        self.view(side).octets(time, from, to, octets);
        self.report(call, side);
    }

    /// The connection as the equipment on `side` has it.
    pub(super) fn standing(&mut self, call: &Call, side: Side) -> Option<Standing> {
        let listening = self.listening;
        self.view(side).standing(call.socket, listening)
    }

    /// A fault has hit a packet of `sender`.
    pub(super) fn tampered(&mut self, call: &Call, sender: Side, note: String) {
        self.record(call, sender, || Traffic::Tampered(note.clone()));
        self.note(call, note);
    }

    /// The proxy itself has not run for so long. To the ends that is a delay like an injected one.
    pub(super) fn paused<'a>(&mut self, pause: Time, calls: impl Iterator<Item = &'a Call>) {
        for side in [TRAIN, TRACKSIDE] {
            self.view(side).lose_time();
        }
        let seconds = pause.as_secs();
        for call in calls {
            let note = format!("{INJECTED}: an unplanned pause of about {seconds} s{TAMPERED}");
            self.tampered(call, TRAIN, note);
        }
    }

    /// `side` will be given a packet with this MAC, which is known to be wrong even without a key.
    pub(super) fn spoil(&mut self, call: &Call, side: Side, mac: [u8; 8]) {
        let listening = self.listening;
        self.view(side).spoil(call.socket, listening, mac);
    }

    /// What `side` is given from now on is not cut into the packets that were sent.
    pub(super) fn garble(&mut self, call: &Call, side: Side) {
        let (to, from) = self.sockets(call, side);
        self.view(side).garble(from, to);
    }

    pub(super) fn note(&mut self, call: &Call, text: String) {
        let note = Event::note(call.engine(), text);
        self.actions.push_back(call.tell(note));
    }

    /// The connection on `side` is gone. The first side to go ends the call.
    pub(super) fn close(&mut self, now: Time, call: &mut Call, side: Side, cause: &str) {
        let (time, (from, to)) = (self.epoch + now, self.sockets(call, side));
        let unfinished = self.view(side).unfinished(from, to);
        if unfinished > 0 {
            let end = name(side);
            let text = format!("the {end} has sent only {unfinished} octets of its last packet");
            self.note(call, text);
        }
        self.view(side).forget(time, from, to);
        self.report(call, side);
        self.end(call, side, ConnectionState::Lost, cause.into());
    }

    /// Both sides are gone.
    pub(super) fn finish(&mut self, now: Time, call: &Call) {
        self.record(call, TRAIN, || Traffic::Closed);
        let until = now + self.session_hold;
        let ends = call.ends();
        let ended = ends.and_then(|ends| self.sessions.disconnect(ends, call.socket, until));
        self.actions.extend(ended.map(|event| call.tell(event)));
    }

    /// Reports the answers that are overdue on any connection.
    pub(super) fn sweep(&mut self, now: Time) {
        let time = self.epoch + now;
        for side in [TRAIN, TRACKSIDE] {
            self.view(side).report_overdue(time);
            for entry in self.entries(side) {
                if let Peer::Id(trackside) = entry.trackside {
                    self.actions.extend(findings(entry, trackside));
                }
            }
        }
    }

    pub(super) fn expire_sessions(&mut self, now: Time) {
        while let Some(((_, trackside), event)) = self.sessions.expire(now) {
            self.actions.push_back(Action::EventAt(trackside, event));
        }
    }

    pub(super) fn next_expiry(&self) -> Option<Time> {
        self.sessions.next()
    }

    pub(super) fn sessions(&self) -> Value {
        self.sessions.to_json()
    }

    /// What the onlooker of `side` has seen that side do.
    fn entries(&mut self, side: Side) -> Vec<Entry> {
        let entries = self.view(side).entries();
        entries.filter(|entry| entry.direction == side).collect()
    }

    fn report(&mut self, call: &mut Call, side: Side) {
        for mut entry in self.entries(side) {
            call.name_by(&mut entry);
            let Some(frame) = entry.frame.take() else {
                // Each kind of flaw is a finding only once on a connection.
                if entry.findings.is_empty() {
                    let text = format!("from the {}: {}", name(side), entry.label);
                    self.note(call, text);
                }
                self.actions.extend(findings(entry, call.trackside));
                continue;
            };
            call.judge_reaction(&mut entry, frame.mti);
            let mut mac = frame.mac;
            if call.stage == Stage::Opening {
                let verdict = call.handshake.hear(&frame, &mut entry);
                if matches!(verdict, Verdict::OtherKey) {
                    mac = MacState::Unchecked;
                }
                self.follow(call, verdict);
            }
            match frame.mti {
                Some(Mti::Ar) if mac != MacState::Bad => self.handshaken(call, mac),
                Some(Mti::Dt) if !entry.is_refused => self.message(call, &mut entry, mac),
                _ => {}
            }
            let why = (frame.mti == Some(Mti::Di))
                .then(|| format!("by the {}, {}", name(side), entry.label));
            self.actions.extend(findings(entry, call.trackside));
            if let Some(why) = why {
                self.end(call, side, state_after(&frame.bytes), why);
            }
        }
    }

    fn follow(&mut self, call: &Call, verdict: Verdict) {
        match verdict {
            Verdict::Open => {}
            Verdict::Blame(entries) => {
                for entry in entries {
                    self.actions.extend(findings(entry, call.trackside));
                }
            }
            Verdict::OtherKey => {
                let listening = self.listening;
                for side in [TRAIN, TRACKSIDE] {
                    self.view(side).forget_key(call.socket, listening);
                }
                self.note(call, OTHER_KEY.into());
            }
        }
    }

    fn handshaken(&mut self, call: &mut Call, mac: MacState) {
        if call.stage == Stage::Opening {
            call.stage = Stage::Nameless(mac);
        }
        if call.engine().is_some_and(|engine| engine.number() != 0) {
            self.up(call, mac);
        }
    }

    fn up(&mut self, call: &mut Call, mac: MacState) {
        let mac = match call.stage {
            Stage::Opening => mac,
            Stage::Nameless(mac) => mac,
            Stage::Up | Stage::Ended => return,
        };
        call.stage = Stage::Up;
        let verdict = call.handshake.conclude(false);
        self.follow(call, verdict);
        let reason = match mac {
            MacState::Good => "authenticated",
            _ => "its MACs are not checked",
        };
        let up = call.connection(ConnectionState::Up, reason.into());
        self.actions.push_back(up);
    }

    fn message(&mut self, call: &mut Call, entry: &mut Entry, mac: MacState) {
        let Some(reading) = entry.reading.take() else {
            return;
        };
        let Some(ends) = call.ends() else {
            let sender = name(entry.direction);
            let text = format!("the {sender} of {} sends {}", call.train, entry.label);
            return self.note(call, text);
        };
        self.up(call, mac);
        let is_first = !std::mem::replace(&mut call.has_messages, true);
        call.starts_session = is_first && !self.sessions.has(ends);
        let change = self.sessions.hear(ends, call.socket, &reading, is_first);
        let message = Event::Message {
            peer: ends.0,
            sent: entry.direction == TRACKSIDE,
            bytes: reading.bytes,
            version: reading.version,
        };
        // The live page counts only the messages of a session that it knows.
        let events = if is_first {
            [change, Some(message)]
        } else {
            [Some(message), change]
        };
        let events = events.into_iter().flatten();
        self.actions.extend(events.map(|event| call.tell(event)));
    }

    fn end(&mut self, call: &mut Call, by: Side, state: ConnectionState, mut reason: String) {
        let verdict = call.handshake.conclude(by == TRAIN);
        self.follow(call, verdict);
        let state = match std::mem::replace(&mut call.stage, Stage::Ended) {
            Stage::Opening => {
                reason += &call.handshake.circumstances();
                ConnectionState::Failed
            }
            Stage::Nameless(_) | Stage::Up => state,
            Stage::Ended => return,
        };
        self.actions.push_back(call.connection(state, reason));
    }
}

fn state_after(disconnect: &[u8]) -> ConnectionState {
    match Packet::parse(disconnect).map(|packet| packet.sapdu) {
        Ok(&[_, code, _]) if code == Reason::NORMAL.code => ConnectionState::Released,
        _ => ConnectionState::Lost,
    }
}

/// Each finding is told by the end that its subject talks to, as the daemons do.
fn findings(entry: Entry, trackside: EtcsId) -> impl Iterator<Item = Action> {
    let (local, peer) = match (entry.direction, entry.train) {
        (TRAIN, train) => (trackside, train),
        (_, Peer::Id(train)) => (train, Peer::Id(trackside)),
        (_, Peer::Address(_)) => (trackside, Peer::Id(trackside)),
    };
    let findings = entry.findings.into_iter();
    findings.map(move |finding| Action::EventAt(local, Event::Finding { peer, finding }))
}
