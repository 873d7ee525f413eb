//! The steps of the Dehkordi method.

pub mod correlation;
pub mod features;

use std::ops::Range;

use crate::signal::gaps::all_finite;

/// The samples that lie `span` after the one nearest `origin`, if `x` has them all.
fn window(x: &[f64], origin: f64, span: &Range<usize>) -> Option<Range<usize>> {
    let origin = (0.0..x.len() as f64)
        .contains(&origin)
        .then_some((origin + 0.5) as usize)?;
    let range = origin.checked_add(span.start)?..origin.checked_add(span.end)?;
    all_finite(x.get(range.clone())?).then_some(range)
}
