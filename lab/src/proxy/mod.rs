//! The work of `etcs proxy`, which stands between a train and an RBC.
//!
//! `node` has the connections, each a `relay` with a `lane` in either direction. `routes` chooses
//! the RBC. `watch` judges what passes, with the help of `handshake` and `reaction`, and
//! `sessions` says how each session stands. Without faults, judging waits in the `backlog`.

mod backlog;
mod config;
mod handshake;
mod lane;
mod node;
mod reaction;
mod relay;
mod routes;
mod sessions;
mod watch;

pub use backlog::JUDGED_WITHIN;
pub use config::{Config, TlsSide};
pub use node::Proxy;
