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
            "obu-mission.etcs",
            "obu-authority.etcs",
            "obu-reports.etcs",
            "obu-safety.etcs"
        ),
        Equipment::Rbc => files!(
            "rbc-session.etcs",
            "rbc-messages.etcs",
            "rbc-mission.etcs",
            "rbc-trip.etcs",
            "rbc-safety.etcs"
        ),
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

/// A case whose [`Outcome::highest_version`](super::Outcome::highest_version) is that of an
/// on-board unit. Below 2.1 message 159 would list no versions, so it announces at least that.
pub fn version_probe(config: &Config) -> Result<Case, String> {
    let version = config.system_version.max(etcs_protocol::Version::V2_1);
    let text = format!(
        "clause 3.5.3.7 The unit tells its system versions\ngiven connected\n\
         send 32 M_VERSION={version}\nexpect 159|154"
    );
    let case = read("probe", &text, Equipment::Obu, config)?.pop();
    let case = case.ok_or("the probe has no case")?;
    Ok(Case {
        built_in: true,
        ..case
    })
}
