//! Which sessions there are, and which are still to come (Subset-026 3.5.3).

use super::network::Network;
use super::session::request::Request;
use super::session::{Coverage, Session};
use crate::io::Io;
use etcs_link::{ConnId, Contact, Event, Indication, Output, SessionState, Target};
use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::{EtcsId, Kind, Time, Version};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sessions {
    open: Vec<Session>,
    /// Sessions that wait for a mobile, for the end of another, or for the end of a radio hole.
    wanted: Vec<Request>,
    /// The peer of the session that ended last, and the earliest time to call it again.
    pause: Option<(EtcsId, Time)>,
    /// That session ended with "connection lost" on show.
    last_failed: bool,
}

impl Sessions {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Session> {
        self.open.iter()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Session> {
        self.open.iter_mut()
    }

    pub(crate) fn get(&self, peer: EtcsId) -> Option<&Session> {
        self.iter().find(|session| session.peer() == peer)
    }

    pub(super) fn get_mut(&mut self, peer: EtcsId) -> Option<&mut Session> {
        self.iter_mut().find(|session| session.peer() == peer)
    }

    pub(super) fn on_connection(&mut self, conn: ConnId) -> Option<&mut Session> {
        self.iter_mut().find(|session| session.conn() == Some(conn))
    }

    pub(super) fn first_of(&self, kind: Kind) -> Option<&Session> {
        self.iter().find(|session| session.peer().kind() == kind)
    }

    /// Every peer of this kind with a session that is wanted, opening or established.
    pub(super) fn partners(&self, kind: Kind) -> impl Iterator<Item = EtcsId> {
        let live = self
            .iter()
            .filter(|session| session.is_opening() || session.is_established());
        let peers = live
            .map(Session::peer)
            .chain(self.wanted.iter().map(Request::peer));
        peers.filter(move |peer| peer.kind() == kind)
    }

    pub(super) fn is_partner(&self, peer: EtcsId) -> bool {
        self.partners(peer.kind()).any(|partner| partner == peer)
    }

    pub(super) fn uses_mobile(&self, mobile: usize) -> bool {
        self.iter().any(|session| session.mobile() == mobile)
    }

    fn free_mobile(&self, network: &Network) -> Option<usize> {
        network
            .registered()
            .find(|&mobile| !self.uses_mobile(mobile))
    }

    /// How many are open, and how many wanted.
    pub(super) fn counts(&self) -> [usize; 2] {
        [self.open.len(), self.wanted.len()]
    }

    pub(super) fn last_failed(&self) -> bool {
        self.last_failed
    }

    pub(super) fn forget_failure(&mut self) {
        self.last_failed = false;
    }

    /// Asks for a session beside the others, unless there is one (3.5.3.4.1).
    pub(super) fn want(&mut self, request: Request) {
        let peer = request.peer();
        if !self.is_partner(peer) {
            return self.wanted.push(request);
        }
        if request.limited {
            return;
        }
        if let Some(session) = self.get_mut(peer) {
            session.never_give_up();
        }
        for wanted in self
            .wanted
            .iter_mut()
            .filter(|wanted| wanted.peer() == peer)
        {
            wanted.limited = false;
        }
    }

    /// Asks for a new session in place of the one with `peer`, which has ended by itself.
    pub(super) fn renew(&mut self, peer: EtcsId) {
        if let Some(session) = self.get(peer) {
            let mut request = session.request().clone();
            request.limited = false;
            request.why = "the last session was lost";
            self.wanted.insert(0, request);
        }
    }

    pub(super) fn terminate(&mut self, peer: EtcsId, why: &str, io: &mut Io) {
        self.wanted.retain(|request| request.peer() != peer);
        if let Some(session) = self.get_mut(peer) {
            session.terminate(why, io);
        }
    }

    pub(super) fn forget_wanted(&mut self) {
        self.wanted.clear();
    }

    /// 3.5.3.8 g. The wishes stay, for the end of the hole.
    pub(super) fn enter_radio_hole(&mut self, io: &mut Io) {
        for session in self.open.iter_mut().filter(|session| session.is_opening()) {
            session.end("the train enters a radio hole", io);
            self.wanted.push(session.request().clone());
        }
    }

    /// 3.5.3.4 e
    pub(super) fn leave_radio_hole(&mut self) {
        for request in &mut self.wanted {
            request.limited = false;
        }
    }

    pub(super) fn remove_ended(&mut self) {
        for session in self.open.extract_if(.., |session| session.has_ended()) {
            self.pause = Some((session.peer(), session.next_attempt()));
            self.last_failed = session.indication() == Indication::Lost;
        }
    }

    /// Opens each wanted session that has nothing left to wait for.
    pub(super) fn open_wanted(
        &mut self,
        network: &Network,
        coverage: Coverage,
        in_handover: bool,
        io: &mut Io,
    ) {
        if network.has_failed() {
            for request in self.wanted.extract_if(.., |request| request.limited) {
                io.emit(Event::Session {
                    peer: request.peer(),
                    state: SessionState::Terminated,
                    system_version: None,
                    reason: "no mobile is registered to a radio network".into(),
                });
            }
        }
        while coverage == Coverage::Covered
            && let Some(mobile) = self.free_mobile(network)
            && let Some(index) = self.next_to_open(in_handover)
        {
            let request = self.wanted.remove(index);
            let first_attempt = match self.pause {
                Some((peer, until)) if peer == request.peer() => until,
                _ => Time::ZERO,
            };
            self.open
                .push(Session::open(request, mobile, first_attempt, io));
        }
    }

    /// The old session must have ended first: with this peer (3.5.3.4.2), and unless it is to
    /// accept a handover, with any RBC (3.5.3.5.2).
    fn next_to_open(&self, in_handover: bool) -> Option<usize> {
        let other_rbc = !in_handover && self.first_of(Kind::RBC).is_some();
        self.wanted
            .iter()
            .map(Request::peer)
            .position(|peer| self.get(peer).is_none() && !(other_rbc && peer.kind() == Kind::RBC))
    }

    /// A trackside calls (v3.3.0, 3.5.3.10). The error is the reason of the release.
    pub(super) fn answer(
        &mut self,
        conn: ConnId,
        caller: EtcsId,
        network: &Network,
        in_handover: bool,
        io: &mut Io,
    ) -> Result<(), &'static str> {
        if caller.kind() != Kind::RBC {
            return Err("only an RBC may start a session");
        }
        let version = io
            .config()
            .versions()
            .find(|&version| version <= Version::V2_0);
        let version = version.ok_or("no supported version lets an RBC start a session")?;
        match self.get(caller) {
            Some(session) if session.is_established() => {}
            Some(_) => return Err("a session with this RBC is being opened or closed"),
            None if in_handover || self.partners(Kind::RBC).next().is_some() => {
                return Err("the train is with another RBC");
            }
            None => {
                let mobile = self.free_mobile(network).ok_or("no mobile is free")?;
                let number = NID_RADIO::SHORT_NUMBER;
                let contact = Contact::find(&io.config().rbc, caller, number);
                let target = Target::new(caller, contact.and_then(|known| known.address.clone()));
                let request = Request::new(target, number, "the RBC calls");
                let mut session = Session::open(request, mobile, io.now(), io);
                session.expect_call(version, io);
                self.open.push(session);
            }
        }
        if let Some(session) = self.get_mut(caller) {
            session.release("the RBC has a newer connection", io);
            io.output(Output::Accept(conn));
            session.connected(conn, caller, io);
        }
        Ok(())
    }
}
