//! Follows both directions of a safe connection without taking part.

use super::arrivals::Arrivals;
use super::pdu::{check_length, disconnect_reason, introduction};
use super::{Association, KeyStore, Kmac, Mti, Reason, Role};
use crate::ale::{Carrier, Packet};
use crate::{EtcsId, Finding, Gravity, Kind};

crate::words! {
    /// What is known of a SaPDU's MAC.
    pub enum MacState {
        /// The type has none.
        Absent = "none",
        /// There is no key to check it with.
        Unchecked = "unchecked",
        /// It is right.
        Good = "good",
        /// It is wrong.
        Bad = "bad",
    }
}

/// One SaPDU as an onlooker sees it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Tapped<'a> {
    /// Its type; none if that is not defined.
    pub mti: Option<Mti>,
    /// The message in a DT.
    pub message: Option<&'a [u8]>,
    /// The reason in a DI.
    pub reason: Option<Reason>,
    /// The state of its MAC.
    pub mac: MacState,
    /// Its receiver discards it unread, for its ALE sequence number.
    pub discarded: bool,
    /// What its sender did wrong.
    pub findings: Vec<Finding>,
}

/// An onlooker on one connection. With the right key it derives the session key from AU1 and AU2.
#[derive(Debug)]
pub struct Wiretap {
    association: Association,
    /// The SaPDU that is due; none until the first shows where the connection stands.
    due: Option<Mti>,
    introduced: bool,
    arrivals: [Arrivals; 2],
    report_zeros: bool,
}

impl Wiretap {
    /// With `report_zeros`, the first MAC of all zeros from each end is a finding even without a key,
    /// and a connection that uses the published test key is checked with it.
    pub fn new(report_zeros: bool) -> Self {
        let nobody = EtcsId::new(Kind::RBC, u32::MAX);
        Self {
            association: Association::new(nobody, nobody, [0; 8], [0; 8]),
            due: None,
            introduced: false,
            arrivals: Default::default(),
            report_zeros,
        }
    }

    /// The two ends; none if the handshake was not seen.
    pub fn association(&self) -> Option<&Association> {
        self.introduced.then_some(&self.association)
    }

    /// The transport connection was seen to open, so AU1 is due.
    pub fn opened(&mut self) {
        self.due = Some(Mti::Au1);
    }

    /// Packets were not seen, so nothing is known of what comes next.
    pub fn missed(&mut self) {
        self.due = None;
        self.arrivals.iter_mut().for_each(Arrivals::missed);
    }

    /// The key has turned out not to be the connection's, so no more MACs are checked.
    pub fn forget_key(&mut self) {
        self.association.set_key(None);
    }

    /// Takes the next packet from one end.
    pub fn observe<'a>(
        &mut self,
        from: Role,
        packet: Packet<'a>,
        keys: &dyn KeyStore,
    ) -> Tapped<'a> {
        let sapdu = packet.sapdu;
        let mti = Mti::of(packet.sapdu);
        let mut findings = Vec::new();
        let discarded = !side(&mut self.arrivals, from).admit(&packet, &mut findings);
        let mut tapped = Tapped {
            mti,
            message: None,
            reason: None,
            mac: MacState::Absent,
            discarded,
            findings,
        };
        if discarded {
            return tapped;
        }
        if packet.carrier == Carrier::Disconnect || mti == Some(Mti::Di) {
            tapped.mti = Some(Mti::Di);
            tapped.reason = Some(disconnect_reason(sapdu));
            if mti != Some(Mti::Di) {
                return tapped;
            }
        }
        if self.due == Some(Mti::Au1) {
            if let Some(early) = mti.filter(|mti| !matches!(mti, Mti::Au1 | Mti::Di)) {
                tapped
                    .findings
                    .extend(side(&mut self.arrivals, from).before_au1(early));
                return tapped;
            }
            // Even a malformed AU1 is a start, and the responder is not to blame for it.
            self.due = None;
        }
        let checked = mti
            .ok_or(Reason::INVALID_FIELD)
            .and_then(|mti| self.check(from, mti, packet, keys, &mut tapped));
        tapped.findings.extend(checked.err().map(Reason::finding));
        tapped
    }

    /// The published test key, if it is the one that has signed this AU2.
    fn published_key(&self, au2: &[u8]) -> Option<Kmac> {
        let mut trial = self.association.clone();
        let key = self.report_zeros.then(Kmac::published)?;
        trial.set_key(Some(&key));
        trial
            .open(Role::Responder, au2, Reason::AU2_MAC)
            .is_ok()
            .then_some(key)
    }

    fn check<'a>(
        &mut self,
        from: Role,
        mti: Mti,
        packet: Packet<'a>,
        keys: &dyn KeyStore,
        tapped: &mut Tapped<'a>,
    ) -> Result<(), Reason> {
        let sapdu = packet.sapdu;
        check_length(mti, sapdu)?;
        match self.due.filter(|&due| due != mti && mti != Mti::Di) {
            Some(Mti::Au2) => return Err(Reason::NOT_AU2),
            Some(Mti::Au3) => return Err(Reason::NOT_AU3),
            Some(Mti::Ar) => return Err(Reason::NOT_AR),
            Some(_) => return Err(Reason::REPLAY),
            None => {}
        }
        let (next, bad_mac) = match mti {
            Mti::Au1 => (Mti::Au2, None),
            Mti::Au2 => (Mti::Au3, Some(Reason::AU2_MAC)),
            Mti::Au3 => (Mti::Ar, Some(Reason::AU3_MAC)),
            Mti::Ar => (Mti::Dt, Some(Reason::AR_MAC)),
            Mti::Dt => (Mti::Dt, Some(Reason::MAC)),
            Mti::Di => (self.due.unwrap_or(Mti::Dt), None),
        };
        self.due = Some(next);
        if let (
            Mti::Au1,
            Carrier::Request {
                calling, called, ..
            },
        ) = (mti, packet.carrier)
        {
            (self.association, self.introduced) =
                (Association::new(calling, called, [0; 8], [0; 8]), true);
            (self.association.initiator, self.association.rb) = introduction(sapdu)?;
        } else if mti == Mti::Au2 && self.introduced {
            let called = self.association.responder;
            (self.association.responder, self.association.ra) = introduction(sapdu)?;
            let key = keys.key(self.association.initiator, self.association.responder);
            let key = key.ok().flatten().or_else(|| self.published_key(sapdu));
            self.association.set_key(key.as_ref());
            if !called.admits(self.association.responder) {
                tapped.findings.push(Reason::WRONG_RESPONDER.finding());
            }
        }
        let Some(bad_mac) = bad_mac else {
            return sapdu
                .first()
                .map_or(Ok(()), |&header| from.check_flag(header));
        };
        if mti == Mti::Dt {
            tapped.message = sapdu.get(1..sapdu.len() - 8);
        }
        let keyed = self.association.has_key();
        let zeros = sapdu.ends_with(&[0; 8]);
        let arrivals = side(&mut self.arrivals, from);
        if zeros && !keyed && self.report_zeros {
            tapped.findings.extend(arrivals.zero_mac(Gravity::Remark));
        }
        let opened = self.association.open(from, sapdu, bad_mac);
        tapped.mac = match opened {
            _ if !keyed => MacState::Unchecked,
            Err(reason) if reason == bad_mac => MacState::Bad,
            _ => MacState::Good,
        };
        if tapped.mac == MacState::Bad {
            arrivals.distrust();
        }
        if zeros && tapped.mac == MacState::Bad {
            tapped.findings.extend(arrivals.zero_mac(Gravity::Fatal));
            return Ok(());
        }
        opened.map(drop)
    }
}

fn side<T>([initiator, responder]: &mut [T; 2], role: Role) -> &mut T {
    if role == Role::Initiator {
        initiator
    } else {
        responder
    }
}
