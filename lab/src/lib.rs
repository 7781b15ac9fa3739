//! The test bench for the ETCS radio link. It serves the three programs.
//!
//! Each job has a folder. [`input`] reads recordings and [`output`] shows events and results;
//! most of the others are the work of one command of `etcs`.

pub mod check;
pub mod decode;
pub mod demo;
pub mod explain;
pub mod fault;
pub mod gateway;
pub mod input;
pub mod keygen;
pub mod load;
pub mod output;
pub mod proxy;
pub mod scenario;
pub mod simulation;
pub mod wireshark;

pub use output::{Capture, Consumer, Hub, Style, Terminal, warn};

/// Another name for [`crate::decode`].
pub mod convert {
    pub use crate::decode::Printer;
}

/// Another name for [`crate::output::page`].
pub mod page {
    pub use crate::output::page::{report, results};
}

/// Another name for [`crate::simulation`].
pub mod sim {
    pub use crate::simulation::{Interference, Sim};
}

/// Another name for [`crate::input`].
pub mod trace {
    pub use crate::input::{Entry, Frame, Onlooker, is_capture, read_capture, read_log};
}

/// Another name for [`crate::output::fields`].
pub mod view {
    pub use crate::output::fields::{from_json, table, to_json};
}

/// Another name for [`crate::output::web`].
pub mod web {
    pub use crate::output::web::{Board, serve};
}
