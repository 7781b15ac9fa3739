//! Exit statuses: 0 success, 1 the work ran and failed, 2 a wrong call or configuration.

pub use crate::progress::progress;
use std::io::Write;
use std::process::ExitCode;

#[derive(Debug)]
pub enum Exit {
    /// There is nothing more to do.
    Done,
    /// The work ran and failed; an empty text has been told already.
    Failed(String),
    Wrong(String),
}

/// A bare error is about the call or the configuration.
impl From<String> for Exit {
    fn from(text: String) -> Self {
        Self::Wrong(text)
    }
}

/// An error in writing the results. A reader that has gone, such as `head`, is none.
impl From<std::io::Error> for Exit {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::BrokenPipe {
            Self::Done
        } else {
            Self::Failed(error.to_string())
        }
    }
}

/// Fails without a further word unless `good`.
pub fn verdict(good: bool) -> Result<(), Exit> {
    if good {
        Ok(())
    } else {
        Err(Exit::Failed(String::new()))
    }
}

pub fn print(text: impl std::fmt::Display) -> Result<(), Exit> {
    Ok(write!(std::io::stdout(), "{text}")?)
}

/// Runs a program on one thread, which is faster than sharing a state machine between several.
pub fn run(name: &str, program: impl Future<Output = Result<(), Exit>>) -> ExitCode {
    let result = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(Exit::from)
        .and_then(|runtime| {
            let result = runtime.block_on(program);
            runtime.shutdown_background();
            result
        });
    let (status, text) = match result {
        Ok(()) | Err(Exit::Done) => return ExitCode::SUCCESS,
        Err(Exit::Failed(text)) => (1, text),
        Err(Exit::Wrong(text)) => (2, text),
    };
    if !text.is_empty() {
        etcs_lab::output::warn(format_args!("{name}: {text}"));
    }
    ExitCode::from(status)
}
