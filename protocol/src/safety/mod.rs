//! The EuroRadio safety layer: Subset-037-2 chapter 6. Clauses here are of that document.

mod arrivals;
mod connection;
mod des;
mod mac;
mod pdu;
mod reason;
mod wiretap;

pub use connection::{Connection, Indication, Step};
pub use mac::{KeyStore, Kmac, SessionKey};
pub use pdu::{Association, Mti, Role};
pub use reason::Reason;
pub use wiretap::{MacState, Tapped, Wiretap};
