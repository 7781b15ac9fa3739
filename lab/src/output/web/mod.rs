//! The live page and the JSON API of a daemon, on a thread of their own.

mod board;
mod server;

pub use board::Board;
pub use server::serve;
