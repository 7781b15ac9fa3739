//! Waiting that lets other Python threads run, and that Ctrl-C ends.

use crate::errors::{Error, wrong};
use pyo3::prelude::*;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

/// Python handles a signal only when it is asked to, so no single wait is longer than this.
pub(crate) const SLICE: Duration = Duration::from_millis(50);

/// The answer of another thread.
pub(crate) fn receive<T: Send>(py: Python<'_>, mut answer: Receiver<T>) -> PyResult<T> {
    loop {
        let answer = &mut answer;
        match py.detach(move || answer.recv_timeout(SLICE)) {
            Ok(value) => return Ok(value),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::new_err("a thread has ended without an answer"));
            }
        }
    }
}

/// A user's timeout in seconds. Infinity is allowed.
pub(crate) fn timeout(seconds: f64) -> PyResult<Duration> {
    if seconds >= 0.0 {
        Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    } else {
        Err(wrong(format!(
            "timeout: {seconds} is not a number of seconds from 0 up"
        )))
    }
}
