//! `etcs wireshark`.

use crate::exit::{Exit, print};

pub(crate) fn run() -> Result<(), Exit> {
    print(etcs_lab::wireshark::dissector()?)
}
