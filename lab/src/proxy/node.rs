//! The proxy as a node: its connections, timers and commands.

use super::Config;
use super::backlog::{Backlog, Passage};
use super::relay::{Around, Relay, place};
use super::routes::Routes;
use super::watch::{Watch, name};
use crate::fault::{Faults, Rule, Rules};
use etcs_link::command::{Usage, Words, engine, help, topic};
use etcs_link::{Action, ConnId, Deadlines, Limits, Mac, Node, Reply, Signal};
use etcs_protocol::{EtcsId, Time};
use foldhash::HashMap;
use serde_json::{Value, json};
use std::net::SocketAddr;
use std::time::SystemTime;

/// How often the dialogues are searched for answers that are overdue.
const SWEEP: Time = Time::from_secs(1);
/// With connections the proxy runs at each sweep. So after this long it has been held up.
const PAUSE: Time = Time::from_secs(2);

etcs_link::commands! {
    /// A command to a proxy.
    pub enum Command {
        /// Lists the sessions, contacts and faults.
        "status" => Status,
        /// Cuts the train's connections as a radio failure would.
        "drop" => Drop("ENGINE": EtcsId = engine),
        /// Damages packets by a rule, such as: drop from=train message=136 times=1
        "fault" => Fault("RULE|clear": String = rule),
        /// Lists the commands, or explains one.
        "help" => Help("[COMMAND]": String = topic),
    }
}

fn rule(words: &mut Words<'_>) -> Result<String, String> {
    Ok(words.rest().into())
}

fn check_rule(rule: &Rule, can_sign: bool) -> Result<(), String> {
    if rule.needs_key() && !can_sign {
        return Err(format!(
            "\"{rule}\" changes what the MAC covers, so it needs --keys, or --mac off if the ends \
             use no MACs"
        ));
    }
    rule.check_handshake()
}

/// Passes calls on to the RBCs that they name, judges both ends, and injects faults.
pub struct Proxy {
    routes: Routes,
    rules: Rules,
    watch: Watch,
    backlog: Backlog,
    relays: HashMap<u64, Box<Relay>>,
    /// The time limits of the relays that have not reached an RBC, and so the order of their age.
    opening: Deadlines<u64>,
    delayed: Deadlines<u64>,
    next_sweep: Time,
    last_run: Time,
    establish: Time,
    limits: Limits,
    can_sign: bool,
}

impl Proxy {
    /// Every command, with its arguments and what it does.
    pub const USAGE: &[Usage] = Command::USAGE;

    /// A proxy whose port is `listening`.
    pub fn new(
        config: &Config,
        faults: Faults,
        link: &etcs_link::Config,
        listening: SocketAddr,
    ) -> Result<Self, String> {
        let can_sign = link.keys.is_some() || link.mac == Mac::Off;
        for rule in &faults.fault {
            check_rule(rule, can_sign).map_err(|cause| format!("fault: {cause}"))?;
        }
        let epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Ok(Self {
            routes: Routes(config.rbc.clone()),
            rules: Rules::new(faults),
            watch: Watch::new(config.onlooker(link)?, listening, epoch),
            backlog: Backlog::default(),
            relays: HashMap::default(),
            opening: Deadlines::default(),
            delayed: Deadlines::default(),
            next_sweep: Time::ZERO,
            last_run: Time::ZERO,
            establish: config.timers.establish,
            limits: link.limits.clone(),
            can_sign,
        })
    }

    /// Also publishes the traffic for a capture: each connection once, as its two ends have sent it.
    #[must_use]
    pub fn with_traffic(mut self) -> Self {
        self.watch.has_capture = true;
        self
    }

    /// Acts on a relay, and then does what has become due there.
    fn with(&mut self, now: Time, number: u64, action: impl FnOnce(&mut Relay, &mut Around<'_>)) {
        let Some(relay) = self.relays.get_mut(&number) else {
            return;
        };
        let mut around = Around {
            now,
            routes: &self.routes,
            rules: &mut self.rules,
            watch: &mut self.watch,
            queued_bytes: self.limits.queued_bytes,
        };
        let was_opening = relay.is_opening();
        action(relay, &mut around);
        relay.release(&mut around);
        self.delayed.set(number, relay.next());
        if relay.is_opening() {
            self.opening
                .no_later_than(number, Some(now + self.establish));
        } else if was_opening {
            self.opening.set(number, None);
        }
        if relay.is_over() {
            self.watch.finish(now, relay.call());
            self.relays.remove(&number);
        }
    }

    /// Passes octets on and leaves their judging for later. False if they need the long way.
    fn hurry(&mut self, now: Time, conn: ConnId, octets: &[u8]) -> bool {
        let (number, sender) = place(conn);
        let mut around = Around {
            now,
            routes: &self.routes,
            rules: &mut self.rules,
            watch: &mut self.watch,
            queued_bytes: self.limits.queued_bytes,
        };
        let relay = self
            .relays
            .get_mut(&number)
            .filter(|_| !self.backlog.is_full());
        let has_passed = relay.is_some_and(|relay| relay.hurry(sender, octets, &mut around));
        if has_passed {
            self.backlog.push(Passage {
                time: now,
                relay: number,
                sender,
                octets: octets.to_vec(),
            });
        }
        has_passed
    }

    /// This comes before all else that the proxy does, so things are judged in their true order.
    fn judge_backlog(&mut self) {
        for passage in self.backlog.take() {
            if let Some(relay) = self.relays.get_mut(&passage.relay) {
                relay.judge(&passage, &mut self.watch);
            }
        }
    }

    /// After Ctrl-Z, or on a host that has stalled, no end may be blamed for the time that is lost.
    fn notice_pause(&mut self, now: Time) {
        let pause = now.saturating_sub(std::mem::replace(&mut self.last_run, now));
        if pause > PAUSE && !self.relays.is_empty() {
            self.judge_backlog();
            let calls = self.relays.values().map(|relay| relay.call());
            self.watch.paused(pause, calls);
        }
    }

    fn accept(&mut self, now: Time, number: u64, from: SocketAddr) {
        let call = self.watch.open(now, from, self.routes.first());
        let relay = Relay::new(number, call, self.limits.queued_bytes);
        self.relays.insert(number, Box::new(relay));
        self.opening.set(number, Some(now + self.establish));
        let limits = &self.limits;
        let (limit, key) = if self.relays.len() > limits.connections {
            (limits.connections, "connections")
        } else if self.opening.count() > limits.unauthenticated {
            (limits.unauthenticated, "unauthenticated")
        } else {
            return;
        };
        let cause = format!("over the limit of {limit} connections (limits.{key})");
        self.evict(now, &cause);
    }

    /// Ends the oldest connection that has reached no RBC, so that silent ones lock no train out.
    fn evict(&mut self, now: Time, cause: &str) {
        if let Some(number) = self.opening.pop(Time::MAX) {
            self.with(now, number, |relay, around| relay.abort(cause, around));
        }
    }

    fn keep_time(&mut self, now: Time) {
        while let Some(number) = self.delayed.pop(now) {
            self.with(now, number, |_, _| {});
        }
        while let Some(number) = self.opening.pop(now) {
            self.with(now, number, Relay::time_out);
        }
        self.watch.expire_sessions(now);
        if now >= self.next_sweep {
            self.next_sweep = now + SWEEP;
            self.watch.sweep(now);
        }
    }

    fn drop_train(&mut self, now: Time, engine: EtcsId) -> Result<(), String> {
        let relays = self.relays.iter();
        let own = relays.filter(|(_, relay)| relay.call().engine() == Some(engine));
        let mut numbers: Vec<u64> = own.map(|(&number, _)| number).collect();
        if numbers.is_empty() {
            return Err(format!("train {engine} has no connection"));
        }
        numbers.sort_unstable();
        for number in numbers {
            self.with(now, number, |relay, around| {
                relay.abort("dropped by command", around);
            });
        }
        Ok(())
    }

    fn status(&self) -> Value {
        let contacts = self.routes.0.iter().map(ToString::to_string);
        let faults = self.rules.all().iter().map(ToString::to_string);
        json!({
            "connections": self.relays.len(),
            "contacts": contacts.collect::<Value>(),
            "faults": faults.collect::<Value>(),
            "sessions": self.watch.sessions(),
        })
    }
}

impl Node for Proxy {
    fn identity(&self) -> EtcsId {
        self.routes.first()
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        self.notice_pause(now);
        if let Signal::Received(conn, octets) = signal
            && self.hurry(now, conn, octets)
        {
            return;
        }
        self.judge_backlog();
        match signal {
            Signal::Accepted(conn, from) => self.accept(now, place(conn).0, from),
            Signal::Opened(conn) => self.with(now, place(conn).0, Relay::opened),
            Signal::Received(conn, octets) => {
                let (number, side) = place(conn);
                self.with(now, number, |relay, around| {
                    relay.received(side, octets, around);
                });
            }
            Signal::Closed(conn, cause) => {
                let (number, side) = place(conn);
                let cause = format!("at the {}: {cause}", name(side));
                self.with(now, number, |relay, around| {
                    relay.gone(side, &cause, around);
                });
            }
            Signal::Exhausted => self.evict(now, "over the limit of open files"),
            _ => self.keep_time(now),
        }
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.notice_pause(now);
        self.judge_backlog();
        match line.parse::<Command>().map_err(|error| error.to_string())? {
            Command::Status => return Ok(self.status()),
            Command::Help(topic) => return help(Self::USAGE, &topic).map(Value::from),
            Command::Drop(engine) => self.drop_train(now, engine)?,
            Command::Fault(text) => {
                let can_sign = self.can_sign;
                self.rules
                    .change(&text, |rule| check_rule(rule, can_sign))?;
            }
        }
        Ok(Value::Null)
    }

    fn poll_action(&mut self) -> Option<Action> {
        self.watch.actions.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        let sweep = (!self.relays.is_empty()).then_some(self.next_sweep);
        let times = [
            self.backlog.due(),
            self.delayed.next(),
            self.opening.next(),
            self.watch.next_expiry(),
            sweep,
        ];
        times.into_iter().flatten().min()
    }
}
