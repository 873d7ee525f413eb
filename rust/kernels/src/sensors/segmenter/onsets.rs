//! Where a recurring burst begins, to a fraction of a sample.
//!
//! One burst's own rise is at the mercy of noise. So each is aligned with the mean of all, and
//! the onset is read once, from the mean of the aligned bursts.

use std::f64::consts::PI;

use crate::simd::{add_correlation, dot, vectorised};

/// Samples of a burst on each side of its middle. The sizes suit heart sounds at 1 kHz.
const HALF: usize = 80;
/// The furthest that a burst is moved.
const SLACK: usize = 32;
const SPAN: usize = 2 * (HALF + SLACK);
/// The reach of the filter that takes out the baseline, and of the one that smooths.
const BASELINE: usize = 20;
const SMOOTHING: usize = 10;
/// The onset is where the envelope has made this share of its rise.
const RISE: f64 = 0.25;
/// A peak under this multiple of the quiet before it is buried, as in the ringing of another.
const LEAST_CONTRAST: f64 = 1.5;

type Envelope = [f64; SPAN];

fn hann(reach: usize) -> Vec<f64> {
    let width = (reach + 1) as f64;
    let weight = |at: usize| (0.5 - 0.5 * (PI * at as f64 / width).cos()) / width;
    (1..=2 * reach + 1).map(weight).collect()
}

/// The envelope around `middle`, of unit size; None in a gap or a flat line.
#[inline(always)]
fn envelope(x: &[f64], middle: f64, high_pass: &[f64], smooth: &[f64]) -> Option<Envelope> {
    if !(0.0..x.len() as f64).contains(&middle) {
        return None;
    }
    let first = middle as isize - (SPAN / 2 + BASELINE + SMOOTHING) as isize;
    let level = x[middle as usize];
    let raw: [f64; SPAN + 32 + 2 * BASELINE] = std::array::from_fn(|at| {
        x[(first + at as isize).clamp(0, x.len() as isize - 1) as usize] - level
    });
    let mut rectified = [0.0; SPAN + 32];
    add_correlation(&raw, high_pass, &mut rectified);
    rectified.iter_mut().for_each(|value| *value = value.abs());
    let mut out = [0.0; SPAN];
    add_correlation(&rectified, smooth, &mut out);
    let gain = 1.0 / dot(&out, &[1.0; SPAN]);
    out.iter_mut().for_each(|value| *value *= gain);
    (gain > 0.0 && gain.is_finite()).then_some(out)
}

#[inline(always)]
fn mean_burst<'a>(bursts: impl Iterator<Item = &'a [f64]>) -> [f64; 2 * HALF] {
    let mut sum = [0.0; 2 * HALF];
    for burst in bursts {
        sum.iter_mut()
            .zip(burst)
            .for_each(|(sum, value)| *sum += value);
    }
    sum
}

/// Where in `envelope` the template fits best, interpolated by a parabola.
#[inline(always)]
fn best_shift(envelope: &Envelope, template: &[f64]) -> f64 {
    let mut fits = [0.0; 2 * SLACK];
    add_correlation(envelope, template, &mut fits);
    let best = (0..fits.len()).fold(
        SLACK,
        |best, at| if fits[at] > fits[best] { at } else { best },
    );
    match fits.get(best.wrapping_sub(1)..best.wrapping_add(2)) {
        Some(&[left, top, right]) if left + right < 2.0 * top => {
            best as f64 + 0.5 * (left - right) / (left - 2.0 * top + right)
        }
        _ => best as f64,
    }
}

/// The first rise through `RISE` of the way from the quiet before the burst to its peak.
fn onset_of(burst: &[f64]) -> f64 {
    let by_height = |a: &usize, b: &usize| burst[*a].total_cmp(&burst[*b]);
    let peak = (HALF / 2..3 * HALF / 2).max_by(by_height).unwrap_or(HALF);
    let quiet = (0..=peak).min_by(by_height).unwrap_or(0);
    if burst[peak] < LEAST_CONTRAST * burst[quiet] {
        return f64::NAN;
    }
    let level = burst[quiet] + RISE * (burst[peak] - burst[quiet]);
    match (quiet..peak).find(|&at| burst[at + 1] > level) {
        Some(at) => at as f64 + (level - burst[at]) / (burst[at + 1] - burst[at]),
        None => peak as f64,
    }
}

/// The correlation of a burst with a template whose mean is zero.
#[inline(always)]
fn correlation(burst: &[f64], template: &[f64; 2 * HALF]) -> f64 {
    let burst = &burst[..2 * HALF];
    let spread = dot(burst, burst) - dot(burst, &[1.0; 2 * HALF]).powi(2) / burst.len() as f64;
    dot(burst, template) / (spread * dot(template, template)).sqrt()
}

/// The onset of the burst around each of `middles`, in samples, and its correlation to the others.
///
/// An onset is NaN where there is no signal, and all are if the bursts do not stand out even
/// together.
pub fn onsets(x: &[f64], middles: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut high_pass: Vec<f64> = hann(BASELINE).iter().map(|weight| -weight).collect();
    high_pass[BASELINE] += 1.0;
    let smooth = hann(SMOOTHING);
    vectorised(
        #[inline(always)]
        || {
            let mut found = Vec::with_capacity(middles.len());
            for (index, &middle) in middles.iter().enumerate() {
                found.extend(envelope(x, middle, &high_pass, &smooth).map(|e| (index, e, 0.0)));
            }
            let mut template = mean_burst(found.iter().map(|(_, envelope, _)| &envelope[SLACK..]));
            let mean = template.iter().sum::<f64>() / template.len() as f64;
            template.iter_mut().for_each(|value| *value -= mean);
            for (_, envelope, shift) in &mut found {
                *shift = best_shift(envelope, &template);
            }
            let aligned = found
                .iter()
                .map(|(_, envelope, shift)| &envelope[shift.round() as usize..]);
            let onset = onset_of(&mean_burst(aligned)) - (SPAN / 2) as f64;
            let mut onsets = vec![f64::NAN; middles.len()];
            let mut correlations = onsets.clone();
            for (index, envelope, shift) in &found {
                onsets[*index] = middles[*index].floor() + shift + onset;
                correlations[*index] = correlation(&envelope[shift.round() as usize..], &template);
            }
            (onsets, correlations)
        },
    )
}
