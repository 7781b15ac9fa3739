//! Goes through the steps of one case. It does no I/O and reads no clock.

mod passed;
mod watching;

use super::balise;
use super::case::{Case, Line};
use super::config::PEERS;
use super::pattern::Seen;
use super::radio::Radio;
use super::results::{Commanded, Outcome, Run, Verdict};
use super::step::{Step, holds, packet_number, substitute};
use crate::fault::Fault;
use etcs_link::{Action, ConnId, Node, Reply, Signal};
use etcs_protocol::language::{Reading, Variable};
use etcs_protocol::safety::{Mti, Reason};
use etcs_protocol::{EtcsId, TICK, Time};
use passed::Passed;
use std::collections::HashMap;
use std::time::Duration;

/// A peer that sends more than this in one case fails it, so that memory stays bounded.
const MOST_ENTRIES: usize = 50_000;

const NO_LIMIT: Duration = Duration::from_secs(3600);

/// What the tester asks of whoever runs it.
pub(super) enum Order {
    /// Do this to the equipment, and then give the tester an [`Answer`].
    Command(String),
    Finished(Box<Outcome>),
}

/// What whoever runs the tester tells it, by [`Node::command`].
#[derive(Clone, Debug)]
pub(super) enum Answer {
    /// The command has been carried out.
    Done,
    /// It is being carried out, and [`Self::Done`] will follow.
    Soon,
    /// The same, but that may never be said.
    Perhaps,
    Skip(String),
    /// The bench has failed, and not the equipment.
    Broken(String),
}

impl Answer {
    /// The equipment will not do as it is told.
    pub(super) fn refused(why: String) -> Self {
        Self::Skip(format!("the equipment refused a command: {why}"))
    }

    pub(super) fn line(&self) -> String {
        match self {
            Self::Done => "done".into(),
            Self::Soon => "soon".into(),
            Self::Perhaps => "perhaps".into(),
            Self::Skip(why) => format!("skip {why}"),
            Self::Broken(why) => format!("broken {why}"),
        }
    }
}

/// How far the command of a `do` step is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Asked {
    Nothing,
    Out,
    Answered,
}

/// A command that is still being carried out. The equipment may act before that is said, so the
/// tester answers it meanwhile, but lets no time run out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    None,
    UntilDone,
    UntilDoneOrHeard,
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
    asked: Asked,
    open: Open,
    /// The adapter or the operator would not carry out a command.
    was_refused: bool,
    /// The last step was a command, whose effect may take a while.
    patient: bool,
    /// By the name from `as`; the empty name has the last one that was expected.
    messages: HashMap<String, Reading>,
    /// What this `expect` has passed over.
    passed: Passed,
    /// Whether the last `maybe` has found anything.
    has_seen: bool,
    /// How many entries there were when the set-up was over.
    judged_from: Option<usize>,
    commands: Vec<Commanded>,
    finished: bool,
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
            asked: Asked::Nothing,
            open: Open::None,
            was_refused: false,
            patient: false,
            messages: HashMap::new(),
            passed: Passed::default(),
            has_seen: false,
            judged_from: None,
            commands: Vec::new(),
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
            let word = |yes| if yes { "yes" } else { "no" }.to_owned();
            let value = match name {
                "seen" => Some(word(self.has_seen)),
                _ if let Some(number) = packet_number(variable) => {
                    let reading = self.messages.get(message);
                    reading.map(|reading| word(reading.packets().any(|packet| packet == number)))
                }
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
            if self.next >= self.case.set_up {
                self.judged_from.get_or_insert(self.radio.entries.len());
            }
            let Some(line) = self.case.lines.get(self.next).cloned() else {
                if sent && !self.awaits_command() {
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
                search,
                pattern,
                timing,
                name,
            } => return self.expect(end, search, &pattern, timing, name),
            _ if self.awaits_command() => return Ok(Progress::Waiting(now + NO_LIMIT)),
            Step::Needs(function) => {
                let mut lacks = self.radio.config.test.lacks.iter();
                if lacks.any(|lacking| lacking.eq_ignore_ascii_case(&function)) {
                    return Err(Verdict::Skipped(format!(
                        "it needs {function}, which test.lacks names"
                    )));
                }
                return Ok(Progress::Done(self.mark));
            }
            Step::Send { faults, .. } | Step::SendPdu { faults, .. }
                if !self.radio.checks_macs && faults.contains(&Fault::Mac) =>
            {
                return Err(Verdict::Skipped("it is about MACs, which are off".into()));
            }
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
        match self.asked {
            _ if !self.controlled && optional && !self.case.built_in => {
                self.patient = true;
                return Ok(Progress::Done(self.mark));
            }
            _ if !self.controlled => {
                return Err(Verdict::Skipped(format!(
                    "it needs \"{command}\", and there is no adapter or operator"
                )));
            }
            Asked::Nothing if self.open == Open::UntilDone => {}
            Asked::Nothing => {
                self.commands.push(Commanded {
                    after: self.radio.entries.len(),
                    time: self.radio.now,
                    text: command.clone(),
                });
                let command = balise::for_adapter(command, &self.radio.config).map_err(fail)?;
                self.asked = Asked::Out;
                (self.orders)(Order::Command(command));
            }
            Asked::Out => {}
            Asked::Answered => {
                self.asked = Asked::Nothing;
                self.patient = true;
                return Ok(Progress::Done(self.radio.now));
            }
        }
        // Whoever carries it out sets the limit.
        Ok(Progress::Waiting(self.radio.now + NO_LIMIT))
    }

    /// Whether the last command is neither done nor has shown any effect.
    fn awaits_command(&self) -> bool {
        self.open != Open::None && self.patient && self.asked == Asked::Nothing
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

    /// Ends the case, which then says nothing about the equipment.
    fn give_up(&mut self, why: String) {
        self.judged_from = None;
        self.finish(fail(why));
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
        self.finished = true;
        let run = Run {
            entries: self.radio.finish(),
            judged_from: self.judged_from,
            incoming: self.radio.incoming,
            took: self.radio.now,
            was_refused: self.was_refused,
            started: self.radio.epoch,
            commands: std::mem::take(&mut self.commands),
        };
        let outcome = Outcome::new(
            self.case.clone(),
            verdict,
            run,
            &self.radio.config.test.allow,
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
                Some(cause) if self.radio.entries.is_empty() => {
                    self.give_up(self.radio.no_connection(&cause))
                }
                Some(cause) => self.finish(fail(format!("no connection: {cause}"))),
                None => self.advance(),
            },
        }
    }

    /// Takes an [`Answer::line`].
    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.radio.now = now;
        match line.split_once(' ').unwrap_or((line, "")) {
            _ if self.finished => {}
            ("skip", why) => {
                self.was_refused = true;
                self.finish(Verdict::Skipped(why.into()));
            }
            ("broken", why) => self.give_up(why.into()),
            (word, _) => {
                self.open = match word {
                    "soon" => Open::UntilDone,
                    "perhaps" => Open::UntilDoneOrHeard,
                    _ => Open::None,
                };
                if self.asked == Asked::Out {
                    self.asked = Asked::Answered;
                } else if self.patient {
                    // A step that still waits for the command's effect counts from here.
                    self.mark = now;
                }
            }
        }
        self.advance();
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
