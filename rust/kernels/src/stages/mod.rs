//! The statistics that hold for every method.

pub mod phases;
pub mod rhythm;
