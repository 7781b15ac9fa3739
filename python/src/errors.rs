//! Raises the exceptions that `_errors.py` defines.

use etcs_link::printable;
use etcs_radio::exit::Exit;
use pyo3::{PyErr, import_exception};

import_exception!(etcs_radio._errors, Error);
import_exception!(etcs_radio._errors, InputError);
import_exception!(etcs_radio._errors, DecodeError);
import_exception!(etcs_radio._errors, CommandError);
import_exception!(etcs_radio._errors, OverflowedError);

pub(crate) fn wrong(cause: impl AsRef<str>) -> PyErr {
    InputError::new_err(printable(cause.as_ref()))
}

/// What a program would print before it exits.
pub(crate) fn from_exit(exit: Exit) -> PyErr {
    match exit {
        Exit::Wrong(cause) => wrong(cause),
        Exit::Failed(cause) => Error::new_err(printable(&cause)),
        Exit::Done => Error::new_err("the work has ended early"),
    }
}
