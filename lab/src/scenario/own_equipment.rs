//! Sets up our own `obu` or `rbc` as the equipment under test.

use super::config::PEERS;
use super::config::{Config, Equipment};
use etcs_link::Contact;
use etcs_link::files::settings;
use etcs_protocol::settings::Settings;
use std::net::SocketAddr;

/// The tester's and the equipment's addresses in a simulation.
pub(super) const SIMULATED: [([u8; 4], u16); 2] = [([127, 0, 0, 1], 1), ([127, 0, 0, 1], 2)];

pub(super) fn contacts(config: &Config, address: SocketAddr) -> String {
    let contact = |end| Contact::new(config.trackside(end), address.into()).to_string();
    (0..PEERS.len()).map(contact).collect::<Vec<_>>().join(",")
}

/// The settings that make our own `obu` or `rbc` the equipment that `config` describes.
pub(super) fn own_settings(
    equipment: Equipment,
    config: &Config,
    tester: SocketAddr,
) -> Vec<(String, String)> {
    let own = match equipment {
        Equipment::Obu => vec![
            ("idle", "true".into()),
            ("rbc", contacts(config, tester)),
            (
                "short_number",
                Contact::new(config.trackside(0), tester.into()).to_string(),
            ),
            ("engine", config.engine.to_string()),
            ("mobiles", config.mobiles.to_string()),
        ],
        Equipment::Rbc => {
            vec![
                ("id", config.trackside(0).to_string()),
                ("system_version", config.system_version.to_string()),
            ]
        }
    };
    let mut all: Vec<_> = own
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect();
    config.timers.clone().visit("timers.", &mut |key, value| {
        if let Some(value) = value.show() {
            all.push((key.into(), value));
        }
    });
    all
}

/// Our own two ends as [`simulate`](super::simulate()) needs them, with `changes` to their
/// settings.
#[doc(hidden)]
pub fn own_equipment(
    equipment: Equipment,
    config: &Config,
    changes: &[(&str, &str)],
) -> Result<(etcs_obu::Config, etcs_rbc::Config), String> {
    let mut both = (etcs_obu::Config::default(), etcs_rbc::Config::default());
    let chosen: &mut dyn Settings = if equipment == Equipment::Obu {
        &mut both.0
    } else {
        &mut both.1
    };
    let own = own_settings(equipment, config, SIMULATED[0].into());
    let mut all = own
        .iter()
        .map(|(key, value)| (key.as_str(), value.as_str()))
        .chain(changes.iter().copied());
    all.try_for_each(|(key, value)| settings::set(chosen, key, value))?;
    Ok(both)
}
