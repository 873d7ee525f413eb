//! Valve events by ensemble averaging.
//!
//! Beats are cut from a curve at the QRS onset and averaged in blocks of neighbours. The events
//! are found once on the average, where the noise is low, and each beat is followed against it.
//! Past the choice of which bump is which sound, nothing is measured from the QRS or the heart
//! rate, so a chest signal that comes later moves every event by just as much.

pub mod blocks;
pub mod curves;
pub mod envelope;
pub mod faults;
pub mod follow;
pub mod join;
pub mod landmarks;
pub mod motion;
pub mod pair;
pub mod pattern;
pub mod quality;
pub mod sound;
pub mod steady;
pub mod windows;
