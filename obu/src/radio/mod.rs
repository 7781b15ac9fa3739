//! The train's radio: whom it is in session with, and through which mobile.
//!
//! The other parts speak to tracksides only through [`Radio`].

mod border;
pub(crate) mod contacts;
mod handover;
mod network;
pub(crate) mod orders;
mod sending;
pub(crate) mod session;
mod sessions;

pub(crate) use sending::Outgoing;

use crate::error::{CommandError, ContactError, OrderError};
use crate::io::Io;
use crate::status::{Role, SessionStatus};
use crate::train::Train;
use contacts::Contacts;
use etcs_link::{ConnId, Digits, Event, Indication, Memory, Output};
use etcs_protocol::language::TrackContent;
use etcs_protocol::language::variables::*;
use etcs_protocol::{Distance, EtcsId, Kind, Time, Version};
use handover::Handover;
use network::Network;
use orders::{SessionOrder, TransitionOrder};
use session::request::Request;
use session::{Coverage, News, Session};
use sessions::Sessions;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Radio {
    contacts: Contacts,
    network: Network,
    sessions: Sessions,
    handover: Option<Handover>,
    shown: Indication,
}

/// Who is there.
impl Radio {
    pub(crate) fn new(mobiles: usize) -> Self {
        Self {
            contacts: Contacts::default(),
            network: Network::new(mobiles),
            sessions: Sessions::default(),
            handover: None,
            shown: Indication::NoConnection,
        }
    }

    pub(crate) fn remember(&mut self, memory: Memory) {
        self.contacts = Contacts::remembering(memory);
    }

    pub(crate) fn contacts(&self) -> &Contacts {
        &self.contacts
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.network.is_registered()
    }

    pub(crate) fn session(&self, peer: EtcsId) -> Option<&Session> {
        self.sessions.get(peer)
    }

    pub(crate) fn session_mut(&mut self, peer: EtcsId) -> Option<&mut Session> {
        self.sessions.get_mut(peer)
    }

    pub(crate) fn version(&self, peer: EtcsId) -> Option<Version> {
        self.session(peer).map(Session::version)
    }

    /// The same, once the trackside has told its own.
    pub(crate) fn agreed_version(&self, peer: EtcsId) -> Option<Version> {
        let session = self.session(peer)?;
        session.announced().map(|_| session.version())
    }

    /// Every peer of this kind with a session that is wanted, opening or established.
    pub(crate) fn partners(&self, kind: Kind) -> Vec<EtcsId> {
        self.sessions.partners(kind).collect()
    }

    pub(crate) fn has_partner(&self, kind: Kind) -> bool {
        self.sessions.partners(kind).next().is_some()
    }

    pub(crate) fn is_partner(&self, peer: EtcsId) -> bool {
        self.sessions.is_partner(peer)
    }

    /// Whether no session with an RBC is wanted, open, or still closing.
    pub(crate) fn is_without_rbc(&self) -> bool {
        self.sessions.first_of(Kind::RBC).is_none() && !self.has_partner(Kind::RBC)
    }

    /// Whether an RBC is still to order the end of its session after an end of mission.
    pub(crate) fn awaits_termination(&self) -> bool {
        self.sessions
            .iter()
            .any(|session| session.is_established() && session.version() < Version::V2_3)
    }

    /// The RBC whose information is used (3.15.1.3.5).
    pub(crate) fn supervising(&self) -> Option<EtcsId> {
        match &self.handover {
            Some(handover) => handover.supervising(),
            None => self.sessions.partners(Kind::RBC).next(),
        }
    }

    /// The same, if its session stands and has a connection.
    pub(crate) fn ready_rbc(&self) -> Option<EtcsId> {
        let session = self.session(self.supervising()?)?;
        session.is_ready().then(|| session.peer())
    }

    pub(crate) fn ready_session(&mut self) -> Option<&mut Session> {
        self.sessions.get_mut(self.ready_rbc()?)
    }

    pub(crate) fn role(&self, peer: EtcsId) -> Role {
        match &self.handover {
            _ if peer.kind() == Kind::RIU => Role::Riu,
            Some(handover) if handover.accepting() == peer => Role::Accepting,
            Some(handover) if handover.handing_over() == Some(peer) => Role::HandingOver,
            _ => Role::Rbc,
        }
    }

    pub(crate) fn status(&self) -> Vec<SessionStatus> {
        let status = |session: &Session| SessionStatus {
            peer: session.peer(),
            state: session.state(),
            connected: session.is_up(),
            system_version: session.announced(),
            role: self.role(session.peer()),
        };
        self.sessions.iter().map(status).collect()
    }
}

/// Starting and ending sessions.
impl Radio {
    /// Asks for a session beside the others.
    pub(crate) fn want(&mut self, request: Request) {
        self.sessions.want(request);
    }

    /// Asks for a session with an RBC instead of those with all others (3.5.3.5.2, 3.5.3.8 e).
    pub(crate) fn establish(&mut self, request: Request, io: &mut Io) {
        let peer = request.peer();
        let waits_for_a_mobile = self.handover.is_some() && self.session(peer).is_none();
        if waits_for_a_mobile || !self.is_partner(peer) {
            self.leave_rbcs("a session with another RBC is due", io);
        }
        self.contacts.set_valid(true);
        self.contacts.remember_rbc(peer, request.number, io);
        self.want(request);
    }

    /// What is left of the last mission ends first (5.4.3.2, S0).
    pub(crate) fn establish_for_start(&mut self, request: Request, io: &mut Io) {
        self.sessions.forget_failure();
        self.leave_rbcs("a new mission starts", io);
        self.establish(request.for_start_of_mission(), io);
    }

    /// Calls the usual RBC unless there is one already, and says why if it cannot.
    /// A `limited` call gives up after `connect_attempts`.
    pub(crate) fn ensure_rbc(&mut self, why: &'static str, limited: bool, io: &mut Io) {
        if self.has_partner(Kind::RBC) {
            return;
        }
        match self.contacts.usual(why, io) {
            Ok(request) => self.establish(Request { limited, ..request }, io),
            Err(cause) => io.note(None, format!("no session can be established: {cause}")),
        }
    }

    /// The request for a trackside that an order names (3.5.6.7, 3.5.6.8).
    pub(crate) fn ordered(
        &self,
        id: EtcsId,
        number: NID_RADIO,
        why: &'static str,
        io: &Io,
    ) -> Result<Request, ContactError> {
        if !self.is_registered() {
            Err(ContactError::NotRegistered)
        } else if id.is_unknown() && id.kind() == Kind::RBC {
            self.contacts.last_known(why, io)
        } else {
            contacts::look_up(id, number, why, io)
        }
    }

    /// Packet 42. `from` is the trackside that sent it, or none for a balise.
    pub(crate) fn obey_session_order(
        &mut self,
        order: SessionOrder,
        from: Option<EtcsId>,
        io: &mut Io,
    ) -> Result<(), OrderError> {
        let why = "ordered by the trackside";
        if !order.terminates() {
            let request = self.ordered(order.rbc, order.number, why, io)?;
            self.establish(request, io);
            return Ok(());
        }
        let named = if order.rbc.is_unknown() {
            from.or(self.contacts.last_rbc())
        } else {
            Some(order.rbc)
        };
        let peer = named.filter(|peer| self.partners(Kind::RBC).contains(peer));
        let peer = peer.ok_or(OrderError::NoSession(order.rbc))?;
        self.terminate(peer, why, io);
        // The accepting RBC has cancelled the handover (3.15.1.4.4).
        self.handover
            .take_if(|handover| handover.accepting() == peer && !handover.passed().max_safe_front);
        Ok(())
    }

    pub(crate) fn terminate(&mut self, peer: EtcsId, why: &str, io: &mut Io) {
        self.sessions.terminate(peer, why, io);
    }

    /// Terminates the sessions with every trackside of this kind but `keep`.
    pub(crate) fn terminate_all(
        &mut self,
        kind: Kind,
        keep: Option<EtcsId>,
        why: &str,
        io: &mut Io,
    ) {
        for peer in self.partners(kind) {
            if Some(peer) != keep {
                self.terminate(peer, why, io);
            }
        }
    }

    /// Gives up the handover and the sessions with all RBCs.
    pub(crate) fn leave_rbcs(&mut self, why: &str, io: &mut Io) {
        self.handover = None;
        self.terminate_all(Kind::RBC, None, why, io);
    }

    /// Stops establishing, but leaves a session that stands (3.5.3.8).
    pub(crate) fn abort(&mut self, peer: EtcsId, why: &str, io: &mut Io) {
        if !self.session(peer).is_some_and(Session::is_established) {
            self.terminate(peer, why, io);
        }
    }

    /// Ends every session by `end`, and wants none.
    pub(crate) fn shut_down(&mut self, mut end: impl FnMut(&mut Session)) {
        self.handover = None;
        self.sessions.forget_wanted();
        for session in self.sessions.iter_mut() {
            end(session);
        }
    }

    /// An RBC whose session has just come to stand is the last known one.
    pub(crate) fn note_established(&mut self, peer: EtcsId, io: &mut Io) {
        if self.handover.is_none()
            && self.contacts.last_rbc() != Some(peer)
            && let Some(session) = self.sessions.get(peer)
        {
            self.contacts
                .remember_rbc(peer, session.request().number, io);
        }
    }

    /// Remembers the RBC of a session order or transition order, and does not call it.
    pub(crate) fn store_contact(&mut self, content: &TrackContent, io: &mut Io) {
        let session = SessionOrder::of(content).map(|order| (order.rbc, order.number));
        let transition = TransitionOrder::of(content).map(|order| (order.rbc, order.number));
        if let Some((rbc, number)) = session.or(transition) {
            self.contacts.remember_rbc(rbc, number, io);
        }
    }

    pub(crate) fn enter_radio_hole(&mut self, io: &mut Io) {
        self.sessions.enter_radio_hole(io);
    }

    pub(crate) fn leave_radio_hole(&mut self) {
        self.sessions.leave_radio_hole();
    }
}

/// Networks and connections.
impl Radio {
    pub(crate) fn register(&mut self, io: &mut Io) {
        let is_busy = |mobile| self.sessions.uses_mobile(mobile);
        self.network
            .register(self.contacts.network(io), is_busy, io);
    }

    pub(crate) fn order_network(
        &mut self,
        kind: Option<Q_NETWORKTYPE>,
        network: Option<Digits<6>>,
        io: &mut Io,
    ) {
        self.contacts.remember_network(kind, network, io);
        self.register(io);
    }

    /// 3.5.3.8 i, and 3.18.4.3.6.1 b for a session that stands.
    pub(crate) fn select_network(&mut self, network: Digits<6>, io: &mut Io) {
        let why = "the driver changes the radio network";
        self.contacts.set_valid(false);
        self.leave_rbcs(why, io);
        self.terminate_all(Kind::RIU, None, why, io);
        self.order_network(None, Some(network), io);
    }

    pub(crate) fn on_connection(&mut self, conn: ConnId) -> Option<&mut Session> {
        self.sessions.on_connection(conn)
    }

    pub(crate) fn incoming(&mut self, conn: ConnId, caller: EtcsId, io: &mut Io) {
        let in_handover = self.handover.is_some();
        if let Err(why) = self
            .sessions
            .answer(conn, caller, &self.network, in_handover, io)
        {
            if caller.kind() == Kind::RIU {
                io.blame(caller, "3.9.3.7", "an RIU calls the train");
            }
            io.output(Output::Release(conn, why));
        }
    }

    pub(crate) fn drop_connections(&self, io: &mut Io) -> Result<(), CommandError> {
        let mut result = Err(CommandError::NoConnection);
        for conn in self.sessions.iter().filter_map(Session::conn) {
            io.output(Output::Drop(conn));
            result = Ok(());
        }
        result
    }
}

/// What is due.
impl Radio {
    /// The next news of any session. After the last, the sessions that have ended are let go.
    pub(crate) fn take_news(&mut self) -> Option<(EtcsId, News)> {
        let mut sessions = self.sessions.iter_mut();
        let news = sessions.find_map(|session| Some((session.peer(), session.take_news()?)));
        drop(sessions);
        if news.is_none() {
            self.sessions.remove_ended();
        }
        news
    }

    /// Calls `peer` again, unless the train has left its area (3.5.3.8 f).
    pub(crate) fn renew(&mut self, peer: EtcsId) {
        let has_left = self.handover.as_ref().is_some_and(|handover| {
            handover.passed().min_safe_rear && handover.handing_over() == Some(peer)
        });
        if !has_left {
            self.sessions.renew(peer);
        }
    }

    pub(crate) fn advance(&mut self, coverage: Coverage, io: &mut Io) {
        self.register(io);
        self.sessions
            .open_wanted(&self.network, coverage, self.handover.is_some(), io);
        for session in self.sessions.iter_mut() {
            session.advance(coverage, io);
        }
    }

    /// Whether [`Self::take_news`] has nothing to do.
    pub(crate) fn is_quiet(&self) -> bool {
        self.sessions
            .iter()
            .all(|session| !session.has_news() && !session.has_ended())
    }

    /// A value that changes when a session or a handover comes or goes.
    pub(crate) fn shape(&self) -> impl PartialEq + use<> {
        (self.sessions.counts(), self.handover.is_some())
    }

    pub(crate) fn indication(&self) -> Indication {
        self.shown
    }

    /// Shows the driver the connection that matters (3.5.7.6, 3.5.7.7). `riu` serves the
    /// train's infill area.
    pub(crate) fn indicate(&mut self, riu: Option<EtcsId>, mission_starts: bool, io: &mut Io) {
        let riu = riu
            .and_then(|peer| self.session(peer))
            .or(self.sessions.first_of(Kind::RIU));
        let state = match self.indicated_rbc().or(riu) {
            Some(session) => session.indication(),
            None if mission_starts && self.sessions.last_failed() => Indication::Lost,
            None => Indication::NoConnection,
        };
        if std::mem::replace(&mut self.shown, state) != state {
            io.emit(Event::Indication { state });
        }
    }

    fn indicated_rbc(&self) -> Option<&Session> {
        let Some(handover) = &self.handover else {
            return self.sessions.first_of(Kind::RBC);
        };
        if let Some(peer) = handover.handing_over()
            && !handover.has_switched()
        {
            let old = self.session(peer);
            if !handover.passed().min_safe_rear || old.is_some_and(Session::is_up) {
                return old;
            }
        }
        self.session(handover.accepting())
    }

    /// The places at which something is due.
    pub(crate) fn marks(&self, train: &Train) -> impl Iterator<Item = Distance> {
        self.handover
            .iter()
            .flat_map(|handover| handover.marks(train))
    }

    pub(crate) fn deadline(&self, coverage: Coverage, io: &Io) -> Option<Time> {
        let sessions = self
            .sessions
            .iter()
            .filter_map(|session| session.deadline(coverage, io));
        sessions.chain(self.network.deadline()).min()
    }
}
