//! Faults of a sound channel that bend its envelope: mains hum and clipping.

use crate::sensors::ecg::hum::{find_hum, subtract_hum};
use crate::sensors::ensemble::curves::{maximum, minimum};
use crate::simd::vectorised;
use crate::stats::quantile_in_place;

/// Hum fainter than this share of the sounds does no harm.
const HARMLESS: f64 = 0.03;
const HARMONICS: usize = 3;
const PROBES: usize = 600;

/// `x` less any steady tone at the mains frequencies or their harmonics; None if there is none.
pub fn without_hum(x: &[f64], rate_hz: f64, mains_hz: &[f64]) -> Option<Vec<f64>> {
    // A prime stride, so that the probes do not all meet the hum at one phase.
    let stride = [1, 7, 19, 53, 151, 401]
        .into_iter()
        .rfind(|stride| *stride <= x.len() / PROBES)
        .unwrap_or(1);
    let mut sizes: Vec<f64> = x
        .iter()
        .step_by(stride)
        .map(|v| v.abs())
        .filter(|v| v.is_finite())
        .collect();
    let loud = quantile_in_place(&mut sizes, 0.995);
    if !loud.is_normal() || quantile_in_place(&mut sizes, 0.5) < 0.7 * HARMLESS * loud {
        return None;
    }
    let mut clean: Vec<f64> = x.iter().map(|value| value / loud).collect();
    let mut has_changed = false;
    for tone_hz in (1..=HARMONICS).flat_map(|n| mains_hz.iter().map(move |hz| hz * n as f64)) {
        if let Some(hum) = find_hum(&clean, rate_hz, tone_hz).filter(|hum| hum.amplitude > HARMLESS)
        {
            subtract_hum(&mut clean, rate_hz, hum);
            has_changed = true;
        }
    }
    has_changed.then(|| clean.iter().map(|value| value * loud).collect())
}

/// The share of the samples at the highest or the lowest value; zero if they are all equal.
pub fn clipped_share(x: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let (mut lows, mut highs) = ([f64::INFINITY; 8], [f64::NEG_INFINITY; 8]);
            let mut widen = |block: &[f64]| {
                for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(block) {
                    *low = if value < *low { value } else { *low };
                    *high = if value > *high { value } else { *high };
                }
            };
            let (blocks, rest) = x.as_chunks::<8>();
            blocks.iter().for_each(|block| widen(block));
            widen(rest);
            let (low, high) = (minimum(&lows), maximum(&highs));
            let at_limit = x
                .iter()
                .filter(|&&value| (value == low) | (value == high))
                .count();
            if low < high {
                at_limit as f64 / x.len() as f64
            } else {
                0.0
            }
        },
    )
}
