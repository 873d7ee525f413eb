//! The amplitude curve that the ensemble works on.

use std::f64::consts::PI;

use crate::simd::{add_correlation, vectorised};

/// Odd samples on each side that the Hilbert transformer reads.
const REACH: usize = 20;

/// The instantaneous amplitude at every second sample of `x`.
///
/// The transformer is short, so a gap or a knock spreads only 39 samples each way. It is
/// accurate from a fortieth of the rate up. Beyond its ends the signal counts as silent.
pub fn halved_envelope(x: &[f64]) -> Vec<f64> {
    let tap = |index: usize| {
        let offset = 2.0 * (index as f64 - REACH as f64) + 1.0;
        -2.0 / (PI * offset) * (0.54 + 0.46 * (PI * offset / (2 * REACH) as f64).cos())
    };
    let taps: Vec<f64> = (0..2 * REACH).map(tap).collect();
    let mut out = vec![0.0; x.len().div_ceil(2)];
    let mut odd = vec![0.0; out.len() + 2 * REACH];
    for (slot, pair) in odd[REACH..].iter_mut().zip(x.chunks_exact(2)) {
        *slot = pair[1];
    }
    vectorised(
        #[inline(always)]
        || {
            add_correlation(&odd, &taps, &mut out);
            for (quadrature, pair) in out.iter_mut().zip(x.chunks(2)) {
                *quadrature = (*quadrature * *quadrature + pair[0] * pair[0]).sqrt();
            }
        },
    );
    out
}

/// The same at every sample.
pub fn short_envelope(x: &[f64]) -> Vec<f64> {
    let (even, odd) = (halved_envelope(x), halved_envelope(&[&[0.0], x].concat()));
    (0..x.len())
        .map(|i| [&even, &odd][i % 2][i.div_ceil(2)])
        .collect()
}
