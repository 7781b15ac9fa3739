//! The conformance cases that come with the program.

use super::{Case, Config, Equipment, read};

/// The built-in cases. They are this project's own, not those of Subset-076.
pub fn suite(equipment: Equipment, config: &Config) -> Result<Vec<Case>, String> {
    macro_rules! files {
        ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../suite/", $name)))),*] };
    }
    let files: &[(&str, &str)] = match equipment {
        Equipment::Obu => files!(
            "obu-session.etcs",
            "obu-handover.etcs",
            "obu-messages.etcs",
            "obu-safety.etcs"
        ),
        Equipment::Rbc => files!("rbc-session.etcs", "rbc-safety.etcs"),
    };
    let cases = files
        .iter()
        .map(|(name, text)| read(name, text, equipment, config))
        .collect::<Result<Vec<_>, _>>()?;
    Ok(cases
        .into_iter()
        .flatten()
        .map(|case| Case {
            built_in: true,
            ..case
        })
        .collect())
}
