//! Signal processing that every method shares. Nothing here shifts an event in time.

pub mod analytic;
pub mod design;
pub mod filter;
pub mod gaps;
pub mod resample;
pub mod smoothing;
