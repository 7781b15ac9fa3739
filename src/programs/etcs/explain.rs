//! `etcs explain`.

use crate::exit::{Exit, print};
use etcs_lab::explain;
use etcs_protocol::Version;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A message (24), a packet (P65) or a variable (V_TSR) [default: list them all]
    #[arg(value_name = "NAME")]
    what: Option<String>,
    /// The system version whose layouts are shown
    #[arg(long, value_name = "X.Y", default_value_t)]
    system_version: Version,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Exit> {
    let what = arguments.what.as_deref();
    if arguments.json {
        let object = explain::json(what, arguments.system_version)?;
        print(format_args!("{object}\n"))
    } else {
        print(explain::text(what, arguments.system_version)?)
    }
}
