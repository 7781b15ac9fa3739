//! The modes and levels of an on-board, and the tables of Subset-026 v4.0.0 chapter 4: what a
//! train accepts (4.8), and what a new level or mode deletes (4.9, 4.10).
//!
//! The on-board obeys them, the RBC plans by them, and the checker judges by them.
//! Chapter 6 changes no cell of these tables for older system versions.

mod acceptance;
mod buffer;
mod deletion;
mod facts;
mod information;
mod mode;
mod tables;

pub use acceptance::{Rejection, Source, Verdict};
pub use buffer::{FromAccepting, TransitionBuffer};
pub use deletion::Stored;
pub use facts::{Fact, Facts};
pub use information::Information;
pub use mode::{Level, Mode};
