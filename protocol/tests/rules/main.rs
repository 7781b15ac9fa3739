//! The tables of Subset-026 chapter 4, and the findings that follow from them and from Subset-040.
#![cfg(test)]

mod coverage;
mod discards;
mod list_limits;
mod notation;
mod onlooker;
mod repetitions;
mod stamp_lead;
mod tables;
mod trips;
