//! Goes through the steps of one case. It does no I/O and reads no clock.

use super::case::{Case, Line};
use super::clause::is_under;
use super::config::PEERS;
use super::pattern::{Pattern, Seen};
use super::radio::Radio;
use super::results::{Outcome, Verdict};
use super::step::{Step, Timing, holds, substitute};
use etcs_link::{Action, ConnId, Node, Reply, Signal};
use etcs_protocol::language::{Reading, Variable};
use etcs_protocol::safety::{Mti, Reason};
use etcs_protocol::{EtcsId, TICK, Time};
use std::collections::HashMap;
use std::time::Duration;

/// A peer that sends more than this in one case fails it, so that memory stays bounded.
const MOST_ENTRIES: usize = 50_000;

/// What the tester asks of whoever runs it.
pub(super) enum Order {
    /// Do this to the equipment, and then give the tester the command `done`, or the reason why
    /// not.
    Command(String),
    Finished(Box<Outcome>),
}

/// Why a case is skipped when the equipment will not do as it is told.
pub(super) fn refusal(why: String) -> String {
    format!("the equipment refused a command: {why}")
}

/// The command that tells the tester what became of an order.
pub(super) fn report(result: Result<(), String>) -> String {
    result.map_or_else(|why| format!("skip {why}"), |()| "done".into())
}

enum Progress {
    /// The next step counts its time from here.
    Done(Time),
    Waiting(Time),
}

pub(super) struct Tester {
    case: Case,
    radio: Radio,
    /// Whether anyone carries out commands.
    controlled: bool,
    orders: Box<dyn FnMut(Order) + Send>,
    next: usize,
    mark: Time,
    wake: Option<Time>,
    /// A command is out, and whether it has been carried out.
    asked: Option<bool>,
    /// The last step was a command, whose effect may take a while.
    patient: bool,
    /// By the name from `as`; the empty name has the last one that was expected.
    messages: HashMap<String, Reading>,
    /// What this `expect` has passed over.
    passed: Vec<String>,
    finished: bool,
}

fn seconds(time: Duration) -> String {
    format!("{:.2} s", time.as_secs_f64())
}

fn fail(seen: impl Into<String>) -> Verdict {
    Verdict::Fail {
        place: String::new(),
        expected: String::new(),
        seen: seen.into(),
    }
}

fn no_key(reason: Reason) -> Verdict {
    Verdict::Skipped(format!(
        "the key file has no key for one of its ends: {reason}"
    ))
}

impl Tester {
    pub(super) fn new(
        case: Case,
        radio: Radio,
        controlled: bool,
        orders: impl FnMut(Order) + Send + 'static,
    ) -> Self {
        let orders = Box::new(orders);
        Self {
            case,
            radio,
            controlled,
            orders,
            next: 0,
            mark: Time::ZERO,
            wake: None,
            asked: None,
            patient: false,
            messages: HashMap::new(),
            passed: Vec::new(),
            finished: false,
        }
    }

    fn resolve(&self, text: &str, end: usize) -> Result<String, String> {
        substitute(text, |name| {
            let (message, variable) = name.rsplit_once('.').unwrap_or(("", name));
            let field = || {
                let variable = Variable::find(&variable.to_ascii_uppercase())?;
                self.messages
                    .get(message)?
                    .fields
                    .iter()
                    .find(|field| field.variable == variable)
            };
            let value = match name {
                "version" => self.radio.ends.get(end).map(|end| end.version.to_string()),
                "clock" => Some(self.radio.train_time().0.to_string()),
                "address" => self.radio.config.listen.map(|address| address.to_string()),
                _ => field()
                    .map(|field| field.value.to_string())
                    .or_else(|| self.radio.config.constant(name)),
            };
            value
                .map(Some)
                .ok_or_else(|| format!("no message has given a value for ${name}"))
        })
    }

    fn advance(&mut self) {
        while !self.finished {
            let sent = self.radio.flush();
            let Some(line) = self.case.lines.get(self.next).cloned() else {
                if sent {
                    self.finish(Verdict::Pass);
                }
                self.wake = None;
                return;
            };
            match self.line(&line) {
                Ok(Progress::Done(mark)) => {
                    self.next += 1;
                    self.mark = mark.max(self.mark);
                }
                Ok(Progress::Waiting(until)) => {
                    self.radio.flush();
                    self.wake = Some(until);
                    return;
                }
                Err(verdict) => self.finish(verdict),
            }
        }
    }

    fn line(&mut self, line: &Line) -> Result<Progress, Verdict> {
        let end = line.peer.unwrap_or(0);
        if self.radio.entries.len() > MOST_ENTRIES {
            return Err(fail(format!(
                "over the limit of {MOST_ENTRIES} packets in a case"
            )));
        }
        for condition in &line.conditions {
            if !self
                .resolve(condition, end)
                .and_then(|condition| holds(&condition))
                .map_err(fail)?
            {
                return Ok(Progress::Done(self.mark));
            }
        }
        let now = self.radio.now;
        match self
            .resolve(&line.text, end)
            .and_then(|text| text.parse())
            .map_err(fail)?
        {
            Step::Expect {
                pattern,
                timing,
                name,
            } => return self.expect(end, &pattern, timing, name),
            Step::Silence(length, pattern) => return self.silence(end, length, pattern.as_ref()),
            Step::Wait(length) => return Ok(self.until(self.mark + length)),
            Step::Refuse(length) => return Ok(self.refuse(end, length)),
            Step::Do { command, optional } => return self.ask(command, optional),
            Step::Only(true, _) => return Ok(Progress::Done(self.mark)),
            Step::Only(false, Some(reason)) => return Err(Verdict::Skipped(reason)),
            Step::Only(false, None) => {
                let condition = line.text.get("only".len()..).unwrap_or_default().trim();
                let values = self.resolve(condition, end).unwrap_or_default();
                let here = values.split_whitespace().next().unwrap_or_default();
                return Err(Verdict::Skipped(format!(
                    "it is for {}, and here that is {here}",
                    condition.replace('$', "")
                )));
            }
            Step::Send { .. } if !self.radio.has_stamp(end) => {
                return Ok(Progress::Waiting(now + TICK / 2));
            }
            Step::Send {
                draft,
                faults,
                name,
            } => {
                self.connection(end)?;
                let reading = self.radio.encode(end, &draft).map_err(fail)?;
                self.radio
                    .send_message(end, &reading, &faults)
                    .map_err(no_key)?;
                if let Some(name) = name {
                    self.messages.insert(name, reading);
                }
            }
            Step::SendPdu {
                mti,
                reason,
                faults,
            } => {
                if mti == Mti::Au1 && self.connection(end).is_err() {
                    let nowhere = || {
                        Verdict::Skipped(
                            "it calls the equipment, whose address is not given".into(),
                        )
                    };
                    self.radio.dial(end).ok_or_else(nowhere)?;
                }
                self.connection(end)?;
                let data = [reason.code, reason.sub];
                self.radio
                    .send(end, mti, if mti == Mti::Di { &data } else { &[] }, &faults)
                    .map_err(no_key)?;
            }
            Step::Replay => {
                self.connection(end)?;
                let last = self
                    .radio
                    .ends
                    .get(end)
                    .and_then(|end| end.last_message.clone());
                let last = last.ok_or_else(|| fail("no message has been sent"))?;
                self.radio.send(end, Mti::Dt, &last, &[]).map_err(no_key)?;
            }
            Step::Raw(bytes) => {
                let conn = self.connection(end)?;
                self.radio.write(conn, bytes);
            }
            Step::Close => {
                let conn = self.connection(end)?;
                self.radio.end(conn, Action::Close);
            }
            Step::Reset => {
                let conn = self.connection(end)?;
                self.radio.end(conn, Action::Abort);
            }
            Step::Forget => {
                for end in &mut self.radio.ends {
                    end.inbox
                        .retain(|item| !matches!(item.seen, Seen::Message(_)));
                }
            }
            Step::Clock(stamp) => {
                self.radio.clock = Some((etcs_protocol::language::variables::T_TRAIN(stamp), now))
            }
            Step::Acknowledge(state) => self.radio.acknowledges = state,
        }
        Ok(Progress::Done(now))
    }

    fn connection(&self, end: usize) -> Result<ConnId, Verdict> {
        let end = self.radio.ends.get(end);
        end.and_then(|end| end.conn)
            .filter(|&conn| self.radio.is_open(conn))
            .ok_or_else(|| {
                let release = end.and_then(|end| {
                    end.inbox
                        .iter()
                        .rfind(|item| matches!(item.seen, Seen::Release(_)))
                });
                fail(release.map_or("there is no connection".into(), |item| {
                    item.seen.to_string()
                }))
            })
    }

    fn until(&self, time: Time) -> Progress {
        if time <= self.radio.now {
            Progress::Done(time)
        } else {
            Progress::Waiting(time)
        }
    }

    fn ask(&mut self, command: String, optional: bool) -> Result<Progress, Verdict> {
        self.patient = true;
        match self.asked {
            _ if !self.controlled && optional && !self.case.built_in => {
                return Ok(Progress::Done(self.mark));
            }
            _ if !self.controlled => {
                return Err(Verdict::Skipped(format!(
                    "it needs \"{command}\", and there is no adapter or operator"
                )));
            }
            None => {
                self.asked = Some(false);
                (self.orders)(Order::Command(command));
            }
            Some(false) => {}
            Some(true) => {
                self.asked = None;
                return Ok(Progress::Done(self.radio.now));
            }
        }
        // Whoever carries it out sets the limit.
        Ok(Progress::Waiting(
            self.radio.now + Duration::from_secs(3600),
        ))
    }

    fn refuse(&mut self, end: usize, length: Duration) -> Progress {
        let calls: Vec<_> = self
            .radio
            .ends
            .get_mut(end)
            .into_iter()
            .flat_map(|end| end.inbox.drain(..))
            .collect();
        for call in calls
            .iter()
            .filter(|item| matches!(item.seen, Seen::Handshake(Mti::Au1)))
        {
            self.radio.end(call.conn, Action::Abort);
        }
        self.until(self.mark + length)
    }

    fn silence(
        &mut self,
        end: usize,
        length: Duration,
        pattern: Option<&Pattern>,
    ) -> Result<Progress, Verdict> {
        let mut inbox = self
            .radio
            .ends
            .get(end)
            .into_iter()
            .flat_map(|end| &end.inbox);
        match inbox.find(|item| {
            item.time <= self.mark + length
                && pattern.is_none_or(|pattern| pattern.matches(&item.seen))
        }) {
            Some(item) => Err(fail(format!(
                "{} after {}",
                item.seen,
                seconds(item.time.saturating_sub(self.mark))
            ))),
            None => Ok(self.until(self.mark + length)),
        }
    }

    /// Passes over other messages, which real equipment sends at any time, but over nothing else.
    fn expect(
        &mut self,
        end: usize,
        pattern: &Pattern,
        timing: Timing,
        name: Option<String>,
    ) -> Result<Progress, Verdict> {
        let config = &self.radio.config;
        let wants_call = pattern.matches(&Seen::Handshake(Mti::Au1));
        let pause = if wants_call {
            config.timers.retry_pause
        } else {
            Duration::ZERO
        };
        let (least, most) = match timing {
            Timing::AtOnce => (
                Duration::ZERO,
                pause
                    + if self.patient {
                        config.test.action
                    } else {
                        config.test.answer
                    },
            ),
            Timing::Within(time) => (Duration::ZERO, time + config.timers.slack(time)),
            Timing::After(time) => (
                time.saturating_sub(config.timers.slack(time)),
                time + config.timers.slack(time),
            ),
        };
        let is_call = |seen: &Seen| matches!(seen, Seen::Handshake(Mti::Au1));
        while let Some(end) = self.radio.ends.get_mut(end)
            && let Some(item) = end.inbox.pop_front_if(|item| item.time <= self.mark + most)
        {
            let since = item.time.saturating_sub(self.mark);
            let ours = end.conn == Some(item.conn) || is_call(&item.seen);
            let seen = format!("{} after {}", pattern.describe(&item.seen), seconds(since));
            match item.seen {
                _ if !ours => {}
                _ if pattern.matches(&item.seen) && since < least => {
                    return Err(fail(format!(
                        "{seen}, where {} is the least",
                        seconds(least)
                    )));
                }
                found if pattern.matches(&found) => {
                    end.conn = Some(item.conn);
                    if let Seen::Message(reading) = found {
                        if let Some(name) = name {
                            self.messages.insert(name, (*reading).clone());
                        }
                        self.messages.insert(String::new(), *reading);
                    }
                    self.patient = false;
                    self.passed = Vec::new();
                    return Ok(Progress::Done(item.time));
                }
                Seen::Message(_) => self.passed.push(seen),
                Seen::Release(_) if wants_call => {}
                _ => return Err(fail(seen)),
            }
        }
        if self.radio.now <= self.mark + most {
            return Ok(Progress::Waiting(
                self.mark + most + Duration::from_millis(1),
            ));
        }
        let others = self
            .passed
            .get(self.passed.len().saturating_sub(5)..)
            .unwrap_or_default()
            .join("; ");
        Err(fail(if others.is_empty() {
            format!("nothing within {}", seconds(most))
        } else {
            format!("within {} only {others}", seconds(most))
        }))
    }

    fn finish(&mut self, mut verdict: Verdict) {
        if let (
            Verdict::Fail {
                place, expected, ..
            },
            Some(line),
        ) = (&mut verdict, self.case.lines.get(self.next))
        {
            let end = line.peer.unwrap_or(0);
            let text = self
                .resolve(&line.text, end)
                .unwrap_or_else(|_| line.text.to_string());
            let prefix = PEERS
                .get(end)
                .filter(|_| end > 0)
                .map(|peer| format!("{peer}: "))
                .unwrap_or_default();
            *place = line.place.to_string();
            *expected = prefix + text.strip_prefix("expect ").unwrap_or(&text);
        }
        let entries = self.radio.finish();
        let incoming = self.radio.incoming;
        let allowed = |clause: &str| {
            self.case
                .allow
                .iter()
                .chain(&self.radio.config.test.allow)
                .any(|allowed| is_under(clause, allowed))
        };
        let against = entries
            .iter()
            .filter(|entry| entry.direction == incoming)
            .flat_map(|entry| &entry.findings);
        let findings = against
            .filter(|finding| !allowed(&finding.clause))
            .cloned()
            .collect();
        self.finished = true;
        let outcome = Outcome::new(
            self.case.clone(),
            verdict,
            findings,
            entries,
            incoming,
            self.radio.now,
        );
        (self.orders)(Order::Finished(Box::new(outcome)));
    }
}

impl Node for Tester {
    fn identity(&self) -> EtcsId {
        self.radio.identity(0)
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        self.radio.now = now;
        match signal {
            Signal::Accepted(conn, _) if self.finished => {
                self.radio.actions.push_back(Action::Abort(conn))
            }
            _ if self.finished => {}
            _ => match self.radio.handle(signal) {
                Some(cause) => self.finish(fail(format!("no connection: {cause}"))),
                None => self.advance(),
            },
        }
    }

    /// `done`, `skip REASON` or `fail REASON`.
    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.radio.now = now;
        match line.split_once(' ') {
            _ if self.finished => {}
            Some(("skip", why)) => self.finish(Verdict::Skipped(why.into())),
            Some((_, why)) => self.finish(fail(why)),
            None => {
                self.asked = self.asked.map(|_| true);
                self.advance();
            }
        }
        Ok(serde_json::Value::Null)
    }

    fn poll_action(&mut self) -> Option<Action> {
        self.radio.actions.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.wake
            .into_iter()
            .chain(self.radio.next())
            .min()
            .filter(|_| !self.finished)
    }
}
