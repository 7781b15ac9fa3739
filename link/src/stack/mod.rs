//! Safe connections without I/O: an application, the layers under it, and their deadlines.

pub(crate) mod application;
pub(crate) mod codec;
pub mod command;
pub(crate) mod deadlines;
pub(crate) mod node;
pub(crate) mod safe_connections;
