//! Runs a node on tokio: one task for its timer, one for each port and each connection.

use crate::net::connection_task;
use crate::net::outbox::{Ending, Outbox};
use crate::net::shared::{Core, Shared};
use crate::{ConnId, Event, Node, Record, Reply, Signal, Transport};
use crate::{Target, diagnostics};
use etcs_protocol::Time;
use foldhash::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::{
    net::TcpListener,
    sync::{Notify, Semaphore},
    time::Instant,
};
use tokio_util::sync::{CancellationToken, DropGuard};

async fn keep_time(shared: Arc<Shared>) {
    loop {
        let alarm = {
            let mut core = shared.lock();
            if core
                .node
                .poll_timeout()
                .is_some_and(|due| due <= shared.origin.elapsed())
            {
                shared.signal(&mut core, Signal::Timeout);
            }
            core.alarm = core.node.poll_timeout();
            core.alarm
        };
        if alarm.is_some_and(|alarm| alarm <= shared.origin.elapsed()) {
            // More is due. The sockets get their turn first, but the timer's millisecond is not
            // waited for.
            tokio::task::yield_now().await;
            continue;
        }
        let until =
            shared.origin + alarm.unwrap_or(shared.origin.elapsed() + Duration::from_secs(3600));
        let _ = tokio::time::timeout_at(until, shared.earlier.notified()).await;
    }
}

async fn accept(shared: Arc<Shared>, listener: TcpListener, transport: Arc<Transport>) {
    let mut warned = false;
    loop {
        let accepted = listener.accept().await;
        {
            let mut core = shared.lock();
            match accepted {
                Ok((stream, from)) => {
                    core.accepted += 1;
                    let conn = ConnId(ConnId::INCOMING + core.accepted);
                    core.outboxes.insert(conn, Outbox::default());
                    let span = diagnostics::connection(conn, &from);
                    span.in_scope(|| {
                        tracing::info!(target: diagnostics::TCP, "accepted");
                        shared.signal(&mut core, Signal::Accepted(conn, from));
                    });
                    let transport = transport.clone();
                    let task = connection_task::answer(shared.clone(), conn, stream, transport);
                    shared.spawn_in(span, task);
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
                    shared.signal(&mut core, Signal::Exhausted);
                }
            }
        }
        // The caller stays in the backlog, so trying again at once would spin.
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

fn dial(shared: &Arc<Shared>, conn: ConnId, target: Target) {
    let span = diagnostics::connection(conn, &target);
    shared.spawn_in(span, connection_task::dial(shared.clone(), conn, target));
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
            outboxes: HashMap::default(),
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
            dial,
        });
        let ending = shared.clone();
        shared.runtime.spawn(async move {
            ending.stopped.cancelled().await;
            for outbox in ending.lock().outboxes.values_mut() {
                outbox.end(Ending::Close);
            }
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
        self.accept_with(listener, self.shared.transport.clone())
    }

    /// The same with other TLS than the node's own calls have, or with none.
    pub fn accept_with(
        &self,
        listener: TcpListener,
        transport: Transport,
    ) -> Result<SocketAddr, String> {
        let address = listener.local_addr().map_err(|error| error.to_string())?;
        self.publish(Event::Listening {
            service: "euroradio",
            address,
        });
        self.shared
            .spawn(accept(self.shared.clone(), listener, Arc::new(transport)));
        Ok(address)
    }

    /// Starts the node and its timers.
    pub fn start(&self) {
        self.shared.signal(&mut self.shared.lock(), Signal::Timeout);
        self.shared.spawn(keep_time(self.shared.clone()));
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

    /// Waits until the sink has every event of the input that the node is working on. So whoever
    /// has seen a message on another thread then also has its findings.
    pub fn catch_up(&self) {
        drop(self.shared.lock());
    }

    /// Puts an event into the node's stream.
    pub fn publish(&self, event: Event) {
        self.shared.lock().publish(event);
    }

    /// A function that does the same, but does not keep the node running.
    pub fn publisher(&self) -> Box<dyn Fn(Event) + Send + Sync> {
        let shared = Arc::downgrade(&self.shared);
        Box::new(move |event| {
            if let Some(shared) = shared.upgrade() {
                shared.lock().publish(event);
            }
        })
    }

    /// Waits, for at most `limit`, until the connections that the node has closed have sent
    /// their last octets.
    pub async fn flush(&self, limit: Duration) {
        let until = Instant::now() + limit;
        while Instant::now() < until && self.shared.lock().outboxes.values().any(Outbox::is_ending)
        {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }
}
