//! The mean beat of a lead, which keeps the detail that the QRS band drops.

use super::numeric::{cubic_weights, spread};
use crate::simd::{dot, vectorised};
use crate::stats::median;

const MOST_BEATS: usize = 96;

/// A mean beat, and how far it can be trusted.
#[derive(Clone, Debug)]
pub struct MeanBeat {
    /// `2 * reach + 1` samples about zero; NaN if no beat lies wholly in the lead.
    pub wave: Vec<f64>,
    /// Half the difference between the means of two halves of the beats: noise alone.
    pub error: Vec<f64>,
}

/// The mean of up to 96 evenly spread beats at `positions`, in which noisy ones count for less.
pub fn mean_beat(lead: &[f64], positions: &[f64], reach: usize) -> MeanBeat {
    let width = 2 * reach + 1;
    vectorised(
        #[inline(always)]
        || {
            let mut beats = Vec::with_capacity(width * positions.len().min(MOST_BEATS));
            for &position in spread(positions, MOST_BEATS) {
                cut_into(&mut beats, lead, position - reach as f64, width);
            }
            let plain = halves(&beats, &vec![1.0; beats.len() / width], width).wave;
            let mut residual = vec![0.0; width];
            let mut misfits = Vec::new();
            for beat in beats.chunks_exact(width) {
                for ((residual, own), mean) in residual.iter_mut().zip(beat).zip(&plain) {
                    *residual = own - mean;
                }
                misfits.push(dot(&residual, &residual));
            }
            let typical = median(misfits.iter().copied()).max(f64::MIN_POSITIVE);
            let weights: Vec<f64> = misfits
                .iter()
                .map(|misfit| typical / misfit.max(typical))
                .collect();
            halves(&beats, &weights, width)
        },
    )
}

/// Appends `width` samples from `start` on, less their mean, unless some are missing.
#[inline(always)]
fn cut_into(beats: &mut Vec<f64>, lead: &[f64], start: f64, width: usize) {
    if !(start >= 1.0 && start.floor() + width as f64 + 2.0 <= lead.len() as f64) {
        return;
    }
    let x = &lead[start as usize - 1..][..width + 3];
    let level = x.iter().step_by(4).sum::<f64>() / x.len().div_ceil(4) as f64;
    if dot(x, x).is_finite() {
        let [a, b, c, d] = cubic_weights(start - start.floor());
        beats.extend(
            x.windows(4)
                .map(|v| a * v[0] + b * v[1] + c * v[2] + d * v[3] - level),
        );
    }
}

#[inline(always)]
fn halves(beats: &[f64], weights: &[f64], width: usize) -> MeanBeat {
    let (mut sums, mut totals) = ([vec![0.0; width], vec![0.0; width]], [0.0; 2]);
    for (index, (beat, weight)) in beats.chunks_exact(width).zip(weights).enumerate() {
        // Thue and Morse's order, ABBA BAAB: a rhythm of two or four beats is alike in both halves.
        let half = index.count_ones() as usize % 2;
        for (sum, value) in sums[half].iter_mut().zip(beat) {
            *sum += weight * value;
        }
        totals[half] += weight;
    }
    let pairs = || sums[0].iter().zip(&sums[1]);
    let error = |(a, b): (&f64, &f64)| match weights.len() {
        1 => 0.0,
        _ => 0.5 * (a / totals[0] - b / totals[1]),
    };
    MeanBeat {
        wave: pairs()
            .map(|(a, b)| (a + b) / (totals[0] + totals[1]))
            .collect(),
        error: pairs().map(error).collect(),
    }
}
