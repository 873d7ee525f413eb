//! Valve events from chest motion.

pub mod fiducial;
pub mod pattern;
