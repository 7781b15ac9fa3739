//! The thread that an end runs on. Its runtime holds every socket, so they all close with it.

use crate::errors::from_exit;
use crate::journal::Journal;
use crate::waiting;
use etcs_link::{Driver, Limits};
use etcs_protocol::{EtcsId, Timers};
use etcs_radio::daemon::embedded::{Embedded, Sink};
use etcs_radio::exit::Exit;
use pyo3::prelude::*;
use std::net::SocketAddr;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;
use tokio::sync::oneshot;

/// How long the end of the runtime waits for a name lookup or a write to the state file.
const BLOCKING_WORK: Duration = Duration::from_secs(2);

/// What stays true of an end after it has stopped.
pub(super) struct Facts {
    pub(super) identity: EtcsId,
    pub(super) addresses: Vec<SocketAddr>,
    pub(super) timers: Timers,
    pub(super) limits: Limits,
}

/// A running end. Dropping it stops the end without waiting for that.
pub(super) struct Thread {
    pub(super) driver: Driver,
    stop: oneshot::Sender<Duration>,
    ended: mpsc::Receiver<Result<(), Exit>>,
    handle: JoinHandle<()>,
}

async fn serve(
    embed: impl FnOnce(Sink) -> Result<Embedded, Exit>,
    journal: Arc<Journal>,
    started: mpsc::Sender<Option<(Driver, Facts)>>,
    stop: oneshot::Receiver<Duration>,
) -> Result<(), Exit> {
    let sink = journal.clone();
    let end = embed(Box::new(move |record| sink.add(record))).inspect_err(|_| {
        let _ = started.send(None);
    })?;
    journal.set_room(end.limits.events);
    end.driver.start();
    let facts = Facts {
        identity: end.identity,
        addresses: end.addresses.clone(),
        timers: end.timers.clone(),
        limits: end.limits.clone(),
    };
    let _ = started.send(Some((end.driver.clone(), facts)));
    let patience = stop.await.unwrap_or_default();
    end.finish(patience).await
}

fn join(
    py: Python<'_>,
    ended: mpsc::Receiver<Result<(), Exit>>,
    handle: JoinHandle<()>,
) -> PyResult<()> {
    let result = waiting::receive(py, ended)?;
    let _ = py.detach(|| handle.join());
    result.map_err(from_exit)
}

impl Thread {
    /// If the end cannot start, its thread and its ports are gone before this returns.
    pub(super) fn start(
        py: Python<'_>,
        embed: impl FnOnce(Sink) -> Result<Embedded, Exit> + Send + 'static,
        journal: Arc<Journal>,
    ) -> PyResult<(Self, Facts)> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let (tell_start, started) = mpsc::channel();
        let (tell_end, ended) = mpsc::channel();
        let (stop, stopped) = oneshot::channel();
        let handle = std::thread::Builder::new()
            .name("etcs end".into())
            .spawn(move || {
                let result = runtime.block_on(serve(embed, journal.clone(), tell_start, stopped));
                runtime.shutdown_timeout(BLOCKING_WORK);
                journal.close();
                let _ = tell_end.send(result);
            })?;
        match waiting::receive(py, started)? {
            Some((driver, facts)) => Ok((
                Self {
                    driver,
                    stop,
                    ended,
                    handle,
                },
                facts,
            )),
            None => join(py, ended, handle).and(Err(from_exit(Exit::Done))),
        }
    }

    /// `patience` is how long a train waits for the answer to its message 156.
    pub(super) fn stop(self, py: Python<'_>, patience: Duration) -> PyResult<()> {
        let _ = self.stop.send(patience);
        join(py, self.ended, self.handle)
    }
}
