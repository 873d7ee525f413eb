//! Signal processing that every method shares. Nothing here shifts an event in time.

pub mod analytic;
pub mod design;
pub mod envelope;
pub mod filter;
pub mod gaps;
pub mod median;
pub mod resample;
pub mod savitzky_golay;
pub mod smoothing;
