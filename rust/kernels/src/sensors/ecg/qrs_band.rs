//! A lead at about 120 Hz, without its baseline: all that finding and sorting beats needs.

use crate::signal::gaps::finite_runs;
use crate::signal::smoothing::{filter_in_place, gaussian_band};

const DETAIL_S: f64 = 0.006;
const BASELINE_S: f64 = 0.05;

/// Every `step`th sample of the lead, from about 4 to 20 Hz. Gaps stay NaN.
pub fn qrs_band(lead: &[f64], rate_hz: f64, step: usize) -> Vec<f64> {
    let mut coarse = thinned(lead, step);
    let rate_hz = rate_hz / step as f64;
    let taps = gaussian_band(DETAIL_S * rate_hz, BASELINE_S * rate_hz);
    for run in finite_runs(&coarse) {
        filter_in_place(&mut coarse[run], &taps);
    }
    coarse
}

/// Triangular means around every `step`th sample; the first and last are taken as they are.
fn thinned(x: &[f64], step: usize) -> Vec<f64> {
    // A step known when compiling unrolls the inner loop, which is several times faster.
    match step {
        2 => thinned_by(x, 2),
        3 => thinned_by(x, 3),
        4 => thinned_by(x, 4),
        _ => thinned_by(x, step),
    }
}

#[inline(always)]
fn thinned_by(x: &[f64], step: usize) -> Vec<f64> {
    let mut out = Vec::with_capacity(x.len().div_ceil(step));
    out.extend(x.first());
    let scale = 1.0 / (step * step) as f64;
    let later = x.get(step..).unwrap_or_default().chunks_exact(step);
    out.extend(x.chunks_exact(step).zip(later).map(|(rise, fall)| {
        let side = |k: usize| (step - k) as f64 * (rise[step - k] + fall[k]);
        scale * (1..step).fold(step as f64 * fall[0], |sum, k| sum + side(k))
    }));
    out.extend(x.get(out.len() * step));
    out
}
