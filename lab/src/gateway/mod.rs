//! EuroRadio for simulators that speak service primitives over TCP.

mod config;
mod primitive;
mod server;
mod switch;

pub use config::{Config, Limits};
pub use server::{start, stop};
