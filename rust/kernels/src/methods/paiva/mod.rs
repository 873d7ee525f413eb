//! The steps of the Paiva method.

pub mod contour;
pub mod contrast;
pub mod posterior;
pub mod prominence;

/// The `len` samples from `start`, unless they leave `x`. A NaN start gives none.
#[inline(always)]
fn window_at(x: &[f64], start: f64, len: usize) -> Option<&[f64]> {
    let first = (start >= 0.0).then_some(start as usize)?;
    x.get(first..)?.get(..len)
}
