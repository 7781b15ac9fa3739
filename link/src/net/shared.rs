//! The node behind its lock, as every task of a driver reaches it.

use crate::net::outbox::{Ending, Outbox};
use crate::{Action, ConnId, Event, Node, Record, Signal, Transport};
use crate::{Target, diagnostics};
use etcs_protocol::{EtcsId, Time};
use foldhash::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;
use tokio::{
    sync::{Notify, Semaphore},
    time::Instant,
};
use tokio_util::sync::CancellationToken;
use tracing::{Instrument, Span};

pub(crate) struct Core {
    pub(crate) node: Box<dyn Node>,
    pub(crate) sink: Box<dyn FnMut(Record) + Send>,
    pub(crate) outboxes: HashMap<ConnId, Outbox>,
    pub(crate) tap: bool,
    /// When the timer task next wakes.
    pub(crate) alarm: Option<Time>,
    pub(crate) accepted: u64,
}

pub(crate) struct Shared {
    pub(crate) core: Mutex<Core>,
    pub(crate) transport: Transport,
    /// A permit for each connection that may leave the choice of its port to `connect`.
    pub(crate) unbound: Semaphore,
    pub(crate) origin: Instant,
    pub(crate) earlier: Notify,
    pub(crate) stopped: CancellationToken,
    pub(crate) runtime: tokio::runtime::Handle,
    /// Starts the task of a connection that the node dials.
    pub(crate) dial: fn(&Arc<Shared>, ConnId, Target),
}

impl Core {
    pub(crate) fn publish(&mut self, event: Event) {
        self.publish_at(self.node.identity(), event);
    }

    fn publish_at(&mut self, local: EtcsId, event: Event) {
        diagnostics::event(&event);
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        (self.sink)(Record::new(time, local, event));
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
    pub(crate) fn settle(self: &Arc<Self>, core: &mut Core) {
        let limit = self.transport.config.limits.queued_bytes;
        while let Some(action) = core.node.poll_action() {
            match action {
                Action::Dial(conn, target) => {
                    core.outboxes.insert(conn, Outbox::default());
                    (self.dial)(self, conn, target);
                }
                Action::Write(conn, bytes) => {
                    if core
                        .outboxes
                        .get_mut(&conn)
                        .is_some_and(|outbox| !outbox.queue(bytes, limit))
                    {
                        let cause = format!(
                            "the peer does not read: over the limit of {limit} queued octets \
                             (limits.queued_bytes)"
                        );
                        core.node
                            .handle(self.origin.elapsed(), Signal::Closed(conn, &cause));
                    }
                }
                Action::Close(conn) => {
                    if let Some(outbox) = core.outboxes.get_mut(&conn) {
                        outbox.end(Ending::Close);
                    }
                }
                Action::Abort(conn) => {
                    if let Some(outbox) = core.outboxes.get_mut(&conn) {
                        outbox.end(Ending::Abort);
                    }
                }
                Action::Event(event) => core.publish(event),
                Action::EventAt(local, event) => core.publish_at(local, event),
            }
        }
        let next = core.node.poll_timeout();
        if next.is_some_and(|next| core.alarm.is_none_or(|alarm| next < alarm)) {
            core.alarm = next;
            self.earlier.notify_one();
        }
    }

    /// Only a span that someone listens to is put into the task, whose size counts for each train.
    pub(crate) fn spawn_in(&self, span: Span, task: impl Future<Output = ()> + Send + 'static) {
        if span.is_disabled() {
            self.runtime.spawn(task);
        } else {
            self.runtime.spawn(task.instrument(span));
        }
    }

    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.runtime
            .spawn(self.stopped.clone().run_until_cancelled_owned(task));
    }
}
