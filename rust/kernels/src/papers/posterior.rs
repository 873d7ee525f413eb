//! Paiva's Bayesian step: a posterior over a grid of times for each beat, given the beat before.

use std::f64::consts::{LN_2, LOG2_E};

use crate::simd::vectorised;

const LANES: usize = 8;

/// The two Gaussians of a posterior, in grid steps. Either width may be infinite.
#[derive(Clone, Copy)]
pub struct Priors {
    /// The width of the Gaussian about each beat's own centre.
    pub centre_sd: f64,
    /// What stands in for the mode of the beat before the first.
    pub first: f64,
    /// The width of the Gaussian about the last mode.
    pub step_sd: f64,
}

/// A row of probabilities for each beat, its most probable cell and its standard deviation.
pub struct Posteriors {
    pub probabilities: Vec<f64>,
    pub modes: Vec<f64>,
    pub sds: Vec<f64>,
}

/// Multiplies each row of evidence (`width` logarithms, at least one) by the two Gaussians.
///
/// A cell that is not finite is impossible. A beat with no possible cell or no centre gives NaN,
/// and the next beat follows the last mode that there was.
pub fn grid_posteriors(
    log_evidence: &[f64],
    width: usize,
    centres: &[f64],
    priors: Priors,
) -> Posteriors {
    let mut out = Posteriors {
        probabilities: Vec::with_capacity(log_evidence.len()),
        modes: Vec::with_capacity(centres.len()),
        sds: Vec::with_capacity(centres.len()),
    };
    let cells: Vec<f64> = (0..width.next_multiple_of(LANES))
        .map(|cell| cell as f64)
        .collect();
    let mut row = vec![f64::NEG_INFINITY; cells.len()];
    let mut last = priors.first;
    vectorised(
        #[inline(always)]
        || {
            for (evidence, &centre) in log_evidence.chunks_exact(width).zip(centres) {
                let gaussians = [(centre, priors.centre_sd), (last, priors.step_sd)];
                add_log_gaussians(evidence, &cells, gaussians, &mut row);
                let (mode, top) = highest(&row);
                let (total, sd) = exponentiate(&mut row, &cells, mode, top);
                let scale = 1.0 / total;
                out.probabilities
                    .extend(row[..width].iter().map(|weight| weight * scale));
                row[width..].fill(f64::NEG_INFINITY);
                out.modes.push(mode);
                out.sds.push(sd);
                last = if mode.is_nan() { last } else { mode };
            }
        },
    );
    out
}

#[inline(always)]
fn add_log_gaussians(evidence: &[f64], cells: &[f64], gaussians: [(f64, f64); 2], row: &mut [f64]) {
    let [(first, first_weight), (second, second_weight)] =
        gaussians.map(|(mean, sd)| (mean, 0.5 / (sd * sd)));
    for ((log, evidence), cell) in row.iter_mut().zip(evidence).zip(cells) {
        let sum = evidence
            - first_weight * (cell - first).powi(2)
            - second_weight * (cell - second).powi(2);
        *log = if sum < f64::INFINITY {
            sum
        } else {
            f64::NEG_INFINITY
        };
    }
}

/// The first cell that holds the highest value, and that value; NaN if no cell is possible.
#[inline(always)]
fn highest(row: &[f64]) -> (f64, f64) {
    // Integers in the order of the floats: the compiler vectorises their maximum freely.
    let rank = |value: f64| {
        let bits = value.to_bits() as i64;
        bits ^ ((bits >> 63) & i64::MAX)
    };
    let top = row
        .iter()
        .fold(i64::MIN, |top, &value| top.max(rank(value)));
    let places = row.iter().enumerate();
    let at = places.fold(usize::MAX, |first, (at, &value)| {
        first.min(if rank(value) == top { at } else { usize::MAX })
    });
    if row[at].is_finite() {
        (at as f64, row[at])
    } else {
        (f64::NAN, f64::NAN)
    }
}

/// Turns logarithms into weights relative to the mode's. Gives their total and the spread.
#[inline(always)]
fn exponentiate(row: &mut [f64], cells: &[f64], mode: f64, top: f64) -> (f64, f64) {
    for log in row.iter_mut() {
        *log = exp_of_negative(*log - top);
    }
    let mut moments = [[0.0; LANES]; 3];
    for (weights, cells) in row
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(cells.as_chunks::<LANES>().0)
    {
        for lane in 0..LANES {
            let offset = cells[lane] - mode;
            moments[0][lane] += weights[lane];
            moments[1][lane] += weights[lane] * offset;
            moments[2][lane] += weights[lane] * offset * offset;
        }
    }
    let [total, first, second] = moments.map(|lanes| lanes.iter().sum::<f64>());
    (
        total,
        (second / total - (first / total).powi(2)).abs().sqrt(),
    )
}

/// `exp(x)` for `x ≤ 0` to one part in 10¹⁰, without a call or a branch, so that it vectorises.
/// Below −300 it is zero, which keeps slow subnormal numbers out of the sums.
#[inline(always)]
fn exp_of_negative(x: f64) -> f64 {
    const ROUNDER: f64 = (3u64 << 51) as f64;
    const TAYLOR: [f64; 10] = [
        362_880.0, 40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0,
    ];
    let shifted = x * LOG2_E + ROUNDER;
    let rest = x - (shifted - ROUNDER) * LN_2;
    let series = TAYLOR[1..].iter().fold(1.0 / TAYLOR[0], |sum, factorial| {
        sum * rest + 1.0 / factorial
    });
    let power_of_two = shifted.to_bits().wrapping_add(1023) << 52;
    let value = series * f64::from_bits(power_of_two);
    if x < -300.0 { 0.0 } else { value }
}
