//! Nodes joined by a simulated network, in simulated time.

use etcs_link::{Action, Address, ConnId, Node, Record, Reply, Signal};
use etcs_protocol::Time;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

/// One end of a connection: a node's index and its name for the connection.
type End = (usize, ConnId);

enum Delivery {
    Call { from: End, to: Option<Address> },
    Opened(End),
    Octets(End, Vec<u8>),
    Closed(End, &'static str),
}

/// One end of a connection that is open or being dialled.
#[derive(Default)]
struct Socket {
    peer: Option<End>,
    /// Nothing overtakes on TCP: the arrival of the last thing sent from here.
    busy_until: Time,
}

/// Decides what becomes of one write: it may change the octets, and gives their delay.
pub type Interference = Box<dyn FnMut(&mut Vec<u8>) -> Duration>;

/// A network of nodes. The same inputs give the same run.
#[derive(Default)]
pub struct Sim {
    now: Time,
    nodes: Vec<(Box<dyn Node>, Option<Address>)>,
    sockets: BTreeMap<End, Socket>,
    flight: BTreeMap<(Time, u64), Delivery>,
    count: u64,
    /// Every event so far, with simulated time.
    pub records: Vec<Record>,
    /// While true, no call gets through.
    pub unreachable: bool,
    /// What happens to each write; without it, nothing.
    pub interference: Option<Interference>,
}

/// The time that anything takes to cross the network.
const LATENCY: Duration = Duration::from_millis(1);

impl Sim {
    /// The simulated time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Starts a node, reachable at `address`, and gives its index.
    pub fn add(&mut self, node: Box<dyn Node>, address: Option<Address>) -> usize {
        self.nodes.push((node, address));
        self.signal(self.nodes.len() - 1, Signal::Timeout);
        self.nodes.len() - 1
    }

    fn ends_of(&self, index: usize) -> Vec<End> {
        let ends = self.sockets.keys().copied();
        ends.filter(|end| end.0 == index).collect()
    }

    /// Kills a node and starts another in its place.
    pub fn replace(&mut self, index: usize, node: Box<dyn Node>) {
        for end in self.ends_of(index) {
            self.close(end, "connection reset");
        }
        // The new node will name its connections as the old one did.
        self.flight.retain(
            |_,
             (Delivery::Call { from: end, .. }
             | Delivery::Opened(end)
             | Delivery::Octets(end, _)
             | Delivery::Closed(end, _))| end.0 != index,
        );
        if let Some(slot) = self.nodes.get_mut(index) {
            slot.0 = node;
        }
        self.signal(index, Signal::Timeout);
    }

    /// Breaks every connection of a node; both ends learn of it.
    pub fn cut(&mut self, index: usize) {
        for end in self.ends_of(index) {
            self.close(end, "connection reset");
            self.signal(index, Signal::Closed(end.1, "connection reset"));
        }
    }

    /// Gives a node a command.
    pub fn command(&mut self, index: usize, line: &str) -> Reply {
        let reply = self
            .nodes
            .get_mut(index)
            .ok_or("there is no such node")?
            .0
            .command(self.now, line);
        self.settle(index);
        reply
    }

    /// Runs for `duration`.
    pub fn run(&mut self, duration: Duration) {
        let until = self.now + duration;
        while self.step(until) {}
        self.now = until;
    }

    /// Does the next thing that is due up to `until`; false if there is none.
    pub fn step(&mut self, until: Time) -> bool {
        let timer = self
            .nodes
            .iter()
            .enumerate()
            .filter_map(|(index, (node, _))| Some((node.poll_timeout()?, index)))
            .min();
        let timer = timer.filter(|timer| timer.0 <= until);
        match self
            .flight
            .first_entry()
            .filter(|first| first.key().0 <= timer.map_or(until, |timer| timer.0))
        {
            Some(first) => {
                let ((time, _), delivery) = first.remove_entry();
                self.now = self.now.max(time);
                self.deliver(delivery);
            }
            None => {
                let Some((time, index)) = timer else {
                    return false;
                };
                self.now = self.now.max(time);
                self.signal(index, Signal::Timeout);
            }
        }
        true
    }

    fn deliver(&mut self, delivery: Delivery) {
        match delivery {
            Delivery::Call { from, to } if self.sockets.contains_key(&from) => {
                let Some(index) = self
                    .nodes
                    .iter()
                    .position(|node| to.is_some() && node.1 == to)
                    .filter(|_| !self.unreachable)
                else {
                    return self.schedule(
                        self.now + LATENCY,
                        Delivery::Closed(from, "connection refused"),
                    );
                };
                self.count += 1;
                let accepted = (index, ConnId(ConnId::INCOMING + self.count));
                self.sockets.insert(
                    from,
                    Socket {
                        peer: Some(accepted),
                        ..Socket::default()
                    },
                );
                self.sockets.insert(
                    accepted,
                    Socket {
                        peer: Some(from),
                        ..Socket::default()
                    },
                );
                self.send(accepted, Duration::ZERO, Delivery::Opened);
                self.signal(
                    index,
                    Signal::Accepted(
                        accepted.1,
                        SocketAddr::from(([127, 0, 0, 1], self.count as u16)),
                    ),
                );
            }
            Delivery::Opened(end) if self.sockets.contains_key(&end) => {
                self.signal(end.0, Signal::Opened(end.1))
            }
            Delivery::Octets(end, bytes) if self.sockets.contains_key(&end) => {
                self.signal(end.0, Signal::Received(end.1, &bytes))
            }
            Delivery::Closed(end, cause) if self.sockets.remove(&end).is_some() => {
                self.signal(end.0, Signal::Closed(end.1, cause))
            }
            _ => {}
        }
    }

    fn signal(&mut self, index: usize, signal: Signal<'_>) {
        if let Some((node, _)) = self.nodes.get_mut(index) {
            node.handle(self.now, signal);
        }
        self.settle(index);
    }

    fn settle(&mut self, index: usize) {
        while let Some((local, action)) = self
            .nodes
            .get_mut(index)
            .and_then(|(node, _)| Some((node.identity(), node.poll_action()?)))
        {
            match action {
                Action::Dial(conn, target) => {
                    self.sockets.insert((index, conn), Socket::default());
                    self.schedule(
                        self.now + LATENCY,
                        Delivery::Call {
                            from: (index, conn),
                            to: target.address,
                        },
                    );
                }
                Action::Write(conn, mut bytes) => {
                    let delay = self
                        .interference
                        .as_mut()
                        .map_or(Duration::ZERO, |interfere| interfere(&mut bytes));
                    self.send((index, conn), delay, |to| Delivery::Octets(to, bytes));
                }
                Action::Close(conn) => self.close((index, conn), "closed by the peer"),
                Action::Abort(conn) => self.close((index, conn), "connection reset"),
                Action::Event(event) => self.records.push(Record::new(self.now, local, event)),
                Action::EventAt(end, event) => self.records.push(Record::new(self.now, end, event)),
                _ => {}
            }
        }
    }

    fn close(&mut self, end: End, cause: &'static str) {
        self.send(end, Duration::ZERO, |to| Delivery::Closed(to, cause));
        let peer = self.sockets.remove(&end).and_then(|socket| socket.peer);
        if let Some(socket) = peer.and_then(|peer| self.sockets.get_mut(&peer)) {
            socket.peer = None;
        }
    }

    fn send(&mut self, from: End, delay: Duration, delivery: impl FnOnce(End) -> Delivery) {
        if let Some(Socket {
            peer: Some(to),
            busy_until,
        }) = self.sockets.get_mut(&from)
        {
            *busy_until = (*busy_until).max(self.now + LATENCY + delay);
            let time = *busy_until;
            let delivery = delivery(*to);
            self.schedule(time, delivery);
        }
    }

    fn schedule(&mut self, time: Time, delivery: Delivery) {
        self.count += 1;
        self.flight.insert((time, self.count), delivery);
    }
}
