//! The cases for an RBC.

mod defects;
mod lawful;
mod meddling;

use etcs_lab::scenario::{self, Case, Config, Equipment};
use etcs_protocol::Version;

/// The settings and the cases for an RBC of this version, with the train at `lrbg`.
fn bench(version: Version, lrbg: &str) -> (Config, Vec<Case>) {
    let mut config = Config::default();
    config.system_version = version;
    config.test.highest = version;
    config.test.t_nvcontact = 15;
    config.test.lrbg = lrbg.into();
    let cases = scenario::suite(Equipment::Rbc, &config).unwrap();
    (config, cases)
}
