//! Safe connections for the ETCS radio link, and the files that configure them.
//!
//! An [`Application`] speaks in service primitives. A [`Stack`] puts the safety layer and ALE
//! under it, which makes it a [`Node`] that speaks in octets. Neither does I/O, so both also
//! run in simulated time. A [`Driver`] runs a node on tokio, over TCP or TLS.

mod address;
mod application;
mod codec;
mod config;
mod deadlines;
mod dns;
pub mod document;
mod driver;
mod event;
pub mod files;
mod keys;
pub mod line;
mod node;
mod stack;
mod tcp;
mod tls;
mod transport;
mod wire;

pub use address::{Address, Contact, Digits, Target};
pub use application::{Application, Input, Output};
pub use codec::AleCodec;
pub use config::{Config, Limits, Mac};
pub use deadlines::Deadlines;
pub use dns::Dns;
pub use driver::Driver;
pub use event::{
    ConnectionState, Event, Indication, Memory, Peer, Reaction, Record, SessionState, Traffic,
    printable, timestamp,
};
pub use keys::Keys;
pub use node::{Action, ConnId, Node, Reply, Signal};
pub use stack::Stack;
pub use tls::{Tls, host_names};
pub use transport::Transport;
