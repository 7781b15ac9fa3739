//! Runs a node on tokio: one task for its timer, one for each port and each connection.

use crate::net::connection_task::{self, Ending, Wire};
use crate::{Action, ConnId, Event, Node, Record, Reply, Signal, Transport};
use etcs_protocol::Time;
use foldhash::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};
use tokio::{
    net::TcpListener,
    sync::{Notify, Semaphore},
    time::Instant,
};
use tokio_util::sync::{CancellationToken, DropGuard};

pub(crate) struct Core {
    node: Box<dyn Node>,
    sink: Box<dyn FnMut(Record) + Send>,
    pub(crate) wires: HashMap<ConnId, Wire>,
    pub(crate) tap: bool,
    /// When the timer task next wakes.
    alarm: Option<Time>,
    accepted: u64,
}

pub(crate) struct Shared {
    core: Mutex<Core>,
    pub(crate) transport: Transport,
    /// A permit for each connection that may leave the choice of its port to `connect`.
    pub(crate) unbound: Semaphore,
    origin: Instant,
    earlier: Notify,
    pub(crate) stopped: CancellationToken,
    runtime: tokio::runtime::Handle,
}

impl Core {
    pub(crate) fn publish(&mut self, event: Event) {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        (self.sink)(Record::new(time, self.node.identity(), event));
    }
}

impl Shared {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Core> {
        self.core.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn signal(self: &Arc<Self>, core: &mut Core, signal: Signal<'_>) {
        core.node.handle(self.origin.elapsed(), signal);
        self.settle(core);
    }

    /// Carries out the node's actions, and moves the alarm forward if it must.
    fn settle(self: &Arc<Self>, core: &mut Core) {
        let limit = self.transport.config.limits.queued_bytes;
        while let Some(action) = core.node.poll_action() {
            match action {
                Action::Dial(conn, target) => {
                    core.wires.insert(conn, Wire::default());
                    self.runtime
                        .spawn(connection_task::dial(self.clone(), conn, target));
                }
                Action::Write(conn, bytes) => {
                    if core
                        .wires
                        .get_mut(&conn)
                        .is_some_and(|wire| !wire.queue(bytes, limit))
                    {
                        let cause = format!(
                            "the peer does not read: over the limit of {limit} queued octets (limits.queued_bytes)"
                        );
                        core.node
                            .handle(self.origin.elapsed(), Signal::Closed(conn, &cause));
                    }
                }
                Action::Close(conn) => {
                    if let Some(wire) = core.wires.get_mut(&conn) {
                        wire.end(Ending::Close);
                    }
                }
                Action::Abort(conn) => {
                    if let Some(wire) = core.wires.get_mut(&conn) {
                        wire.end(Ending::Abort);
                    }
                }
                Action::Event(event) => core.publish(event),
            }
        }
        let next = core.node.poll_timeout();
        if next.is_some_and(|next| core.alarm.is_none_or(|alarm| next < alarm)) {
            core.alarm = next;
            self.earlier.notify_one();
        }
    }

    async fn keep_time(self: Arc<Self>) {
        loop {
            let alarm = {
                let mut core = self.lock();
                if core
                    .node
                    .poll_timeout()
                    .is_some_and(|due| due <= self.origin.elapsed())
                {
                    self.signal(&mut core, Signal::Timeout);
                }
                core.alarm = core.node.poll_timeout();
                core.alarm
            };
            if alarm.is_some_and(|alarm| alarm <= self.origin.elapsed()) {
                // More is due. The sockets get their turn first, but the timer's millisecond is not waited for.
                tokio::task::yield_now().await;
                continue;
            }
            let until =
                self.origin + alarm.unwrap_or(self.origin.elapsed() + Duration::from_secs(3600));
            let _ = tokio::time::timeout_at(until, self.earlier.notified()).await;
        }
    }

    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let mut warned = false;
        loop {
            let accepted = listener.accept().await;
            {
                let mut core = self.lock();
                match accepted {
                    Ok((stream, from)) => {
                        core.accepted += 1;
                        let conn = ConnId(ConnId::INCOMING + core.accepted);
                        core.wires.insert(conn, Wire::default());
                        self.signal(&mut core, Signal::Accepted(conn, from));
                        self.runtime
                            .spawn(connection_task::answer(self.clone(), conn, stream));
                        warned = false;
                        continue;
                    }
                    Err(error) if error.kind() == std::io::ErrorKind::ConnectionAborted => continue,
                    // Without a free descriptor, Linux fails the call even when nobody waits.
                    Err(_) if !crate::net::tcp::has_caller(&listener) => {}
                    Err(error) => {
                        if !std::mem::replace(&mut warned, true) {
                            core.publish(Event::note(
                                None,
                                format!("cannot accept a connection: {error}"),
                            ));
                        }
                        self.signal(&mut core, Signal::Exhausted);
                    }
                }
            }
            // The caller stays in the backlog, so trying again at once would spin.
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.runtime
            .spawn(self.stopped.clone().run_until_cancelled_owned(task));
    }
}

/// A running node. Clones share it, and it stops when the last one is dropped.
#[derive(Clone)]
pub struct Driver {
    shared: Arc<Shared>,
    _stop: Arc<DropGuard>,
}

impl Driver {
    /// Prepares `node`. `sink` gets every event and must neither block nor call the driver.
    /// Call this inside a tokio runtime, open the ports, and then call [`Self::start`].
    pub fn new(
        node: Box<dyn Node>,
        transport: Transport,
        sink: impl FnMut(Record) + Send + 'static,
    ) -> Result<Self, String> {
        let runtime = tokio::runtime::Handle::try_current().map_err(|error| error.to_string())?;
        let core = Mutex::new(Core {
            node,
            sink: Box::new(sink),
            wires: HashMap::default(),
            tap: false,
            alarm: None,
            accepted: 0,
        });
        let stopped = CancellationToken::new();
        let _stop = Arc::new(stopped.clone().drop_guard());
        let shared = Arc::new(Shared {
            core,
            transport,
            unbound: Semaphore::new(crate::net::tcp::UNBOUND),
            origin: Instant::now(),
            earlier: Notify::new(),
            stopped,
            runtime,
        });
        let ending = shared.clone();
        shared.runtime.spawn(async move {
            ending.stopped.cancelled().await;
            ending
                .lock()
                .wires
                .values_mut()
                .for_each(|wire| wire.end(Ending::Close));
        });
        Ok(Self { shared, _stop })
    }

    /// Also publishes [`Event::Traffic`], for connections opened from now on.
    pub fn tap(&self) {
        self.shared.lock().tap = true;
    }

    /// Accepts EuroRadio connections at `address`, and gives the address with its real port.
    pub fn listen(&self, address: SocketAddr) -> Result<SocketAddr, String> {
        let _inside = self.shared.runtime.enter();
        self.accept(self.shared.transport.listen(address)?)
    }

    /// The same on a port that [`Transport::listen`] has opened.
    pub fn accept(&self, listener: TcpListener) -> Result<SocketAddr, String> {
        let address = listener.local_addr().map_err(|error| error.to_string())?;
        self.publish(Event::Listening {
            service: "euroradio",
            address,
        });
        self.shared.spawn(self.shared.clone().accept(listener));
        Ok(address)
    }

    /// Starts the node and its timers.
    pub fn start(&self) {
        self.shared.signal(&mut self.shared.lock(), Signal::Timeout);
        self.shared.spawn(self.shared.clone().keep_time());
    }

    /// Gives the node a command.
    pub fn command(&self, line: &str) -> Reply {
        let limit = self.shared.transport.config.limits.line_bytes;
        if line.len() > limit {
            return Err(format!(
                "the command is over the limit of {limit} characters (limits.line_bytes)"
            ));
        }
        let mut core = self.shared.lock();
        let reply = core.node.command(self.shared.origin.elapsed(), line);
        self.shared.settle(&mut core);
        // An error may quote the command, and is kept as an event.
        reply.map_err(|cause| format!("{cause:.1000}"))
    }

    /// Runs `action` at the node's time while nothing else can reach the node, and then carries
    /// out what the node wants done.
    pub(crate) fn exclusively<T>(&self, action: impl FnOnce(Time) -> T) -> T {
        let mut core = self.shared.lock();
        let result = action(self.shared.origin.elapsed());
        self.shared.settle(&mut core);
        result
    }

    /// Puts an event into the node's stream.
    pub fn publish(&self, event: Event) {
        self.shared.lock().publish(event);
    }

    /// A function that does the same, but does not keep the node running.
    pub fn publisher(&self) -> Box<dyn Fn(Event) + Send + Sync> {
        let shared = Arc::downgrade(&self.shared);
        Box::new(move |event| {
            shared
                .upgrade()
                .into_iter()
                .for_each(|shared| shared.lock().publish(event.clone()))
        })
    }

    /// Waits, for at most `limit`, until the connections that the node has closed have sent
    /// their last octets.
    pub async fn flush(&self, limit: Duration) {
        let until = Instant::now() + limit;
        while Instant::now() < until && self.shared.lock().wires.values().any(Wire::is_ending) {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }
}
