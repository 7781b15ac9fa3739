//! Which train is on which connection.

use etcs_link::{ConnId, Deadlines};
use etcs_protocol::{EtcsId, Time};
use foldhash::HashMap;

/// Whose connection it is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Owner {
    Train(EtcsId),
    /// Without MACs a calling identity proves nothing, so the first message must tell.
    Unconfirmed {
        caller: EtcsId,
        guess: Option<EtcsId>,
    },
}

impl Owner {
    /// The train, or the guess at it.
    pub(crate) fn train(self) -> Option<EtcsId> {
        match self {
            Self::Train(engine) => Some(engine),
            Self::Unconfirmed { guess, .. } => guess,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Connections {
    owners: HashMap<ConnId, Owner>,
    /// The calling identity and the train of the last caller for which the two differed.
    alias: Option<(EtcsId, EtcsId)>,
    /// When connections that belong to no train yet are given up.
    unnamed: Deadlines<ConnId>,
}

impl Connections {
    pub(crate) fn owner(&self, conn: ConnId) -> Option<Owner> {
        self.owners.get(&conn).copied()
    }

    pub(crate) fn assign(&mut self, conn: ConnId, owner: Owner) {
        self.owners.insert(conn, owner);
    }

    pub(crate) fn give_up_at(&mut self, conn: ConnId, time: Time) {
        self.unnamed.set(conn, Some(time));
    }

    /// Forgets a connection, and gives its train.
    pub(crate) fn remove(&mut self, conn: ConnId) -> Option<EtcsId> {
        self.unnamed.set(conn, None);
        self.owners.remove(&conn)?.train()
    }

    pub(crate) fn note_alias(&mut self, caller: EtcsId, engine: EtcsId) {
        self.alias = Some((caller, engine));
    }

    /// The train that most likely calls as `caller`.
    pub(crate) fn likely_train(&self, caller: EtcsId) -> EtcsId {
        match self.alias {
            Some((alias, engine)) if alias == caller => engine,
            _ => caller,
        }
    }

    /// The next connection that has waited too long for a train.
    pub(crate) fn take_due(&mut self, now: Time) -> Option<ConnId> {
        self.unnamed.pop(now)
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        self.unnamed.next()
    }
}
