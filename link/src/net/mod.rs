//! Runs a node on tokio, over TCP or TLS.

pub(crate) mod certified;
pub(crate) mod connection_task;
pub(crate) mod dns;
pub(crate) mod dns_server;
pub(crate) mod driver;
pub(crate) mod outbox;
pub(crate) mod running;
pub(crate) mod shared;
pub(crate) mod tcp;
pub(crate) mod tls;
pub(crate) mod transport;
