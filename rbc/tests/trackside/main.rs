//! The trackside state machine against scripted and recorded trains, in simulated time.
#![cfg(test)]

mod bench;
mod mission;
mod recordings;
mod session;
