//! What a mean beat may hold beside a QRS complex, or in place of one.

use std::ops::Range;

use super::average::MeanBeat;
use super::numeric::{around, off_line, samples_in, span};
use super::velocity::{SLOPE_S, slopes};
use crate::signal::smoothing::{filter_in_place, gaussian};
use crate::simd::dot;

const SLOW_S: f64 = 0.04;
/// Smoothed over this time, a click keeps less than this share of its energy.
const CLICK_S: f64 = 0.015;
const CLICK_SHARE: f64 = 0.08;
const HALF_COMPLEX_S: f64 = 0.07;
const RISE_S: f64 = 0.012;
/// A pacing spike bends this many times more sharply than the complex, and than the noise.
const SPIKE_TIMES: f64 = 2.0;
const SPIKE_NOISE_TIMES: f64 = 10.0;
/// No wave of the heart's own bends by this share of the beat's span within a sample.
const TOWERING_SHARE: f64 = 0.7;
/// A sharp first wave bends by less than this share.
const FAINTEST_SHARE: f64 = 0.12;
/// A ventricular spike lies this close to the onset; an atrial one comes earlier.
const SPIKE_BEFORE_S: f64 = 0.08;
const SPIKE_AFTER_S: f64 = 0.03;
/// A stroke is a rise or a fall of at least this share of the complex's span.
const STROKE_SHARE: f64 = 0.1;
/// As in a qRSR' complex.
const MOST_STROKES: usize = 5;
const RINGING_S: f64 = 0.06;
/// A wave that travels no further than this many times its net change is a step.
const STEP_TRAVEL: f64 = 1.3;
/// The steepest slope over the typical one is 1.4 for a sine, and higher for any QRS complex.
const SINE_CREST: f64 = 1.9;

/// The share of a mean beat's energy that lies below about 4 Hz: high for an ECG.
///
/// It is low for a heart sound, and given as zero for a click, a step or a sine.
pub fn slow_share(wave: &[f64], rate_hz: f64) -> f64 {
    let level = off_line(wave);
    let share_slower_than = |width_s: f64| {
        let mut slow = [&[0.0], &level[..], &[0.0]].concat();
        filter_in_place(
            &mut slow,
            &gaussian(width_s * rate_hz, samples_in(3.0 * width_s, rate_hz)),
        );
        dot(&slow, &slow) / dot(&level, &level)
    };
    match is_step_or_sine(wave, rate_hz) || share_slower_than(CLICK_S) < CLICK_SHARE {
        true => 0.0,
        false => share_slower_than(SLOW_S),
    }
}

/// The share of a mean beat's squared slopes before its complex, times the share after it.
///
/// A QRS complex stands alone, in any band, whereas a vibration of the chest swells and dies away.
pub fn flanking(wave: &[f64], rate_hz: f64) -> f64 {
    let slopes = slopes(wave, SLOPE_S, rate_hz);
    let complex = around(
        wave.len() / 2,
        samples_in(HALF_COMPLEX_S, rate_hz),
        wave.len(),
    );
    let share = |part: &[f64]| dot(part, part) / dot(&slopes, &slopes);
    share(&slopes[..complex.start]) * share(&slopes[complex.end..])
}

fn is_step_or_sine(wave: &[f64], rate_hz: f64) -> bool {
    let lag = samples_in(RISE_S, rate_hz);
    let rises: Vec<f64> = wave.windows(lag + 1).map(|v| v[lag] - v[0]).collect();
    let travel: f64 = rises.iter().map(|rise| rise.abs()).sum();
    let steepest = rises.iter().fold(0.0, |top, rise| rise.abs().max(top));
    travel < STEP_TRAVEL * rises.iter().sum::<f64>().abs()
        || steepest < SINE_CREST * (dot(&rises, &rises) / rises.len() as f64).sqrt()
}

/// Whether the lead bends far more sharply about the onset than in the rest of the complex.
///
/// A narrow complex counts only if the spike towers over it, and so was measured in its place.
pub(super) fn has_spike(
    mean: &MeanBeat,
    complex: &Range<usize>,
    is_wide: bool,
    rate_hz: f64,
) -> bool {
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
    let rest = match is_wide {
        true => (SPIKE_TIMES * sharpest(until..complex.end)).max(FAINTEST_SHARE * span(&mean.wave)),
        false => TOWERING_SHARE * span(&mean.wave),
    };
    sharpest(from..until) > rest.max(SPIKE_NOISE_TIMES * noise)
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
