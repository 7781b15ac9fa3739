//! Which sessions there are, and which are still to come (Subset-026 3.5.3).

use crate::Obu;
use crate::network::Registration;
use crate::session::{Indicator, Phase, Request, Session};
use etcs_link::{ConnId, Contact, Digits, Event, Output, SessionState, Target};
use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::{EtcsId, Finding, Gravity, Kind, Time, Version};

impl Obu {
    pub(crate) fn session(&self, peer: EtcsId) -> Option<&Session> {
        self.sessions.iter().find(|session| session.peer() == peer)
    }

    /// Every peer of this kind with a session that is wanted, opening or established.
    pub(crate) fn partners(&self, kind: Kind) -> Vec<EtcsId> {
        let live = self
            .sessions
            .iter()
            .filter(|session| matches!(session.phase, Phase::Opening | Phase::Established));
        let peers = live
            .map(Session::peer)
            .chain(self.wanted.iter().map(|request| request.target.id));
        peers.filter(|peer| peer.kind() == kind).collect()
    }

    /// The RBC whose information is used (3.15.1.3.5).
    pub(crate) fn supervising(&self) -> Option<EtcsId> {
        match &self.handover {
            Some(handover) if handover.switched => Some(handover.accepting),
            Some(handover) => handover.handing_over,
            None => self.partners(Kind::RBC).first().copied(),
        }
    }

    /// Finds the address: in the book by identity or number, by the short number, or in the DNS.
    pub(crate) fn request(
        &self,
        id: EtcsId,
        number: NID_RADIO,
        why: &'static str,
    ) -> Result<Request, String> {
        let config = &self.io.config;
        // A known identity goes to the DNS rather than to another RBC (Subset-037-1 table 7).
        let suits = |short: &&Contact| !self.io.dns || id.admits(short.id);
        let short = config
            .short_number
            .as_ref()
            .filter(suits)
            .filter(|_| number == NID_RADIO::SHORT_NUMBER);
        let address = Contact::find(&config.rbc, id, number)
            .or(short)
            .and_then(|contact| contact.address.clone());
        if address.is_none() && !self.io.dns {
            return Err(format!(
                "there is no address for {id}: it is not in the address book, and no DNS server is set"
            ));
        }
        Ok(Request {
            target: Target::new(id, address),
            number,
            limited: false,
            why,
            indicator: Indicator::new(false),
        })
    }

    /// The last known RBC (3.5.3.13).
    pub(crate) fn last_known(&self, why: &'static str) -> Result<Request, String> {
        let id = self
            .memory
            .rbc
            .ok_or("no RBC is known from before (3.5.3.13.1)")?;
        self.request(
            id,
            self.memory
                .number
                .map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0)),
            why,
        )
    }

    /// What a driver would enter: the last known RBC, or else the first of the address book.
    pub(crate) fn usual_contact(&self, why: &'static str) -> Result<Request, String> {
        if self.contact_invalid {
            return Err(
                "the radio network has changed, so an RBC must be named (3.18.4.3.6.3)".into(),
            );
        }
        self.last_known(why)
            .or_else(|_| self.entry(self.io.config.rbc.first(), why))
    }

    pub(crate) fn entry(
        &self,
        contact: Option<&Contact>,
        why: &'static str,
    ) -> Result<Request, String> {
        let contact = contact.ok_or("there is no address: no such contact is configured")?;
        let request = self.request(
            contact.id,
            contact
                .number
                .map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0)),
            why,
        )?;
        Ok(Request {
            target: Target::new(contact.id, contact.address.clone()),
            ..request
        })
    }

    pub(crate) fn remember_rbc(&mut self, id: EtcsId, number: NID_RADIO) {
        let number = (number != NID_RADIO::SHORT_NUMBER)
            .then_some(Digits(number.0))
            .filter(|digits| digits.to_string().parse() == Ok(*digits));
        if !id.is_unknown() {
            self.remember(|memory| (memory.rbc, memory.number) = (Some(id), number));
        }
    }

    /// Asks for a session beside the others, unless there is one (3.5.3.4.1).
    pub(crate) fn want(&mut self, request: Request) {
        let peer = request.target.id;
        if !self.partners(peer.kind()).contains(&peer) {
            self.wanted.push(request);
        } else if !request.limited {
            let requests = self
                .sessions
                .iter_mut()
                .map(|session| &mut session.request)
                .chain(&mut self.wanted);
            requests
                .filter(|request| request.target.id == peer)
                .for_each(|request| request.limited = false);
        }
    }

    /// Asks for a session with an RBC instead of those with all others (3.5.3.5.2, 3.5.3.8 e).
    pub(crate) fn establish(&mut self, request: Request) {
        let peer = request.target.id;
        let waits_for_a_mobile = self.handover.is_some() && self.session(peer).is_none();
        if waits_for_a_mobile || !self.partners(Kind::RBC).contains(&peer) {
            self.handover = None;
            self.terminate_all(Kind::RBC, "a session with another RBC is due");
        }
        self.contact_invalid = false;
        self.remember_rbc(peer, request.number);
        self.want(request);
    }

    /// Establishes if it can, and says why if it cannot.
    pub(crate) fn try_establish(&mut self, request: Result<Request, String>) {
        match request {
            Ok(request) => self.establish(request),
            Err(cause) => self
                .io
                .note(None, format!("no session can be established: {cause}")),
        }
    }

    pub(crate) fn terminate(&mut self, peer: EtcsId, why: &str) {
        self.wanted.retain(|request| request.target.id != peer);
        self.sessions
            .iter_mut()
            .filter(|session| session.peer() == peer)
            .for_each(|session| session.terminate(why, &mut self.io));
    }

    pub(crate) fn terminate_all(&mut self, kind: Kind, why: &str) {
        self.partners(kind)
            .into_iter()
            .for_each(|peer| self.terminate(peer, why));
    }

    /// Stops establishing, but leaves a session that stands (3.5.3.8).
    pub(crate) fn abort(&mut self, peer: EtcsId, why: &str) {
        if self
            .session(peer)
            .is_none_or(|session| session.phase != Phase::Established)
        {
            self.terminate(peer, why);
        }
    }

    /// Opens each wanted session that has nothing left to wait for.
    pub(crate) fn open_wanted(&mut self) {
        if self
            .mobiles
            .iter()
            .all(|mobile| mobile.registration == Registration::Failed)
        {
            for request in self.wanted.extract_if(.., |request| request.limited) {
                let reason = "no mobile is registered to a radio network".into();
                self.io.emit(Event::Session {
                    peer: request.target.id,
                    state: SessionState::Terminated,
                    system_version: None,
                    reason,
                });
            }
        }
        while let Some(mobile) = self.free_mobile().filter(|_| !self.in_hole)
            && let Some(place) = self
                .wanted
                .iter()
                .position(|request| self.is_clear(request.target.id))
        {
            let request = self.wanted.remove(place);
            let pause = self
                .pause
                .filter(|pause| pause.0 == request.target.id)
                .map_or(Time::ZERO, |pause| pause.1);
            self.sessions
                .push(Session::open(request, mobile, pause, &mut self.io));
        }
    }

    /// The old session must have ended first: with this peer (3.5.3.4.2), and unless it is to
    /// accept a handover, with any RBC (3.5.3.5.2).
    fn is_clear(&self, peer: EtcsId) -> bool {
        let alone = peer.kind() == Kind::RBC && self.handover.is_none();
        self.sessions
            .iter()
            .all(|session| session.peer() != peer && !(alone && session.peer().kind() == Kind::RBC))
    }

    /// A trackside calls (v3.3.0, 3.5.3.10).
    pub(crate) fn incoming(&mut self, conn: ConnId, caller: EtcsId) {
        if let Err(why) = self.answer(conn, caller) {
            if caller.kind() == Kind::RIU {
                self.io.emit(Event::finding(
                    caller,
                    Finding::new(Gravity::Fatal, "3.9.3.7", "an RIU calls the train"),
                ));
            }
            self.io.out.push_back(Output::Release(conn, why));
        }
    }

    fn answer(&mut self, conn: ConnId, caller: EtcsId) -> Result<(), &'static str> {
        if caller.kind() != Kind::RBC {
            return Err("only an RBC may start a session");
        }
        let version = self
            .io
            .config
            .versions()
            .find(|&version| version <= Version::V2_0)
            .ok_or("no supported version lets an RBC start a session")?;
        match self.session(caller).map(|session| session.phase) {
            Some(Phase::Established) => {}
            Some(_) => return Err("a session with this RBC is being opened or closed"),
            None if !self.partners(Kind::RBC).is_empty() || self.handover.is_some() => {
                return Err("the train is with another RBC");
            }
            None => {
                let mobile = self.free_mobile().ok_or("no mobile is free")?;
                let (number, why) = (NID_RADIO::SHORT_NUMBER, "the RBC calls");
                let target = Target::new(
                    caller,
                    Contact::find(&self.io.config.rbc, caller, number)
                        .and_then(|contact| contact.address.clone()),
                );
                let mut session = Session::open(
                    Request {
                        target,
                        number,
                        limited: false,
                        why,
                        indicator: Indicator::new(false),
                    },
                    mobile,
                    self.io.now,
                    &mut self.io,
                );
                session.expect_call(version, &self.io);
                self.sessions.push(session);
            }
        }
        for session in self
            .sessions
            .iter_mut()
            .filter(|session| session.peer() == caller)
        {
            session.release("the RBC has a newer connection", &mut self.io);
            self.io.out.push_back(Output::Accept(conn));
            session.connected(conn, caller, &mut self.io);
        }
        Ok(())
    }
}
