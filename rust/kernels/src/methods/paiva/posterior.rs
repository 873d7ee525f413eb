//! Paiva's Bayesian step: a posterior over a grid of times for each beat, given the beat before.

use std::f32::consts::{LN_2, LOG2_E};
use std::hint::black_box;

use crate::simd::vectorised;

/// Running results are kept in this many lanes. `black_box` parts them from their final, scalar
/// reduction, which would otherwise stop the compiler from vectorising the loop before it.
const LANES: usize = 16;

/// The two Gaussians of a posterior, in grid steps. Either width may be infinite.
#[derive(Clone, Copy)]
pub struct Priors {
    /// The width of the Gaussian about each beat's own centre.
    pub centre_sd: f64,
    /// What stands in for the mode of the beat before the first.
    pub first: f64,
    /// The width of the Gaussian about the last mode.
    pub step_sd: f64,
    /// Whether each beat follows the last mean, in place of the last mode.
    pub follows_mean: bool,
}

/// A row of probabilities for each beat, its most probable cell, mean and standard deviation.
pub struct Posteriors {
    pub probabilities: Vec<f64>,
    pub modes: Vec<f64>,
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
}

/// Multiplies each row of evidence (`width` logarithms, at least one) by the two Gaussians.
///
/// A cell that is not finite is impossible. A beat with no possible cell or no centre gives NaN,
/// and the next beat follows the last mode that there was. Modes are exact, and probabilities
/// good to a few parts in a million.
pub fn grid_posteriors(
    log_evidence: &[f64],
    width: usize,
    centres: &[f64],
    priors: Priors,
) -> Posteriors {
    let mut out = Posteriors {
        probabilities: Vec::with_capacity(log_evidence.len()),
        modes: Vec::with_capacity(centres.len()),
        means: Vec::with_capacity(centres.len()),
        sds: Vec::with_capacity(centres.len()),
    };
    let cells: Vec<f64> = (0..width.next_multiple_of(LANES))
        .map(|cell| cell as f64)
        .collect();
    let mut logs = vec![f64::NEG_INFINITY; cells.len()];
    let mut weights = vec![0.0; cells.len()];
    let mut last = priors.first;
    vectorised(
        #[inline(always)]
        || {
            for (evidence, &centre) in log_evidence.chunks_exact(width).zip(centres) {
                let gaussian = product((centre, priors.centre_sd), (last, priors.step_sd));
                add_log_gaussian(evidence, &cells, gaussian, &mut logs);
                let (mode, top) = mode_and_height(&logs);
                exponentiate(&logs, top, &mut weights);
                let (scale, mean, sd) = normaliser_and_moments(&weights, mode);
                out.probabilities.extend(
                    weights[..width]
                        .iter()
                        .map(|&weight| f64::from(weight) * scale),
                );
                out.modes.push(mode);
                out.sds.push(sd);
                out.means.push(mean);
                if !mode.is_nan() {
                    last = if priors.follows_mean { mean } else { mode };
                }
            }
        },
    );
    out
}

/// Two Gaussians, each a mean and a width, make one: its mean, and half its precision.
fn product(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    let (a, b) = (0.5 / (first.1 * first.1), 0.5 / (second.1 * second.1));
    let share = if b > 0.0 { b / (a + b) } else { 0.0 };
    (first.0 + share * (second.0 - first.0), a + b)
}

#[inline(always)]
fn add_log_gaussian(evidence: &[f64], cells: &[f64], (mean, weight): (f64, f64), logs: &mut [f64]) {
    for ((log, evidence), cell) in logs.iter_mut().zip(evidence).zip(cells) {
        let sum = evidence - weight * (cell - mean) * (cell - mean);
        *log = if sum < f64::INFINITY {
            sum
        } else {
            f64::NEG_INFINITY
        };
    }
}

/// The first cell that holds the highest value, and that value; NaN if no cell is possible.
#[inline(always)]
fn mode_and_height(logs: &[f64]) -> (f64, f64) {
    let mut tops = [f64::NEG_INFINITY; LANES];
    for block in logs.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            tops[lane] = if tops[lane] > block[lane] {
                tops[lane]
            } else {
                block[lane]
            };
        }
    }
    let top = black_box(tops)
        .into_iter()
        .fold(f64::NEG_INFINITY, f64::max);
    if !top.is_finite() {
        return (f64::NAN, f64::NAN);
    }
    let lanes = (0..LANES).filter(|&lane| tops[lane] == top);
    let places = lanes.filter_map(|lane| {
        (lane..logs.len())
            .step_by(LANES)
            .find(|&at| logs[at] == top)
    });
    (places.min().map_or(f64::NAN, |at| at as f64), top)
}

/// Two loops, so that the second runs on full vectors of `f32`.
#[inline(always)]
fn exponentiate(logs: &[f64], top: f64, weights: &mut [f32]) {
    for (weight, log) in weights.iter_mut().zip(logs) {
        *weight = (log - top) as f32;
    }
    for weight in weights {
        *weight = exp_of_negative(*weight);
    }
}

#[inline(always)]
fn normaliser_and_moments(weights: &[f32], mode: f64) -> (f64, f64, f64) {
    let mut offsets: [f32; LANES] = std::array::from_fn(|lane| lane as f32 - mode as f32);
    let mut moments = [[0.0; LANES]; 3];
    for block in weights.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            moments[0][lane] += block[lane];
            moments[1][lane] += block[lane] * offsets[lane];
            moments[2][lane] += block[lane] * offsets[lane] * offsets[lane];
            offsets[lane] += LANES as f32;
        }
    }
    let [total, first, second] =
        black_box(moments).map(|lanes| lanes.into_iter().map(f64::from).sum::<f64>());
    (
        1.0 / total,
        mode + first / total,
        (second / total - (first / total).powi(2)).abs().sqrt(),
    )
}

/// `exp(x)` for `x ≤ 0`, without a call or a branch, so that it vectorises.
/// Below −60 it is zero, which keeps slow subnormal numbers out of the sums.
#[inline(always)]
fn exp_of_negative(x: f32) -> f32 {
    const ROUNDER: f32 = (3 << 22) as f32;
    const FACTORIALS: [f32; 6] = [120.0, 24.0, 6.0, 2.0, 1.0, 1.0];
    let kept = if x < -60.0 { 0.0 } else { x };
    let shifted = kept * LOG2_E + ROUNDER;
    let rest = kept - (shifted - ROUNDER) * LN_2;
    let series = FACTORIALS
        .iter()
        .fold(1.0 / 720.0, |sum, factorial| sum * rest + 1.0 / factorial);
    let power_of_two = f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
    if x < -60.0 {
        0.0
    } else {
        series * power_of_two
    }
}
