//! The settings of a gateway.

use etcs_link::{Contact, Target};
use etcs_protocol::{EtcsId, Timers};
use std::net::SocketAddr;

etcs_protocol::settings! {
    /// Bounds on simulators.
    pub struct Limits {
        /// Simulators at once.
        simulators: u16 = 256,
    }
}

etcs_protocol::settings! {
    /// The settings of a gateway.
    pub struct Config {
        /// Where simulators connect.
        listen: Option<SocketAddr> = None,
        /// Where EuroRadio calls are taken, if any are.
        euroradio: Option<SocketAddr> = None,
        /// The RBC as which it answers; without one, whoever is called.
        id: Option<EtcsId> = None,
        /// The address book.
        rbc: Vec<Contact> = Vec::new(),
        /// The radio infill units, which the primitives do not tell from RBCs.
        riu: Vec<Contact> = Vec::new(),
        /// The trains that a simulator can call.
        train: Vec<Target> = Vec::new(),
        /// Who answers a call to the unknown RBC; without one, the first of the address book.
        short_number: Option<Contact> = None,
        ;
        /// Waiting times and counts.
        timers: Timers,
        /// Bounds on simulators.
        limits: Limits,
    }
}
