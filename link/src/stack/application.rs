//! The user of the safety layer (Subset-037-2 chapter 5).

use crate::{ConnId, Event, Reply, Target};
use etcs_protocol::{EtcsId, Time, safety::Reason};

/// What the safety layer tells an application.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Input<'a> {
    /// An authentic caller waits for [`Output::Accept`] or [`Output::Release`].
    Incoming {
        /// The connection.
        conn: ConnId,
        /// Who calls.
        caller: EtcsId,
        /// Who answers.
        called: EtcsId,
    },
    /// A requested connection is up, to this responder.
    Connected(ConnId, EtcsId),
    /// An authentic message.
    Data(ConnId, &'a [u8]),
    /// A message was dropped for its MAC.
    Damaged(ConnId),
    /// The connection is gone or could not be had, other than by [`Output::Release`].
    Disconnected(ConnId, Reason),
    /// The time from [`Application::poll_timeout`] has come.
    Timeout,
}

/// What an application asks of the safety layer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Output {
    /// Set up a safe connection, calling as this identity.
    Connect(ConnId, EtcsId, Target),
    /// Take an incoming connection, which is then up.
    Accept(ConnId),
    /// Name the peer differently in events from now on.
    Identify(ConnId, EtcsId),
    /// Send a message.
    Send(ConnId, Vec<u8>),
    /// Release the connection in good order, for this reason.
    Release(ConnId, &'static str),
    /// Cut the connection as a radio failure would; [`Input::Disconnected`] follows.
    Drop(ConnId),
    /// Publish an event.
    Event(Event),
}

/// A state machine that uses safe connections. It does no I/O and reads no clock.
pub trait Application: Send {
    /// Who it is.
    fn identity(&self) -> EtcsId;
    /// Takes an input. The first [`Input::Timeout`] starts it.
    fn handle(&mut self, now: Time, input: Input<'_>);
    /// Takes a user's command. A wrong one changes nothing.
    fn command(&mut self, now: Time, line: &str) -> Reply;
    /// The next thing to do. Call it until it gives none, after every input and command.
    fn poll_output(&mut self) -> Option<Output>;
    /// When it next needs [`Input::Timeout`].
    fn poll_timeout(&self) -> Option<Time>;
    /// Reads what data on this connection will need. With thousands of connections it is in no
    /// cache, and can be fetched while the safety layer's own state is.
    #[doc(hidden)]
    fn warm(&self, _: ConnId) {}
}
