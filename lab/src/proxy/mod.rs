//! The work of `etcs proxy`, which stands between a train and an RBC.
//!
//! `node` has the connections, each a `relay` with a `lane` in either direction. `routes` chooses
//! the RBC. `watch` judges what passes, and `sessions` says how each session stands.

mod config;
mod lane;
mod node;
mod relay;
mod routes;
mod sessions;
mod watch;

pub use config::{Config, TlsSide};
pub use node::Proxy;
