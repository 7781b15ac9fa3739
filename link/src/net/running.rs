//! A running application that keeps its type, so that a program can call its methods.

use crate::{Action, Application, Driver, Node, Record, Reply, Signal, Stack, Transport};
use etcs_protocol::{EtcsId, Time};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A stack that both the driver and the program hold. The driver's own lock is always taken
/// first, so this one never waits.
struct SharedStack<A>(Arc<Mutex<Stack<A>>>);

impl<A> SharedStack<A> {
    fn lock(&self) -> MutexGuard<'_, Stack<A>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<A> Clone for SharedStack<A> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<A: Application> Node for SharedStack<A> {
    fn identity(&self) -> EtcsId {
        self.lock().identity()
    }

    fn handle(&mut self, now: Time, signal: Signal<'_>) {
        self.lock().handle(now, signal);
    }

    fn command(&mut self, now: Time, line: &str) -> Reply {
        self.lock().command(now, line)
    }

    fn poll_action(&mut self) -> Option<Action> {
        self.lock().poll_action()
    }

    fn poll_timeout(&self) -> Option<Time> {
        self.lock().poll_timeout()
    }
}

/// An application on tokio. Clones share it, and it stops when the last one is dropped.
pub struct Running<A> {
    driver: Driver,
    stack: SharedStack<A>,
}

impl<A> Clone for Running<A> {
    fn clone(&self) -> Self {
        Self {
            driver: self.driver.clone(),
            stack: self.stack.clone(),
        }
    }
}

impl<A: Application + 'static> Running<A> {
    /// Prepares `stack` as [`Driver::new`] does.
    pub fn new(
        stack: Stack<A>,
        transport: Transport,
        sink: impl FnMut(Record) + Send + 'static,
    ) -> Result<Self, String> {
        let stack = SharedStack(Arc::new(Mutex::new(stack)));
        let driver = Driver::new(Box::new(stack.clone()), transport, sink)?;
        Ok(Self { driver, stack })
    }

    /// The driver under it, which opens its ports and starts it.
    pub fn driver(&self) -> &Driver {
        &self.driver
    }

    /// Gives `action` the application and the present time. It must not block or call the driver.
    pub fn with<T>(&self, action: impl FnOnce(&mut A, Time) -> T) -> T {
        self.driver.exclusively(|now| {
            let mut stack = self.stack.lock();
            stack.with_application(now, |application| action(application, now))
        })
    }
}
