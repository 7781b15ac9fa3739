//! The real programs, run against each other over loopback.
#![cfg(test)]

mod bench;
mod check;
mod configuration;
mod decode;
mod docs;
mod harness;
mod missions;
mod pages;
mod sessions;
mod web;
