//! The records that an on-board unit gives its juridical recorder (Subset-027 4.2).
//!
//! [`Record::encode`] writes the form of v4.0.0. [`Reading::new`] also reads that of baseline 3.
//! In a file the records follow each other with nothing between, and [`length`] parts them.

mod calendar;
mod names;
mod read;
mod record;
mod write;

pub use read::{Field, Reading, length};
pub use record::{Content, Edition, Record};
