//! Why a message cannot be read or written.

use std::fmt;

/// The field at which reading or writing stopped, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Detail>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Detail {
    field: String,
    offset: usize,
    cause: String,
}

impl Error {
    #[cold]
    pub(super) fn new(field: &str, offset: usize, cause: impl fmt::Display) -> Self {
        Self(Box::new(Detail {
            field: field.into(),
            offset,
            cause: cause.to_string(),
        }))
    }

    /// The name of the variable.
    pub fn field(&self) -> &str {
        &self.0.field
    }

    /// Its distance from the start of the message, in bits.
    pub fn offset(&self) -> usize {
        self.0.offset
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} at bit {}: {}",
            self.0.field, self.0.offset, self.0.cause
        )
    }
}

impl std::error::Error for Error {}
