//! Small ways to change what our RBC hears, says and writes.

use crate::twisted::Twist;
use etcs_link::{Action, Application, ConnId, Input, Node, Output, Reply, Signal};
use etcs_protocol::ale::{Carrier, Packet};
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::language::{Reading, text};
use etcs_protocol::{EtcsId, Time, Version};
use std::collections::VecDeque;

/// The dialogue so far, and what a rule adds to it.
#[derive(Default)]
pub(super) struct Talk {
    /// The message in hand, which a rule may change.
    bytes: Vec<u8>,
    /// All messages before it, in both directions.
    earlier: Vec<Vec<u8>>,
    conn: Option<ConnId>,
    now: Time,
    outputs: VecDeque<Output>,
    commands: Vec<String>,
}

fn field(message: &[u8], name: &str) -> Option<u64> {
    let reading = Reading::new(message, Version::V3_0);
    let mut fields = reading.fields.iter();
    let found = fields.find(|field| field.variable.name(Version::V3_0) == name);
    found.map(|field| field.value)
}

impl Talk {
    pub(super) fn is(&self, number: u8) -> bool {
        self.bytes.first() == Some(&number)
    }

    pub(super) fn is_from_rbc(&self) -> bool {
        self.bytes[0] < 128
    }

    /// Its place in the dialogue.
    pub(super) fn index(&self) -> u32 {
        self.earlier.len() as u32
    }

    pub(super) fn reports_mode(&self, mode: u64) -> bool {
        self.is(136) && field(&self.bytes, "M_MODE") == Some(mode)
    }

    /// How many messages of this number came before the one in hand.
    pub(super) fn count(&self, number: u8) -> usize {
        self.earlier.iter().filter(|it| it[0] == number).count()
    }

    pub(super) fn stamp(&self) -> u32 {
        field(&self.bytes, "T_TRAIN").unwrap() as u32
    }

    pub(super) fn set_stamp(&mut self, stamp: u32) {
        T_TRAIN(stamp).write_into(&mut self.bytes);
    }

    /// Puts another message in the place of this one, with the same stamp.
    pub(super) fn replace(&mut self, message: &str) {
        let stamp = self.stamp();
        self.bytes = text::encode(message, Version::V3_0).unwrap();
        self.set_stamp(stamp);
    }

    pub(super) fn has_packet(&self, number: u8) -> bool {
        let reading = Reading::new(&self.bytes, Version::V3_0);
        reading.packets().any(|packet| packet == number)
    }

    pub(super) fn discard(&mut self) {
        self.bytes.clear();
    }

    /// Sends a message that the RBC knows nothing of.
    pub(super) fn add(&mut self, message: &str) {
        let mut bytes = text::encode(message, Version::V3_0).unwrap();
        T_TRAIN(self.stamp() + 1).write_into(&mut bytes);
        let conn = self.conn.unwrap();
        self.outputs.push_back(Output::Send(conn, bytes));
    }

    pub(super) fn command(&mut self, line: &str) {
        self.commands.push(line.into());
    }

    pub(super) fn release(&mut self) {
        let conn = self.conn.unwrap();
        self.outputs.push_back(Output::Release(conn, "by choice"));
    }
}

struct Meddler(Talk, fn(&mut Talk));

/// Shows `rule` each message that the RBC hears or says.
pub(super) fn meddle(rule: fn(&mut Talk)) -> Box<dyn Twist> {
    Box::new(Meddler(Talk::default(), rule))
}

impl Meddler {
    fn pass(&mut self, conn: ConnId, bytes: Vec<u8>) -> Option<Vec<u8>> {
        let Self(talk, rule) = self;
        talk.conn = Some(conn);
        talk.bytes = bytes.clone();
        rule(talk);
        talk.earlier.push(bytes);
        Some(talk.bytes.clone()).filter(|bytes| !bytes.is_empty())
    }
}

impl Twist for Meddler {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        self.0.now = now;
        let Input::Data(conn, bytes) = input else {
            return end.handle(now, input);
        };
        if let Some(bytes) = self.pass(conn, bytes.to_vec()) {
            end.handle(now, Input::Data(conn, &bytes));
        }
    }

    fn command(&mut self, end: &mut dyn Application, now: Time, line: &str) -> Reply {
        self.0.now = now;
        end.command(now, line)
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        loop {
            for line in self.0.commands.drain(..) {
                // Our RBC refuses what does not suit the session's state, which is just as well.
                drop(end.command(self.0.now, &line));
            }
            if let Some(output) = self.0.outputs.pop_front() {
                return Some(output);
            }
            match end.poll_output()? {
                Output::Send(conn, bytes) => {
                    if let Some(bytes) = self.pass(conn, bytes) {
                        return Some(Output::Send(conn, bytes));
                    }
                }
                output => return Some(output),
            }
        }
    }
}

struct Reaction(fn(Input<'_>) -> Option<Output>, Option<Output>);

/// Adds what `rule` gives for an input, after the RBC's own outputs.
pub(super) fn react(rule: fn(Input<'_>) -> Option<Output>) -> Box<dyn Twist> {
    Box::new(Reaction(rule, None))
}

impl Twist for Reaction {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        self.1 = self.0(input).or(self.1.take());
        end.handle(now, input);
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        end.poll_output().or_else(|| self.1.take())
    }
}

struct Rewriter(Box<dyn Node>, fn(Packet<'_>) -> Vec<u8>);

/// Writes what `rule` gives in the place of each ALE packet.
pub(super) fn rewrite(node: Box<dyn Node>, rule: fn(Packet<'_>) -> Vec<u8>) -> Box<dyn Node> {
    Box::new(Rewriter(node, rule))
}

/// An RBC whose every DI has this reason.
pub(super) fn with_reason(packet: Packet<'_>, code: u8, sub: u8) -> Vec<u8> {
    match (packet.carrier, packet.sapdu) {
        (Carrier::Disconnect, &[header, ..]) => {
            Packet::new(packet.sequence, packet.carrier, &[header, code, sub]).encode()
        }
        _ => packet.encode(),
    }
}

impl Node for Rewriter {
    fn identity(&self) -> EtcsId {
        self.0.identity()
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        self.0.handle(now, signal);
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.0.command(now, line)
    }

    fn poll_action(&mut self) -> Option<Action> {
        Some(match self.0.poll_action()? {
            Action::Write(conn, bytes) => {
                Action::Write(conn, self.1(Packet::parse(&bytes).unwrap()))
            }
            action => action,
        })
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.0.poll_timeout()
    }
}

/// `when!(talk, CONDITION => ACTION)` meddles with the messages that meet the condition.
macro_rules! when {
    ($talk:ident, $condition:expr => $action:expr) => {
        $crate::twisted::Change::Twisted(|| {
            $crate::rbc::meddling::meddle(|$talk| {
                if $condition {
                    $action
                }
            })
        })
    };
}
pub(super) use when;
