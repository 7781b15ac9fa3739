//! The cases for an on-board unit.
