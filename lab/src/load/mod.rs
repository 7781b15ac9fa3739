//! Many trains against one RBC.

mod config;
mod fleet;
mod results;
mod run;
mod tally;

pub use config::Config;
pub use results::Results;
pub use run::Load;
