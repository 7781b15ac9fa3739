//! The real programs, run against each other over loopback.
#![cfg(test)]

mod adapters;
mod bench;
mod browser;
mod check;
mod configuration;
#[cfg(unix)]
mod console;
mod decode;
mod diagnostics;
mod dns;
mod docs;
mod endings;
mod endurance;
mod examples;
mod explain;
mod flawed;
mod formats;
mod gateway;
mod harness;
mod help;
mod juridical;
mod keygen;
mod line;
mod live_page;
mod load;
mod missions;
mod outputs;
mod pastes;
mod proxy;
mod proxy_octets;
mod reports;
mod scenarios;
mod sessions;
mod stand_in;
mod telegrams;
mod tls;
mod verdicts;
mod web;
mod wireshark;
