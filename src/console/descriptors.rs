//! Keeps low file descriptors for the prompt.
//!
//! rustyline opens two for each line and waits on them with `select`, which takes none above
//! 1023. An RBC with a thousand trains has used all of those.

use std::io::{PipeReader, PipeWriter, pipe};

/// More than one, because a train that calls at the wrong moment takes what was just freed.
const PAIRS: usize = 8;

pub(super) struct Reserve(Vec<(PipeReader, PipeWriter)>);

impl Reserve {
    /// Call this before any connection is open.
    pub(super) fn new() -> Self {
        Self((0..PAIRS).filter_map(|_| pipe().ok()).collect())
    }

    /// Runs `action` while two low descriptors are free.
    pub(super) fn lend<T>(&mut self, action: impl FnOnce() -> T) -> T {
        self.0.pop();
        let result = action();
        self.0.extend(pipe().ok().filter(is_low));
        result
    }
}

#[cfg(unix)]
fn is_low((_, writer): &(PipeReader, PipeWriter)) -> bool {
    std::os::fd::AsRawFd::as_raw_fd(writer) < 1024
}

#[cfg(not(unix))]
fn is_low(_: &(PipeReader, PipeWriter)) -> bool {
    true
}
