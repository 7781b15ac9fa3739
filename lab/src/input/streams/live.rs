//! What the proxy asks and tells of a connection while it runs, such as an injected fault.

use super::{Streams, key};
use etcs_protocol::safety::Association;
use etcs_protocol::{Time, Version};
use std::net::SocketAddr;

/// More packets with a spoiled MAC than this do not wait behind a delay in real use.
const MOST_SPOILED: usize = 256;

/// What the two ends of a connection have agreed so far.
#[derive(Default)]
pub(crate) struct Standing {
    pub(crate) association: Option<Association>,
    pub(crate) version: Version,
}

impl Streams {
    /// A fault was injected into this connection. From here on each message is judged alone.
    pub(crate) fn tamper(&mut self, from: SocketAddr, to: SocketAddr) {
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            let is_first = !std::mem::replace(&mut connection.is_tampered, true);
            self.tampered += usize::from(is_first);
            self.sessions.tamper(connection.pair);
        }
    }

    /// How many connections have had a fault injected.
    pub(in crate::input) fn tampered(&self) -> usize {
        self.tampered
    }

    pub(crate) fn standing(&self, from: SocketAddr, to: SocketAddr) -> Option<Standing> {
        let connection = self.connections.get(&key(from, to))?;
        Some(Standing {
            association: connection.tap.association().cloned(),
            version: self.sessions.version(connection.pair),
        })
    }

    /// A packet with this MAC will come, and its receiver will refuse it.
    pub(crate) fn spoil(&mut self, from: SocketAddr, to: SocketAddr, mac: [u8; 8]) {
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            connection.spoiled.truncate(MOST_SPOILED - 1);
            connection.spoiled.insert(0, mac);
        }
    }

    /// No more packets of `from` can be trusted.
    pub(crate) fn garble(&mut self, from: SocketAddr, to: SocketAddr) {
        self.tamper(from, to);
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            connection.side(from).is_garbled = true;
        }
    }

    pub(crate) fn forget_key(&mut self, from: SocketAddr, to: SocketAddr) {
        if let Some(connection) = self.connections.get_mut(&key(from, to)) {
            connection.tap.forget_key();
        }
    }

    /// How many octets `from` has sent of a packet that is not whole.
    pub(crate) fn unfinished(&mut self, from: SocketAddr, to: SocketAddr) -> usize {
        let connection = self.connections.get_mut(&key(from, to));
        let side = connection.map(|connection| connection.side(from));
        side.filter(|side| !side.lost)
            .map_or(0, |side| side.partial.len())
    }

    /// The times of what comes next cannot be compared with those of what has been.
    pub(crate) fn lose_time(&mut self) {
        self.sessions.blind_all();
    }

    /// Adds an entry for each answer that is overdue.
    pub(crate) fn report_overdue(&mut self, time: Time) {
        self.sessions.finish(time);
    }
}
