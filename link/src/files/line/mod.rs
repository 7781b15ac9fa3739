//! A line file: one track, and what lies along it.

mod layout;
mod read;

pub use layout::{Aspect, Balise, Border, Change, Heading, Line, Signal, changes_from};
pub use read::speed;
