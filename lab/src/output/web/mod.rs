//! The live page and the JSON API of a daemon, on a thread of their own.

mod board;
mod routes;
mod scene;
mod server;

pub use board::Board;
pub use scene::{Role, Scene};
pub use server::{serve, serve_scene};
