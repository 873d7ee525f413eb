//! What a mean beat may hold beside a QRS complex, or in place of one.

use std::ops::Range;

use super::average::MeanBeat;
use super::numeric::{filter_in_place, gaussian, off_line, samples_in, span};
use crate::simd::dot;

const SLOW_S: f64 = 0.015;
/// A pacing spike bends this many times more sharply than the complex, and than the noise.
const SPIKE_TIMES: f64 = 2.0;
const SPIKE_NOISE_TIMES: f64 = 10.0;
/// A ventricular spike lies this close to the onset; an atrial one comes earlier.
const SPIKE_BEFORE_S: f64 = 0.08;
const SPIKE_AFTER_S: f64 = 0.03;
/// A stroke is a rise or a fall of at least this share of the complex's span.
const STROKE_SHARE: f64 = 0.1;
/// As in a qRSR' complex.
const MOST_STROKES: usize = 5;
const RINGING_S: f64 = 0.06;
/// A wave that travels no further than this many times its net change is a step.
const STEP_TRAVEL: f64 = 1.2;
/// The steepest slope over the typical one is 1.4 for a sine, and higher for any QRS complex.
const SINE_CREST: f64 = 1.9;

/// The share of a mean beat's energy that lies below about 10 Hz; zero for a step or a sine.
///
/// It is high for an ECG, and low for a heart sound or a click.
pub fn slow_share(wave: &[f64], rate_hz: f64) -> f64 {
    let level = off_line(wave);
    let smoothing = gaussian(SLOW_S * rate_hz, samples_in(3.0 * SLOW_S, rate_hz));
    let (mut slow, mut smooth) = (level.clone(), wave.to_vec());
    filter_in_place(&mut slow, &smoothing);
    filter_in_place(&mut smooth, &smoothing);
    let steps = || smooth.windows(2).map(|pair| pair[1] - pair[0]);
    let travel: f64 = steps().map(f64::abs).sum();
    let is_step = travel < STEP_TRAVEL * steps().sum::<f64>().abs();
    let lag = samples_in(0.008, rate_hz);
    let slopes: Vec<f64> = wave.windows(lag + 1).map(|v| v[lag] - v[0]).collect();
    let steepest = slopes.iter().fold(0.0, |top, v| v.abs().max(top));
    let is_sine = steepest < SINE_CREST * (dot(&slopes, &slopes) / slopes.len() as f64).sqrt();
    if is_step || is_sine {
        return 0.0;
    }
    dot(&slow, &slow) / dot(&level, &level)
}

/// Whether the lead bends far more sharply about the onset than in the rest of the complex.
pub(super) fn has_spike(mean: &MeanBeat, complex: &Range<usize>, rate_hz: f64) -> bool {
    let bend = |v: &[f64]| (v[0] - 2.0 * v[1] + v[2]).abs();
    let sharpest = |part: Range<usize>| {
        mean.wave
            .get(part)
            .unwrap_or_default()
            .windows(3)
            .map(bend)
            .fold(0.0, f64::max)
    };
    let from = complex
        .start
        .saturating_sub(samples_in(SPIKE_BEFORE_S, rate_hz));
    let until = complex.start + samples_in(SPIKE_AFTER_S, rate_hz);
    let noise = mean.error.windows(3).map(bend).sum::<f64>() / mean.error.len() as f64;
    sharpest(from..until)
        > (SPIKE_TIMES * sharpest(until..complex.end)).max(SPIKE_NOISE_TIMES * noise)
}

/// Whether the complex runs on into an oscillation, as when the first heart sound leaks in.
pub(super) fn rings(wave: &[f64], complex: &Range<usize>, rate_hz: f64) -> bool {
    let end = wave.len().min(complex.end + samples_in(RINGING_S, rate_hz));
    let part = wave.get(complex.start..end).unwrap_or_default();
    let least = STROKE_SHARE * span(part);
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    let (mut strokes, mut is_rising) = (0, None);
    for &value in part {
        (low, high) = (low.min(value), high.max(value));
        let has_turned_up = value - low > least && is_rising != Some(true);
        if has_turned_up || (high - value > least && is_rising != Some(false)) {
            (strokes, is_rising) = (strokes + 1, Some(has_turned_up));
            (low, high) = (value, value);
        }
    }
    strokes > MOST_STROKES
}
