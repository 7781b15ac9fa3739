//! The real programs, run against each other over loopback.
#![cfg(test)]

mod configuration;
mod decode;
mod harness;
mod sessions;
