//! The files that users write: text as people save it, settings, keys and the line.

mod encoding;
pub(crate) mod keys;
pub mod line;
pub mod settings;
mod text;

pub use text::*;
