//! One end of a safe connection: the state table of 6.2.6.

use super::arrivals::Arrivals;
use super::pdu::{check_length, disconnect_reason, introduction};
use super::{Association, KeyStore, Mti, Reason, Role};
use crate::ale::{self, Carrier, Packet};
use crate::{EtcsId, Finding, Gravity};

/// Table 14. `Listening` is IDLE on a transport connection that has not yet brought its AU1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Listening,
    WaitTransport,
    WaitAr,
    WaitAu3,
    WaitResponse,
    Data,
    Idle,
}

/// What the safety layer tells its user (table 16).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Indication<'a> {
    /// Sa-CONNECT.indication: the caller is authentic. Answer with accept or release.
    Incoming,
    /// Sa-CONNECT.confirmation.
    Connected,
    /// Sa-DATA.indication.
    Data(&'a [u8]),
    /// Sa-REPORT.indication: a DT had a wrong MAC and was dropped.
    Dropped,
    /// This end refused a SaPDU and ended the connection.
    Refused(Reason),
    /// The peer ended the connection.
    Disconnected(Reason),
}

/// What follows from one received packet.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Step<'a> {
    /// An ALE packet to send.
    pub reply: Option<Vec<u8>>,
    /// What the user learns.
    pub indication: Option<Indication<'a>>,
    /// What the peer did wrong.
    pub findings: Vec<Finding>,
}

/// One end of a safe connection. ALE packets go in and come out; the owner runs the
/// establishment timer and calls [`Self::release`] with [`Reason::TIMEOUT`] when it expires.
#[derive(Debug)]
pub struct Connection {
    state: State,
    role: Role,
    association: Association,
    peer_known: bool,
    any_called: bool,
    any_class: bool,
    application: u8,
    sent: u16,
    arrivals: Arrivals,
}

impl Connection {
    /// Sa-CONNECT.request: the calling end, and its AU1.
    pub fn call(local: EtcsId, called: EtcsId, random: [u8; 8]) -> (Self, Vec<u8>) {
        let association = Association::new(local, called, random, [0; 8]);
        let mut this = Self {
            state: State::WaitTransport,
            role: Role::Initiator,
            association,
            peer_known: true,
            any_called: false,
            any_class: false,
            application: ale::APPLICATION,
            sent: 0,
            arrivals: Arrivals::default(),
        };
        let au1 = this.packet(Mti::Au1, &[]);
        (this, au1)
    }

    /// The called end. With `any_called` it also answers a call that names someone else, or
    /// asks for another class of service than D.
    /// An unknown `local` identity takes the one that is called.
    pub fn listen(local: EtcsId, random: [u8; 8], any_called: bool) -> Self {
        let association = Association::new(local, local, [0; 8], random);
        Self {
            state: State::Listening,
            role: Role::Responder,
            association,
            peer_known: false,
            any_called,
            any_class: any_called,
            application: ale::APPLICATION,
            sent: 0,
            arrivals: Arrivals::default(),
        }
    }

    /// Answers a call of any class of service, whoever it must name.
    #[doc(hidden)]
    pub fn any_class(self) -> Self {
        Self {
            any_class: true,
            ..self
        }
    }

    /// Starts fetching the session key into the cache, all its parts at once.
    #[doc(hidden)]
    #[inline]
    pub fn warm(&self) {
        if let Some(key) = &self.association.key {
            key.warm();
        }
    }

    /// This end's identity.
    pub fn local(&self) -> EtcsId {
        self.association.identity(self.role)
    }

    /// This end's role and what the two have agreed, for a tool that signs forged packets.
    pub fn association(&self) -> (Role, &Association) {
        (self.role, &self.association)
    }

    /// The peer's identity as called or claimed; it is authentic once the connection is up.
    pub fn peer(&self) -> Option<EtcsId> {
        self.peer_known
            .then(|| self.association.identity(self.role.other()))
    }

    /// Sa-CONNECT.response: the AR that opens the connection.
    pub fn accept(&mut self) -> Option<Vec<u8>> {
        (self.state == State::WaitResponse).then(|| self.advance(State::Data, Mti::Ar))
    }

    /// Sa-DATA.request: the DT for a message; none unless the connection is up and a DT can
    /// carry the message.
    pub fn send(&mut self, message: &[u8]) -> Option<Vec<u8>> {
        let fits = (1..=crate::language::MAX_MESSAGE).contains(&message.len());
        (self.state == State::Data && fits).then(|| self.packet(Mti::Dt, message))
    }

    /// Sa-DISCONNECT.request: ends the connection, with a DI where table 20 has one.
    /// Where it has none, the ALE packet for a DI goes empty (Subset-098 6.5.4.2.2, 6.5.4.3.3).
    pub fn release(&mut self, reason: Reason) -> Option<Vec<u8>> {
        let state = std::mem::replace(&mut self.state, State::Idle);
        if state == State::WaitTransport {
            return Some(self.wrap(Carrier::Disconnect, &[]));
        }
        let silent =
            state == State::Idle || (state == State::Listening && reason == Reason::TIMEOUT);
        // Reason 1 is local and never goes on the air (table 24, note 2).
        let reason = if reason.code == 1 {
            Reason::UNKNOWN
        } else {
            reason
        };
        (!silent).then(|| self.packet(Mti::Di, &[reason.code, reason.sub]))
    }

    /// Takes one ALE packet, or the error that ended the stream of them.
    pub fn receive<'a>(
        &mut self,
        packet: Result<Packet<'a>, ale::Error>,
        keys: &dyn KeyStore,
    ) -> Step<'a> {
        let mut step = Step::default();
        if self.state == State::Idle {
            return step;
        }
        let refusal = match packet {
            Ok(packet) => {
                if !self.arrivals.admit(&packet, &mut step.findings) {
                    return step;
                }
                let Err(reason) = self.sapdu(packet, keys, &mut step) else {
                    return step;
                };
                let blame = self.blame(reason, packet.sapdu, &step.findings);
                step.findings.extend(blame);
                reason
            }
            Err(error) => {
                step.findings.push(error.finding());
                if matches!(error, ale::Error::Length(_)) && self.state == State::Data {
                    Reason::DT_LENGTH
                } else {
                    Reason::UNKNOWN
                }
            }
        };
        step.reply = self.release(refusal);
        step.indication = Some(Indication::Refused(refusal));
        step
    }

    /// The finding for a refusal, unless `findings` has its cause already or the peer is blameless.
    fn blame(&mut self, reason: Reason, sapdu: &[u8], findings: &[Finding]) -> Option<Finding> {
        let told = match reason {
            Reason::UNKNOWN => true,
            Reason::WRONG_RESPONDER => self.role == Role::Responder,
            _ => findings
                .iter()
                .any(|finding| finding.gravity == Gravity::Fatal),
        };
        if told || reason.is_own() {
            None
        } else if reason.code == Reason::MAC.code && sapdu.ends_with(&[0; 8]) {
            self.arrivals.zero_mac(Gravity::Fatal)
        } else {
            Some(reason.finding())
        }
    }

    fn sapdu<'a>(
        &mut self,
        packet: Packet<'a>,
        keys: &dyn KeyStore,
        step: &mut Step<'a>,
    ) -> Result<(), Reason> {
        let sapdu = packet.sapdu;
        let from = self.role.other();
        let mti = Mti::of(sapdu);
        if packet.carrier == Carrier::Disconnect || mti == Some(Mti::Di) {
            self.state = State::Idle;
            step.indication = Some(Indication::Disconnected(disconnect_reason(sapdu)));
            return Ok(());
        }
        match (self.state, packet.carrier, mti) {
            (
                State::Listening,
                Carrier::Request {
                    calling,
                    called,
                    class,
                },
                Some(Mti::Au1),
            ) => {
                self.association.initiator = calling;
                self.peer_known = true;
                // The class is not negotiated (Subset-098 6.4.2.1.14).
                if class != ale::CLASS_D && !self.any_class {
                    return Err(Reason::UNKNOWN);
                }
                self.au1(packet, called, keys, step)?;
                step.reply = Some(self.advance(State::WaitAu3, Mti::Au2));
            }
            (State::WaitTransport, Carrier::Response(responding), Some(Mti::Au2)) => {
                self.au2(sapdu, responding, keys)?;
                step.reply = Some(self.advance(State::WaitAr, Mti::Au3));
            }
            (State::WaitAu3, Carrier::Data, Some(Mti::Au3)) => {
                check_length(Mti::Au3, sapdu)?;
                self.association.open(from, sapdu, Reason::AU3_MAC)?;
                self.state = State::WaitResponse;
                step.indication = Some(Indication::Incoming);
            }
            (State::WaitAr, Carrier::Data, Some(Mti::Ar)) => {
                check_length(Mti::Ar, sapdu)?;
                self.association.open(from, sapdu, Reason::AR_MAC)?;
                self.state = State::Data;
                step.indication = Some(Indication::Connected);
            }
            (State::Data, Carrier::Data, Some(Mti::Dt)) => {
                check_length(Mti::Dt, sapdu)?;
                step.indication = Some(match self.association.open(from, sapdu, Reason::MAC) {
                    Err(Reason::MAC) => {
                        self.arrivals.distrust();
                        step.findings.extend(if sapdu.ends_with(&[0; 8]) {
                            self.arrivals.zero_mac(Gravity::Fatal)
                        } else {
                            Some(Reason::MAC.finding())
                        });
                        Indication::Dropped
                    }
                    opened => Indication::Data(opened?),
                });
            }
            (State::Listening, Carrier::Request { .. }, None) if sapdu.is_empty() => {
                return Err(Reason::AU1_LENGTH);
            }
            (State::Listening, _, Some(mti)) if mti != Mti::Au1 => {
                step.findings.extend(self.arrivals.before_au1(mti));
                return Err(Reason::INVALID_FIELD);
            }
            (State::WaitTransport, ..) => return Err(Reason::NOT_AU2),
            (State::WaitAu3 | State::WaitResponse, ..) => return Err(Reason::NOT_AU3),
            (State::WaitAr, ..) => return Err(Reason::NOT_AR),
            (State::Data, _, Some(Mti::Au1 | Mti::Au2 | Mti::Au3 | Mti::Ar)) => {
                return Err(Reason::REPLAY);
            }
            (State::Data, ..) if sapdu.is_empty() => return Err(Reason::DT_LENGTH),
            _ => return Err(Reason::INVALID_FIELD),
        }
        Ok(())
    }

    /// Predicate 1 of table 17.
    fn au1(
        &mut self,
        packet: Packet<'_>,
        called: EtcsId,
        keys: &dyn KeyStore,
        step: &mut Step<'_>,
    ) -> Result<(), Reason> {
        check_length(Mti::Au1, packet.sapdu)?;
        packet
            .sapdu
            .first()
            .map_or(Ok(()), |&header| Role::Initiator.check_flag(header))?;
        let (caller, rb) = introduction(packet.sapdu)?;
        if self.local().is_unknown() {
            self.association.responder = called;
        }
        let local = self.local();
        // ETCS level 2 and level 1; the answer has the caller's type (Subset-037-1 6.3.4.6).
        if !matches!(packet.application, 0x10 | 0x11) {
            step.findings.push(Finding::new(
                Gravity::Fatal,
                "Subset-037-2 6.2.6",
                format!(
                    "application type {:#04x} is not one of ETCS",
                    packet.application
                ),
            ));
            return Err(Reason::INVALID_FIELD);
        }
        if caller.sends() == local.sends() {
            return Err(Reason::INVALID_FIELD);
        }
        self.application = packet.application;
        if caller != self.association.initiator && !self.association.initiator.admits(caller) {
            return Err(Reason::INVALID_AU1);
        }
        if !called.admits(local) {
            step.findings.push(Finding::new(
                Gravity::Tolerable,
                "Subset-037-1 6.5.1.13",
                format!("calls {called}, but this is {local}"),
            ));
            if !self.any_called {
                return Err(Reason::WRONG_RESPONDER);
            }
        }
        self.association.initiator = caller;
        self.association.rb = rb;
        self.association.set_key(keys.key(local, caller)?.as_ref());
        Ok(())
    }

    /// Predicate 2 of table 17.
    fn au2(&mut self, sapdu: &[u8], responding: EtcsId, keys: &dyn KeyStore) -> Result<(), Reason> {
        check_length(Mti::Au2, sapdu)?;
        let (responder, ra) = introduction(sapdu)?;
        if !self.association.responder.admits(responder)
            || responding.number() != responder.number()
        {
            return Err(Reason::WRONG_RESPONDER);
        }
        self.association.responder = responder;
        self.association.ra = ra;
        self.association
            .set_key(keys.key(self.local(), responder)?.as_ref());
        self.association
            .open(Role::Responder, sapdu, Reason::AU2_MAC)
            .map(drop)
    }

    fn advance(&mut self, state: State, mti: Mti) -> Vec<u8> {
        self.state = state;
        self.packet(mti, &[])
    }

    fn packet(&mut self, mti: Mti, data: &[u8]) -> Vec<u8> {
        let (carrier, sapdu) = self.association.build(mti, self.role, data);
        self.wrap(carrier, &sapdu)
    }

    fn wrap(&mut self, carrier: Carrier, sapdu: &[u8]) -> Vec<u8> {
        let packet = Packet {
            application: self.application,
            ..Packet::new(self.sent, carrier, sapdu)
        }
        .encode();
        self.sent = self.sent.wrapping_add(1);
        packet
    }
}
