//! The suite passes our two ends and their lawful variations, and fails ends with planted defects.
#![cfg(test)]

mod language;
mod obu;
mod own_ends;
mod rbc;
mod twisted;
