//! The two daemons. They are here so that `etcs` can describe their command lines.

pub mod obu;
pub mod rbc;
