//! Anything that speaks octets over connections, without doing I/O itself.

use crate::{Event, Reply, Target};
use etcs_protocol::{EtcsId, Time};
use std::net::SocketAddr;

/// Names one transport connection. The end that dials picks it, below [`ConnId::INCOMING`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnId(pub u64);

impl ConnId {
    /// Accepted connections count up from here.
    pub const INCOMING: u64 = 1 << 63;
}

/// What happens to a node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Signal<'a> {
    /// A peer has connected, from this address.
    Accepted(ConnId, SocketAddr),
    /// A dialled connection is open.
    Opened(ConnId),
    /// Octets have arrived, cut anywhere.
    Received(ConnId, &'a [u8]),
    /// The connection is gone, or never opened, for this cause.
    Closed(ConnId, &'a str),
    /// The process has no file descriptor left for a new connection.
    Exhausted,
    /// The time from [`Node::poll_timeout`] has come.
    Timeout,
}

/// What a node wants done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Action {
    /// Open a connection.
    Dial(ConnId, Target),
    /// Send octets.
    Write(ConnId, Vec<u8>),
    /// Close after what was written. No signal about it follows.
    Close(ConnId),
    /// Reset at once. No signal about it follows.
    Abort(ConnId),
    /// Publish an event.
    Event(Event),
    /// Publish an event of this end, for a node that speaks for several.
    EventAt(EtcsId, Event),
}

/// A state machine between the transport and its user.
pub trait Node: Send {
    /// Who it is.
    fn identity(&self) -> EtcsId;
    /// Takes a signal. The first [`Signal::Timeout`] starts it.
    fn handle(&mut self, now: Time, signal: Signal<'_>);
    /// Takes a user's command.
    fn command(&mut self, now: Time, line: &str) -> Reply;
    /// The next thing to do. Call it until it gives none, after every signal and command.
    fn poll_action(&mut self) -> Option<Action>;
    /// When it next needs [`Signal::Timeout`].
    fn poll_timeout(&self) -> Option<Time>;
}
