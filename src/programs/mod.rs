//! The three programs. They are in the library so that `etcs` can describe the others' command
//! lines, and so that the Python package can run them.

pub mod etcs;
pub mod obu;
pub mod rbc;
