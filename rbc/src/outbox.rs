//! Messages to one train that wait for a stamp, a connection or an answer.

use crate::io::Io;
use crate::session::Session;
use etcs_link::{Event, Output};
use etcs_protocol::Time;
use etcs_protocol::language::variables::{M_ACK, T_TRAIN};
use etcs_protocol::language::{Message, TrackBody, TrackMessage, TrackPacket};
use std::collections::VecDeque;

/// More than this wait only if a train asks for answers faster than its clock ticks.
const MOST_WAITING: usize = 64;

/// What ends the repetition of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Until {
    /// It is sent once.
    Sent,
    /// Message 146 (3.16.3.5).
    Acknowledged,
    /// Message 159 or 154 (3.5.4.7.1).
    Reported,
    /// Message 156.
    Terminated,
}

#[derive(Debug)]
struct Letter {
    bytes: Vec<u8>,
    until: Until,
    /// A user gave its stamp.
    stamped: bool,
    /// The stamps under which it has left.
    sendings: Vec<T_TRAIN>,
}

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    waiting: VecDeque<Letter>,
    /// Sent and not answered, in the order in which they are due again.
    unanswered: VecDeque<(Time, Letter)>,
    pub(crate) last_sent: Time,
}

impl Outbox {
    pub(crate) fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    pub(crate) fn clear(&mut self) {
        self.waiting.clear();
        self.unanswered.clear();
    }

    /// Ends the repetition of what waits for `answer`, and for message 146 has left with `stamp`.
    pub(crate) fn answered(&mut self, answer: Until, stamp: Option<T_TRAIN>) {
        let open = |letter: &Letter| {
            letter.until != answer || stamp.is_some_and(|stamp| !letter.sendings.contains(&stamp))
        };
        self.unanswered.retain(|(_, letter)| open(letter));
        self.waiting.retain(open);
    }

    /// Makes an unanswered message 32 wait for `time`.
    pub(crate) fn postpone_version(&mut self, time: Time) {
        let (versions, rest): (VecDeque<_>, _) = self
            .waiting
            .drain(..)
            .partition(|letter| letter.until == Until::Reported);
        self.waiting = rest;
        self.unanswered
            .extend(versions.into_iter().map(|letter| (time, letter)));
    }

    /// What the old connection may have lost goes first on the new one.
    pub(crate) fn resend(&mut self) {
        while let Some((_, letter)) = self.unanswered.pop_back() {
            self.waiting.push_front(letter);
        }
    }
}

impl Session {
    pub(crate) fn send(
        &mut self,
        body: TrackBody,
        packets: Vec<TrackPacket>,
        until: Until,
        io: &mut Io,
    ) {
        let mut message = TrackMessage::new(body, packets);
        (message.m_ack, message.nid_lrbg) =
            (M_ACK((until == Until::Acknowledged).into()), self.lrbg);
        match Message::Track(message).encode(self.dialogue.version()) {
            Ok(bytes) => self.send_octets(bytes, false, until, io),
            Err(error) => io.emit(Event::note(
                self.engine,
                format!("a message cannot be sent: {error}"),
            )),
        }
    }

    /// Sends an encoded message, with a new stamp unless it is `stamped`.
    pub(crate) fn send_octets(&mut self, bytes: Vec<u8>, stamped: bool, until: Until, io: &mut Io) {
        if self.outbox.waiting.len() >= MOST_WAITING {
            return io.emit(Event::note(
                self.engine,
                format!(
                    "a message is dropped: over the limit of {MOST_WAITING} that wait to be sent"
                ),
            ));
        }
        self.outbox.waiting.push_back(Letter {
            bytes,
            until,
            stamped,
            sendings: Vec::new(),
        });
    }

    /// Queues the repetitions that are due, and sends the next message if a stamp is free.
    pub(crate) fn flush(&mut self, io: &mut Io) {
        let Some(conn) = self.conn else { return };
        while let Some((_, letter)) = self
            .outbox
            .unanswered
            .pop_front_if(|(due, _)| *due <= io.now)
        {
            match letter.sendings.len() {
                sendings if sendings <= io.config.timers.repetitions.into() => {
                    self.outbox.waiting.push_back(letter)
                }
                sendings => io.emit(Event::note(
                    self.engine,
                    format!(
                        "message {} has no answer after {sendings} sendings",
                        letter.bytes.first().unwrap_or(&0)
                    ),
                )),
            }
        }
        if self.outbox.waiting.is_empty() {
            return;
        }
        let Some(stamp) = self.clock.stamp(io.now) else {
            return;
        };
        let Some(mut letter) = self.outbox.waiting.pop_front() else {
            return;
        };
        if !letter.stamped {
            stamp.write_into(&mut letter.bytes);
        }
        io.emit(Event::Message {
            peer: self.engine,
            sent: true,
            bytes: letter.bytes.clone(),
            version: self.dialogue.version(),
        });
        self.dialogue.note(io.now, &letter.bytes);
        self.outbox.last_sent = io.now;
        if letter.until == Until::Sent {
            return io.out.push_back(Output::Send(conn, letter.bytes));
        }
        io.out.push_back(Output::Send(conn, letter.bytes.clone()));
        letter.sendings.push(stamp);
        if self.outbox.unanswered.len() >= MOST_WAITING {
            self.outbox.unanswered.pop_front();
        }
        self.outbox
            .unanswered
            .push_back((io.now + io.config.timers.repetition, letter));
    }

    pub(crate) fn next_sending(&self) -> Option<Time> {
        let stamp = (!self.outbox.waiting.is_empty()).then(|| self.clock.ready());
        stamp
            .into_iter()
            .chain(self.outbox.unanswered.front().map(|first| first.0))
            .min()
            .filter(|_| self.conn.is_some())
    }
}
