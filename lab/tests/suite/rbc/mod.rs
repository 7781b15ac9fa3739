//! The cases for an RBC.
