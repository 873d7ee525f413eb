//! Ensemble averaging, which any chest sensor can be timed by.
//!
//! Beats are cut from a curve at the QRS onset and averaged in blocks of neighbours. A sensor finds
//! its events once on the average, where the noise is low, and each beat is aligned with it.
//! Past the choice of which bump is which event, nothing is measured from the QRS or the heart
//! rate, so a chest signal that comes later moves every event by just as much.

pub mod alignment;
pub mod blocks;
pub mod curves;
pub mod expectation;
pub mod join;
pub mod quality;
pub mod steady;
pub mod windows;
