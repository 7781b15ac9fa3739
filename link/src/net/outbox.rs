//! What a node has asked of a connection, until the task of that connection does it.

use std::task::Waker;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Close,
    Abort,
    /// By the peer or the network, with the cause.
    Lost(String),
}

/// What the node's side holds of a connection. An idle one holds no buffer.
#[derive(Default)]
pub(crate) struct Outbox {
    pub(super) octets: Vec<u8>,
    pub(super) ending: Option<Ending>,
    pub(super) waker: Option<Waker>,
}

impl Outbox {
    /// Queues octets; false, and the connection is reset, if that passes `limit`.
    pub(crate) fn queue(&mut self, bytes: Vec<u8>, limit: usize) -> bool {
        match self.ending {
            Some(_) => return true,
            None if self.octets.len() + bytes.len() > limit => {
                self.end(Ending::Abort);
                return false;
            }
            None if self.octets.is_empty() => self.octets = bytes,
            None => self.octets.extend(bytes),
        }
        self.wake();
        true
    }

    pub(crate) fn end(&mut self, ending: Ending) {
        self.ending.get_or_insert(ending);
        self.wake();
    }

    fn wake(&mut self) {
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }

    pub(crate) fn is_ending(&self) -> bool {
        self.ending.is_some()
    }
}
