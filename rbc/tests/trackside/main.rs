//! The trackside state machine against scripted and recorded trains, in simulated time.
#![cfg(test)]

mod bench;
mod recordings;
mod session;
