//! The real programs, run against each other over loopback.
#![cfg(test)]

mod configuration;
mod decode;
mod docs;
mod harness;
mod missions;
mod sessions;
