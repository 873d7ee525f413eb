//! The steps of the Paiva and Shokouhmand methods.

pub mod contour;
pub mod contrast;
pub mod posterior;
pub mod prominence;
pub mod sounds;

use crate::signal::gaps::all_finite;

/// The `len` samples from `start`, unless they hold a gap or leave `x`. A NaN start gives none.
#[inline(always)]
fn whole_window(x: &[f64], start: f64, len: usize) -> Option<&[f64]> {
    let first = (start >= 0.0).then_some(start as usize)?;
    x.get(first..)?
        .get(..len)
        .filter(|window| all_finite(window))
}
