//! What an on-board unit may do differently from ours.

use super::{field, set_bits};
use crate::twisted::Twist;
use etcs_link::{Application, Input, Output, Reply};
use etcs_protocol::language::{Message, Reading, text};
use etcs_protocol::{EtcsId, Time, Version};
use std::collections::VecDeque;

fn earliest(end: &dyn Application, own: Option<Time>) -> Option<Time> {
    end.poll_timeout().into_iter().chain(own).min()
}

/// All that it does leaves a second late.
#[derive(Default)]
pub(super) struct Slow {
    now: Time,
    waiting: VecDeque<(Time, Output)>,
}

impl Twist for Slow {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        self.now = now;
        end.handle(now, input);
    }

    fn command(&mut self, end: &mut dyn Application, now: Time, line: &str) -> Reply {
        self.now = now;
        end.command(now, line)
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        while let Some(output) = end.poll_output() {
            self.waiting
                .push_back((self.now + Time::from_secs(1), output));
        }
        let due = self.waiting.pop_front_if(|(time, _)| *time <= self.now);
        due.map(|(_, output)| output)
    }

    fn poll_timeout(&self, end: &dyn Application) -> Option<Time> {
        earliest(end, self.waiting.front().map(|(time, _)| *time))
    }
}

/// Its driver takes three seconds for each command.
#[derive(Default)]
pub(super) struct SlowDriver(VecDeque<(Time, String)>);

impl Twist for SlowDriver {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        end.handle(now, input);
        while let Some((_, line)) = self.0.pop_front_if(|(time, _)| *time <= now) {
            end.command(now, &line).unwrap();
        }
    }

    fn command(&mut self, end: &mut dyn Application, now: Time, line: &str) -> Reply {
        self.0.push_back((now + Time::from_secs(3), line.into()));
        end.command(now, "status")
    }

    fn poll_timeout(&self, end: &dyn Application) -> Option<Time> {
        earliest(end, self.0.front().map(|(time, _)| *time))
    }
}

/// It reports its position in a cycle of its own.
#[derive(Default)]
pub(super) struct Reports {
    cycle: Time,
    next: Time,
    version: Version,
    /// The last report, while the session lasts.
    last: Option<Vec<u8>>,
    /// A defect: past the balise group it reports in that cycle only.
    only_so: bool,
    own_is_next: bool,
}

impl Reports {
    pub(super) fn every(seconds: u64) -> Self {
        Self {
            cycle: Time::from_secs(seconds),
            ..Self::default()
        }
    }

    pub(super) fn only_every(seconds: u64) -> Self {
        Self {
            only_so: true,
            ..Self::every(seconds)
        }
    }
}

impl Twist for Reports {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        end.handle(now, input);
        if let Input::Data(_, bytes @ [32, ..]) = input {
            let announced = field(bytes, "M_VERSION").unwrap().value as u8;
            self.version = Version::from_bits(announced).min(Version::V3_0);
        }
        if now < self.next {
            return;
        }
        self.next = now + self.cycle;
        let status = end.command(now, "status").unwrap();
        if let (Some(last), Some(distance)) = (&self.last, status["distance"].as_f64()) {
            let fields = Reading::new(last, self.version).fields;
            let same = |name| {
                let field = fields
                    .iter()
                    .find(|field| field.variable.name(self.version) == name);
                format!("{name}={}", field.unwrap().value)
            };
            let line = format!(
                "send 136 P0 {} D_LRBG={distance:.0} Q_DIRLRBG=1 Q_DLRBG=1 {} {} {}",
                same("NID_LRBG"),
                same("V_TRAIN"),
                same("M_MODE"),
                same("M_LEVEL"),
            );
            self.own_is_next = end.command(now, &line).is_ok();
        }
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        std::iter::from_fn(|| end.poll_output()).find(|output| match output {
            Output::Send(_, bytes) if bytes[0] == 136 => {
                self.last = Some(bytes.clone());
                let own = std::mem::take(&mut self.own_is_next);
                !self.only_so
                    || own
                    || field(bytes, "D_LRBG").is_some_and(|field| matches!(field.value, 0 | 32767))
            }
            Output::Send(_, bytes) if matches!(bytes[0], 150 | 155 | 156) => {
                self.last = None;
                true
            }
            _ => true,
        })
    }

    fn poll_timeout(&self, end: &dyn Application) -> Option<Time> {
        earliest(end, Some(self.next))
    }
}

/// Its train data come in message 157, and no 129 follows.
#[derive(Default)]
pub(super) struct DataInStartReport {
    merged: bool,
    /// Of the 129 that was kept back, which message 8 must quote for our unit.
    stamp: Option<u64>,
}

impl Twist for DataInStartReport {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        match input {
            Input::Data(conn, bytes @ [8, ..]) if let Some(stamp) = self.stamp.take() => {
                let mut bytes = bytes.to_vec();
                set_bits(&mut bytes, 75, 32, stamp);
                end.handle(now, Input::Data(conn, &bytes));
            }
            _ => end.handle(now, input),
        }
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        let read = |bytes: &[u8]| match Message::decode(bytes, Version::V3_0).unwrap() {
            Message::Train(message) => message,
            Message::Track(_) => unreachable!(),
        };
        match end.poll_output()? {
            Output::Send(conn, bytes) if bytes[0] == 157 => {
                let mut report = read(&bytes);
                let data = text::encode("129 P0 P11 L_TRAIN=200 V_MAXTRAIN=32", Version::V3_0);
                report.packets.extend(read(&data.unwrap()).packets.pop());
                self.merged = true;
                Some(Output::Send(
                    conn,
                    Message::Train(report).encode(Version::V3_0).unwrap(),
                ))
            }
            Output::Send(_, bytes) if bytes[0] == 129 && std::mem::take(&mut self.merged) => {
                self.stamp = field(&bytes, "T_TRAIN").map(|field| field.value);
                self.poll_output(end)
            }
            output => Some(output),
        }
    }
}

/// It starts each mission on the short number, and so calls the unknown RBC.
#[derive(Default)]
pub(super) struct CallsUnknownRbc {
    starting: bool,
    always: bool,
}

impl CallsUnknownRbc {
    /// A defect: it does so even where an order names the RBC.
    pub(super) fn always() -> Self {
        Self {
            starting: false,
            always: true,
        }
    }
}

impl Twist for CallsUnknownRbc {
    fn command(&mut self, end: &mut dyn Application, now: Time, line: &str) -> Reply {
        self.starting = line.starts_with("start-mission");
        end.command(now, line)
    }

    fn poll_output(&mut self, end: &mut dyn Application) -> Option<Output> {
        let mut output = end.poll_output()?;
        if let Output::Connect(_, _, target) = &mut output
            && (std::mem::take(&mut self.starting) || self.always)
        {
            target.id = EtcsId::rbc(0, 16383);
        }
        Some(output)
    }
}

/// Its safety layer does not tell of a wrong MAC.
pub(super) struct HidesBadMacs;

impl Twist for HidesBadMacs {
    fn handle(&mut self, end: &mut dyn Application, now: Time, input: Input<'_>) {
        if !matches!(input, Input::Damaged(_)) {
            end.handle(now, input);
        }
    }
}
