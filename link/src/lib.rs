//! Safe connections for the ETCS radio link, and the files that configure them.
//!
//! An [`Application`] speaks in service primitives. A [`Stack`] puts the safety layer and ALE
//! under it, which makes it a [`Node`] that speaks in octets. Neither does I/O, so both also
//! run in simulated time. A [`Driver`] runs a node on tokio, over TCP or TLS.

mod address;
mod config;
mod diagnostics;
mod event;
pub mod files;
mod net;
mod stack;

pub use address::{Address, Contact, Digits, Target};
pub use config::{Config, Limits, Mac};
pub use event::{
    ConnectionState, Event, Indication, Memory, Peer, Reaction, Record, Reply, SessionState,
    Traffic, printable, timestamp,
};
pub use files::keys::Keys;
pub use files::{line, settings as document};
pub use net::dns::Dns;
pub use net::dns_server::DnsServer;
pub use net::driver::Driver;
pub use net::running::Running;
pub use net::tls::{Tls, host_names};
pub use net::transport::Transport;
pub use stack::application::{Application, Input, Output};
pub use stack::codec::AleCodec;
pub use stack::command;
pub use stack::deadlines::Deadlines;
pub use stack::node::{Action, ConnId, Node, Signal};
pub use stack::safe_connections::Stack;
