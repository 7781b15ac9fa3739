//! The trackside state machine against scripted and recorded trains, in simulated time.
#![cfg(test)]

mod bench;
mod line;
mod mission;
mod orders;
mod recordings;
mod session;
