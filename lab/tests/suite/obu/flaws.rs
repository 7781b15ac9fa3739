//! Ways to break an on-board unit.

use super::{field, set_bits};
use crate::twisted::Twist;
use etcs_link::{Action, Application, ConnId, Input, Node, Output, Reply, Signal};
use etcs_protocol::ale::Packet;
use etcs_protocol::language::{text, variables::T_TRAIN};
use etcs_protocol::{EtcsId, TICK, Time, Version};
use std::ops::RangeInclusive;

/// It ignores the message with this number.
pub(super) struct Deaf(pub(super) u8);

impl Twist for Deaf {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        if !matches!(input, Input::Data(_, bytes) if bytes[0] == self.0) {
            end.handle(now, input);
        }
    }
}

/// In the message with this number it reads this value for this field.
pub(super) struct Mishears(pub(super) u8, pub(super) &'static str, pub(super) u64);

impl Twist for Mishears {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        match input {
            Input::Data(conn, bytes) if bytes[0] == self.0 => {
                let mut bytes = bytes.to_vec();
                if let Some(field) = field(&bytes, self.1) {
                    set_bits(&mut bytes, field.offset, field.bits, self.2);
                }
                end.handle(now, Input::Data(conn, &bytes));
            }
            _ => end.handle(now, input),
        }
    }
}

/// After a message with this number and this field it carries out this command.
pub(super) struct Reacts(
    pub(super) u8,
    pub(super) &'static str,
    pub(super) &'static str,
);

impl Twist for Reacts {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        end.handle(now, input);
        if matches!(input, Input::Data(_, bytes) if bytes[0] == self.0 && field(bytes, self.1).is_some())
        {
            let _ = end.command(now, self.2);
        }
    }
}

/// It takes a command with this text for these others.
pub(super) struct Takes(pub(super) &'static str, pub(super) &'static [&'static str]);

impl Twist for Takes {
    fn command(&mut self, end: &mut dyn Application, now: Time, line: &str) -> Reply {
        if !line.contains(self.0) {
            return end.command(now, line);
        }
        for other in self.1 {
            end.command(now, other)?;
        }
        end.command(now, "status")
    }
}

/// It keeps back the messages with these numbers where this field has such a value.
pub(super) struct Withholds(
    pub(super) &'static [u8],
    pub(super) &'static str,
    pub(super) RangeInclusive<u64>,
);

impl Twist for Withholds {
    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        std::iter::from_fn(|| end.poll_output()).find(|output| {
            !matches!(output, Output::Send(_, bytes) if self.0.contains(&bytes[0])
                && field(bytes, self.1).is_some_and(|field| self.2.contains(&field.value)))
        })
    }
}

/// It sends the message with this number only so many times.
pub(super) struct Tires(pub(super) u8, pub(super) usize);

impl Twist for Tires {
    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        std::iter::from_fn(|| end.poll_output()).find(|output| match output {
            Output::Send(_, bytes) if bytes[0] == self.0 => spend(&mut self.1),
            _ => true,
        })
    }
}

/// It calls only so many times.
pub(super) struct Calls(pub(super) usize);

impl Twist for Calls {
    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        std::iter::from_fn(|| end.poll_output())
            .find(|output| !matches!(output, Output::Connect(..)) || spend(&mut self.0))
    }
}

fn spend(left: &mut usize) -> bool {
    left.checked_sub(1).map(|rest| *left = rest).is_some()
}

/// It repeats its first call after so many seconds, whatever has happened.
pub(super) struct CallsAgain(u64, Option<Output>, Time);

impl CallsAgain {
    pub(super) fn after(seconds: u64) -> Self {
        Self(seconds, None, Time::ZERO)
    }
}

impl Twist for CallsAgain {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        self.2 = now;
        end.handle(now, input);
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        let due = self.2 >= Time::from_secs(self.0);
        let Some(output) = end.poll_output() else {
            return self.1.take_if(|_| due);
        };
        if let Output::Connect(_, own, target) = &output
            && !due
        {
            self.1
                .get_or_insert(Output::Connect(ConnId(1 << 40), *own, target.clone()));
        }
        Some(output)
    }

    fn poll_timeout(&self, end: &dyn Application) -> Option<Time> {
        let own = self.1.as_ref().map(|_| Time::from_secs(self.0));
        end.poll_timeout().into_iter().chain(own).min()
    }
}

/// It takes an old stamp for a new one.
pub(super) struct TrustsOldStamps(pub(super) Time);

impl Twist for TrustsOldStamps {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        let Input::Data(conn, bytes) = input else {
            return end.handle(now, input);
        };
        self.0 = now.max(self.0 + TICK);
        let mut bytes = bytes.to_vec();
        T_TRAIN(0).after(self.0).write_into(&mut bytes);
        end.handle(now, Input::Data(conn, &bytes));
    }
}

/// It takes a message with a wrong MAC for this one.
pub(super) struct TrustsBadMacs(pub(super) &'static str);

impl Twist for TrustsBadMacs {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        let Input::Damaged(conn) = input else {
            return end.handle(now, input);
        };
        let mut bytes = text::encode(self.0, Version::V3_0).unwrap();
        T_TRAIN(0).after(now).write_into(&mut bytes);
        end.handle(now, Input::Data(conn, &bytes));
    }
}

/// It cuts the connection once it has sent the message with this number.
pub(super) struct HangsUp(pub(super) u8, pub(super) Option<ConnId>);

impl Twist for HangsUp {
    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        let output = self
            .1
            .take()
            .map(Output::Drop)
            .or_else(|| end.poll_output())?;
        if let Output::Send(conn, bytes) = &output
            && bytes[0] == self.0
        {
            self.1 = Some(*conn);
        }
        Some(output)
    }
}

/// It answers the message with this number with that one, on the same connection.
pub(super) struct Answers(
    pub(super) u8,
    pub(super) &'static str,
    pub(super) Option<Output>,
);

impl Twist for Answers {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        if let Input::Data(conn, bytes) = input
            && bytes[0] == self.0
        {
            let mut answer = text::encode(self.1, Version::V3_0).unwrap();
            T_TRAIN(0).after(now).write_into(&mut answer);
            self.2 = Some(Output::Send(conn, answer));
        }
        end.handle(now, input);
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        self.2.take().or_else(|| end.poll_output())
    }
}

/// A flaw of the safety layer or below.
#[derive(Clone, Copy)]
pub(super) enum Wire {
    /// It passes over the packet that comes after so many others, instead of reacting to it.
    Overlooks(usize),
    /// It loses what does not arrive in one piece.
    NeedsWholePackets,
    /// It follows AU3 with data.
    TalksEarly,
    /// It refuses calls.
    TakesNoCalls,
}

struct Wired {
    node: Box<dyn Node>,
    flaw: Wire,
    received: usize,
    next: Option<Action>,
}

impl Wire {
    pub(super) fn wrap(self, node: Box<dyn Node>) -> Box<dyn Node> {
        Box::new(Wired {
            node,
            flaw: self,
            received: 0,
            next: None,
        })
    }
}

impl Node for Wired {
    fn identity(&self) -> EtcsId {
        self.node.identity()
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        self.received += usize::from(matches!(signal, Signal::Received(..)));
        match (self.flaw, signal) {
            (Wire::Overlooks(others), Signal::Received(..)) if self.received == others + 1 => {}
            (Wire::NeedsWholePackets, Signal::Received(_, [_])) => {}
            (Wire::TakesNoCalls, Signal::Accepted(..)) => {}
            _ => self.node.handle(now, signal),
        }
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.node.command(now, line)
    }

    fn poll_action(&mut self) -> Option<Action> {
        if let Some(action) = self.next.take() {
            return Some(action);
        }
        let action = self.node.poll_action()?;
        if let (Wire::TalksEarly, 1, Action::Write(conn, bytes)) =
            (self.flaw, self.received, &action)
        {
            let au3 = Packet::parse(bytes).unwrap();
            let message = text::encode("155", Version::V3_0).unwrap();
            let data = [&[0x0a], &message[..], &[0; 8]].concat();
            let packet = Packet::new(au3.sequence + 1, au3.carrier, &data);
            self.next = Some(Action::Write(*conn, packet.encode()));
        }
        Some(action)
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.node.poll_timeout()
    }
}
