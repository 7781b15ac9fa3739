//! The modes and levels of an on-board (Subset-026 chapter 4).

mod mode;

pub use mode::{Level, Mode};
