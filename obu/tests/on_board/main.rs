//! The on-board state machine against scripted tracksides, in simulated time at the real timer values.
#![cfg(test)]

mod bench;
mod handover;
mod infill;
mod mission;
mod model;
mod network;
mod orders;
mod session;
mod supervision;
