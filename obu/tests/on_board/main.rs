//! The on-board state machine against scripted tracksides, in simulated time at the real timer values.
#![cfg(test)]

mod acceptance;
mod acknowledgements;
mod bench;
mod deletion;
mod directions;
mod driving;
mod handover;
mod infill;
mod lenient;
mod levels;
mod mission;
mod mode_profiles;
mod model;
mod modes;
mod network;
mod orders;
mod overrides;
mod session;
mod supervision;
mod trips;
