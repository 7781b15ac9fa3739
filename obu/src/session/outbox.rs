//! Messages that wait for a new stamp, since no two may share one (Subset-026 3.16.3.3.2).

use super::connection::Link;
use super::{Phase, Repeated, Session};
use crate::io::Io;
use etcs_link::{Event, Output};
use etcs_protocol::language::variables::{NID_ENGINE, T_TRAIN};
use etcs_protocol::language::{Message, TrainBody, TrainMessage, TrainPacket};
use std::collections::VecDeque;

/// More than this wait only if a peer asks for answers faster than the clock ticks.
const MOST_WAITING: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Waiting {
    bytes: Vec<u8>,
    /// A user gave its stamp.
    stamped: bool,
    /// The repetition whose wait starts when it leaves.
    starts: Option<Repeated>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Outbox {
    waiting: VecDeque<Waiting>,
    last: Option<T_TRAIN>,
    /// The last few messages whose stamp an answer quotes: 129 and 130.
    asked: Vec<(u8, T_TRAIN)>,
}

impl Outbox {
    pub(super) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

impl Session {
    /// Whether message `number` left with this stamp.
    pub(crate) fn has_asked(&self, number: u8, stamp: T_TRAIN) -> bool {
        self.outbox.asked.contains(&(number, stamp))
    }

    /// The next error to report, once nothing else waits.
    pub(crate) fn take_error(&mut self) -> Option<u8> {
        (self.is_ready() && self.outbox.is_empty() && !self.errors.is_empty())
            .then(|| self.errors.remove(0))
    }

    /// Sends a message if the session stands; nothing follows 156 (3.5.5.3).
    pub(crate) fn send(&mut self, body: TrainBody, packets: Vec<TrainPacket>, io: &mut Io) {
        if self.phase == Phase::Established {
            self.queue(body, packets, None, io);
        }
    }

    pub(crate) fn queue(
        &mut self,
        body: TrainBody,
        packets: Vec<TrainPacket>,
        starts: Option<Repeated>,
        io: &mut Io,
    ) {
        match Message::Train(TrainMessage::new(NID_ENGINE(io.id.number()), body, packets))
            .encode(self.version())
        {
            Ok(bytes) => self.push(
                Waiting {
                    bytes,
                    stamped: false,
                    starts,
                },
                io,
            ),
            Err(error) => io.note(self.peer(), format!("a message cannot be sent: {error}")),
        }
    }

    /// Sends a user's message as it is, but for the stamp unless `stamped`.
    pub(crate) fn send_octets(&mut self, bytes: Vec<u8>, stamped: bool, io: &mut Io) {
        self.push(
            Waiting {
                bytes,
                stamped,
                starts: None,
            },
            io,
        );
    }

    fn push(&mut self, message: Waiting, io: &mut Io) {
        if self.outbox.waiting.len() >= MOST_WAITING && message.starts.is_none() {
            return io.note(
                self.peer(),
                format!(
                    "a message is dropped: over the limit of {MOST_WAITING} that wait for a stamp"
                ),
            );
        }
        self.outbox.waiting.push_back(message);
        self.flush(io);
    }

    pub(super) fn flush(&mut self, io: &mut Io) {
        let Link::Up(conn) = self.link else {
            // Without a connection a message counts as sent (3.5.4.5).
            return self.outbox.waiting.clear();
        };
        let stamp = io.clock();
        if self.outbox.last == Some(stamp) {
            return;
        }
        let Some(Waiting {
            mut bytes,
            stamped,
            starts,
        }) = self.outbox.waiting.pop_front()
        else {
            return;
        };
        if !stamped {
            stamp.write_into(&mut bytes);
        }
        self.outbox.last = Some(stamp);
        if let Some(&number @ (129 | 130)) = bytes.first() {
            self.outbox.asked.insert(0, (number, stamp));
            self.outbox.asked.truncate(8);
        }
        if let Some(repetition) = self
            .repetitions
            .iter_mut()
            .find(|repetition| Some(repetition.what) == starts)
        {
            repetition.due = io.now + repetition.what.wait(io);
        }
        io.emit(Event::Message {
            peer: self.peer(),
            sent: true,
            bytes: bytes.clone(),
            version: self.version(),
        });
        self.dialogue.note(io.now, &bytes);
        io.out.push_back(Output::Send(conn, bytes));
    }
}
