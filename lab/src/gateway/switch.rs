//! Which safe connection is which simulator's.

use super::Config;
use super::primitive::{self, Indication, Request};
use etcs_link::{Application, ConnId, Contact, Digits, Event, Input, Output, Reply, Target};
use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::safety::Reason;
use etcs_protocol::{Dialogue, EtcsId, Kind, Time, Timers, Version};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::mpsc::Receiver;

/// The command that releases every connection.
pub(super) const STOP: &str = "stop";
/// The identities that are remembered for one simulator.
const MOST_IDENTITIES: usize = 256;

/// What the task of a simulator's socket tells. The number names the simulator.
pub(super) enum News {
    /// It is there. The function queues octets for it, and is false if too many wait.
    Joined(u64, Box<dyn Fn(Vec<u8>) -> bool + Send>),
    Primitive(u64, Vec<u8>),
    Left(u64),
}

struct Simulator {
    send: Box<dyn Fn(Vec<u8>) -> bool + Send>,
    /// As whom it was the last to call or respond, newest first.
    identities: VecDeque<EtcsId>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Calling,
    Indicated,
    Up,
}

struct Link {
    id: u32,
    simulator: u64,
    state: State,
    local: EtcsId,
    peer: EtcsId,
    dialogue: Dialogue,
}

pub(super) struct Switch {
    config: Config,
    link: etcs_link::Config,
    news: Receiver<News>,
    simulators: BTreeMap<u64, Simulator>,
    links: HashMap<ConnId, Link>,
    conns: HashMap<u32, ConnId>,
    count: u64,
    out: VecDeque<Output>,
}

impl Switch {
    pub(super) fn new(config: Config, link: etcs_link::Config, news: Receiver<News>) -> Self {
        Self {
            config,
            link,
            news,
            simulators: BTreeMap::new(),
            links: HashMap::new(),
            conns: HashMap::new(),
            count: 0,
            out: VecDeque::new(),
        }
    }

    fn note(&mut self, text: String) {
        self.out.push_back(Output::Event(Event::note(None, text)));
    }

    fn tell(&mut self, simulator: u64, indication: Indication<'_>) {
        if self
            .simulators
            .get(&simulator)
            .is_some_and(|simulator| !(simulator.send)(indication.encode()))
        {
            let limit = self.link.limits.queued_bytes;
            self.leave(
                simulator,
                &format!(
                    "does not read: over the limit of {limit} queued octets (limits.queued_bytes)"
                ),
            );
        }
    }

    fn leave(&mut self, simulator: u64, why: &str) {
        if self.simulators.remove(&simulator).is_some() {
            self.note(format!("simulator {simulator} {why}"));
        }
        for (conn, link) in self.links.extract_if(|_, link| link.simulator == simulator) {
            self.conns.remove(&link.id);
            self.out
                .push_back(Output::Release(conn, "its simulator has gone"));
        }
    }

    /// An identifier that is not in use, and never 0.
    fn next_id(&mut self) -> u32 {
        loop {
            self.count += 1;
            if self.count as u32 != 0 && !self.conns.contains_key(&(self.count as u32)) {
                return self.count as u32;
            }
        }
    }

    fn add(
        &mut self,
        conn: ConnId,
        id: u32,
        simulator: u64,
        state: State,
        (local, peer): (EtcsId, EtcsId),
    ) {
        self.conns.insert(id, conn);
        self.links.insert(
            conn,
            Link {
                id,
                simulator,
                state,
                local,
                peer,
                dialogue: Dialogue::joined(Version::default()),
            },
        );
    }

    fn target(&self, called: EtcsId, number: Option<Digits<16>>) -> Result<Target, String> {
        let limit = self.link.limits.connections;
        if self.links.len() >= limit {
            return Err(format!(
                "over the limit of {limit} connections (limits.connections)"
            ));
        }
        if called.kind() == Kind::ENGINE {
            let train = self.config.train.iter().find(|train| train.id == called);
            return train
                .cloned()
                .ok_or_else(|| format!("train {called} has no address; give --train"));
        }
        if let Some(riu) = self
            .config
            .riu
            .iter()
            .find(|riu| riu.id.number() == called.number())
        {
            return Ok(Target::new(
                called.with_kind(Kind::RIU),
                riu.address.clone(),
            ));
        }
        let known = Contact::find(
            &self.config.rbc,
            called,
            number.map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0)),
        );
        let short = self
            .config
            .short_number
            .as_ref()
            .or(self.config.rbc.first())
            .filter(|_| called.is_unknown());
        match known.or(short) {
            Some(contact) => Ok(Target::new(
                if called.is_unknown() {
                    contact.id
                } else {
                    called
                },
                contact.address.clone(),
            )),
            None if self.link.dns.server.is_some() => Ok(Target::new(called, None)),
            None => Err(format!(
                "{called} is not in the address book, and no DNS server is set"
            )),
        }
    }

    /// One simulator cannot reach another's connections.
    fn own(
        &mut self,
        simulator: u64,
        id: u32,
        state: Option<State>,
    ) -> Result<(ConnId, &mut Link), String> {
        let found = self
            .conns
            .get(&id)
            .and_then(|conn| Some((*conn, self.links.get_mut(conn)?)));
        match found.filter(|found| found.1.simulator == simulator) {
            Some(found) if state.is_none_or(|state| found.1.state == state) => Ok(found),
            Some(_) => Err(format!("connection {id} is not in the state for it")),
            None => Err(format!("it has no connection with the identifier {id}")),
        }
    }

    fn primitive(&mut self, now: Time, simulator: u64, bytes: &[u8]) -> Result<(), String> {
        let identity = match Request::parse(bytes).map_err(|error| error.to_string())? {
            Request::Connect {
                number,
                called,
                calling,
            } => {
                let target = self.target(called, number)?;
                let id = self.next_id();
                self.add(
                    ConnId(self.count),
                    id,
                    simulator,
                    State::Calling,
                    (calling, target.id),
                );
                self.out
                    .push_back(Output::Connect(ConnId(self.count), calling, target));
                calling
            }
            Request::Respond(id, responding) => {
                let (conn, link) = self.own(simulator, id, Some(State::Indicated))?;
                link.state = State::Up;
                let local = link.local;
                self.out.push_back(Output::Accept(conn));
                if responding.number() != local.number() {
                    self.note(format!(
                        "simulator {simulator} responds as {responding}, but AU2 has already \
                         named {local}"
                    ));
                }
                responding
            }
            Request::Data(id, message) => {
                let (conn, link) = self.own(simulator, id, Some(State::Up))?;
                link.dialogue.note(now, message);
                let peer = link.peer;
                let version = link.dialogue.version();
                self.out.push_back(Output::Event(Event::Message {
                    peer,
                    sent: true,
                    bytes: message.to_vec(),
                    version,
                }));
                self.out.push_back(Output::Send(conn, message.to_vec()));
                return Ok(());
            }
            Request::Disconnect(id) => {
                let (conn, _) = self.own(simulator, id, None)?;
                self.out
                    .push_back(Output::Release(conn, "requested by the simulator"));
                self.end(conn, Reason::NORMAL);
                return Ok(());
            }
        };
        for (&number, Simulator { identities, .. }) in &mut self.simulators {
            identities.retain(|&old| old != identity);
            if number == simulator {
                identities.truncate(MOST_IDENTITIES - 1);
                identities.push_front(identity);
            }
        }
        Ok(())
    }

    fn end(&mut self, conn: ConnId, reason: Reason) {
        if let Some(link) = self.links.remove(&conn) {
            self.conns.remove(&link.id);
            self.tell(link.simulator, Indication::Disconnect(link.id, reason));
        }
    }

    /// The call goes to the simulator that has used the called identity, or else to one that has
    /// used none.
    fn incoming(&mut self, conn: ConnId, calling: EtcsId, called: EtcsId) {
        let rank = |used: &VecDeque<EtcsId>| {
            (
                !used.iter().any(|&identity| called.admits(identity)),
                !used.is_empty(),
            )
        };
        let Some((&simulator, _)) = self
            .simulators
            .iter()
            .min_by_key(|(_, simulator)| rank(&simulator.identities))
        else {
            return self
                .out
                .push_back(Output::Release(conn, "no simulator is connected"));
        };
        let id = self.next_id();
        self.add(conn, id, simulator, State::Indicated, (called, calling));
        self.tell(
            simulator,
            Indication::Connect {
                id,
                called,
                calling,
            },
        );
    }

    fn data(&mut self, now: Time, conn: ConnId, message: &[u8], timers: &Timers) {
        let Some(link) = self.links.get_mut(&conn) else {
            return;
        };
        let heard = link.dialogue.hear(now, link.peer.sends(), message, timers);
        let id = link.id;
        let simulator = link.simulator;
        let peer = link.peer;
        let version = heard.reading.version;
        self.out.push_back(Output::Event(Event::Message {
            peer,
            sent: false,
            bytes: message.to_vec(),
            version,
        }));
        self.out.extend(
            heard
                .findings
                .into_iter()
                .map(|finding| Output::Event(Event::finding(peer, finding))),
        );
        self.tell(simulator, Indication::Data(id, message));
    }
}

impl Application for Switch {
    /// An unknown identity answers as whoever is called.
    fn identity(&self) -> EtcsId {
        self.config.id.unwrap_or(EtcsId::rbc(0, 16_383))
    }

    fn handle(&mut self, now: Time, input: Input<'_>) {
        match input {
            Input::Incoming {
                conn,
                caller,
                called,
            } => self.incoming(conn, caller, called),
            Input::Connected(conn, responder) => {
                let Some(link) = self.links.get_mut(&conn) else {
                    return;
                };
                link.state = State::Up;
                link.peer = responder;
                let simulator = link.simulator;
                let id = link.id;
                self.tell(simulator, Indication::Confirm(id, responder));
            }
            Input::Data(conn, message) => {
                self.data(now, conn, message, &self.config.timers.clone())
            }
            Input::Disconnected(conn, reason) => self.end(conn, reason),
            _ => {}
        }
    }

    /// Any command makes it take the news.
    fn command(&mut self, now: Time, line: &str) -> Reply {
        if line == STOP {
            for conn in self.links.keys().copied().collect::<Vec<_>>() {
                self.out
                    .push_back(Output::Release(conn, "the gateway stops"));
                self.end(conn, Reason::NORMAL);
            }
        }
        while let Ok(news) = self.news.try_recv() {
            match news {
                News::Joined(simulator, send) => {
                    self.simulators.insert(
                        simulator,
                        Simulator {
                            send,
                            identities: VecDeque::new(),
                        },
                    );
                    self.note(format!("simulator {simulator} has connected"));
                }
                News::Primitive(simulator, bytes) if self.simulators.contains_key(&simulator) => {
                    if let Err(cause) = self.primitive(now, simulator, &bytes) {
                        let kind = bytes.first().unwrap_or(&0);
                        self.note(format!(
                            "simulator {simulator}: primitive {kind:#04x} is refused: {cause}"
                        ));
                        // A simulator that has called waits for an answer.
                        if *kind == primitive::CONNECT {
                            let id = self.next_id();
                            self.tell(
                                simulator,
                                Indication::Disconnect(id, Reason::CALLED_UNAVAILABLE),
                            );
                        }
                    }
                }
                News::Primitive(..) => {}
                News::Left(simulator) => self.leave(simulator, "has gone"),
            }
        }
        Ok(serde_json::Value::Null)
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.out.pop_front()
    }

    fn poll_timeout(&self) -> Option<Time> {
        None
    }
}
