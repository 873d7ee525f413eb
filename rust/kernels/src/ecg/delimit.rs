//! Where the QRS complex of a mean beat starts, peaks and ends.
//!
//! The complex lasts while the leads, taken together, keep moving. Any one threshold on that
//! speed would make the onset jump by a whole Q wave between two recordings of one heart, so
//! each edge is the mean of the edges that a range of thresholds gives.

use super::average::MeanBeat;
use super::numeric::{around, filter_in_place, gaussian, highest, samples_in, vertex};
use crate::simd::dot;

const SMOOTHING_S: f64 = 0.005;
/// The steepest slope lies this close to the middle, and every steep one this close to it.
const CORE_S: f64 = 0.075;
const STEEP_SHARE: f64 = 0.35;
/// A lead whose noise is below this share of its steepest slope is as good as any.
const CLEAN_SHARE: f64 = 0.02;
/// A shorter rest is the turning point of a wave.
const REST_S: f64 = 0.014;
const FARTHEST_S: f64 = 0.12;
/// A rest is expected within this time of the steep slopes.
const SOON_S: f64 = 0.06;
/// The lowest threshold is at least this many times the noise, and the calmest rest.
const NOISE_TIMES: f64 = 2.0;
const CALMEST_TIMES: f64 = 1.2;
/// The highest threshold over the lowest.
const THRESHOLD_RANGE: f64 = 2.5;
/// The lowest threshold at each edge, as a share of the steepest slope.
const ONSET_SHARE: f64 = 0.018;
const END_SHARE: f64 = 0.08;
/// Thresholds double at this distance from the steep slopes, where P and T waves begin.
const DOUBLING_S: f64 = 0.05;
/// With a threshold above this share of the steepest slope, the onset cannot be told.
const HOPELESS_SHARE: f64 = 0.3;
/// Cardiologists mark the onset this long before a slope can be measured (fitted on LUDB).
const SILENT_START_S: f64 = 0.003;
/// R is the first peak that reaches this share of the highest.
const R_SHARE: f64 = 0.5;
/// A pacing spike bends this many times more sharply than the complex, and than the noise.
const SPIKE_TIMES: f64 = 2.0;
const SPIKE_NOISE_TIMES: f64 = 12.0;
const SPIKE_REACH_S: f64 = 0.03;
const SHORTEST_PACED_S: f64 = 0.1;

/// Times from the middle of the mean beat. NaN marks what was not found.
#[derive(Clone, Copy, Debug)]
pub struct Complex {
    pub onset_s: f64,
    /// The farthest point opposite to R between the onset and R: the onset, without a Q wave.
    pub q_peak_s: f64,
    pub r_peak_s: f64,
    pub end_s: f64,
    pub is_paced: bool,
}

/// How fast the leads move, each counted by its clarity.
struct Motion {
    speed: Vec<f64>,
    noise: f64,
    weights: Vec<f64>,
}

/// Measures the complex in the mean beats of all leads, which have one odd length.
pub fn delimit(means: &[MeanBeat], rate_hz: f64) -> Complex {
    let is_usable = |mean: &&MeanBeat| {
        (dot(&mean.wave, &mean.wave) + dot(&mean.error, &mean.error)).is_normal()
    };
    let means: Vec<&MeanBeat> = means.iter().filter(is_usable).collect();
    let Some(len) = means.first().map(|mean| mean.wave.len()) else {
        let [onset_s, q_peak_s, r_peak_s, end_s] = [f64::NAN; 4];
        return Complex {
            onset_s,
            q_peak_s,
            r_peak_s,
            end_s,
            is_paced: false,
        };
    };
    let Motion {
        speed,
        noise,
        weights,
    } = motion(&means, rate_hz);
    let core = |centre| around(centre, samples_in(CORE_S, rate_hz), len);
    let top = core(len / 2).start + highest(speed[core(len / 2)].iter().copied());
    let is_steep = |&index: &usize| speed[index] >= STEEP_SHARE * speed[top];
    let first = core(top).find(is_steep).unwrap_or(top);
    let last = core(top).rfind(is_steep).unwrap_or(top);

    let relative = |v: &f64| v / speed[top];
    let backwards: Vec<f64> = speed[..=first].iter().rev().map(relative).collect();
    let forwards: Vec<f64> = speed[last..].iter().map(relative).collect();
    let lead_in = time_to_rest(&backwards, ONSET_SHARE, relative(&noise), rate_hz);
    let onset = first as f64 - lead_in - SILENT_START_S * rate_hz;
    let end = last as f64 + time_to_rest(&forwards, END_SHARE, relative(&noise), rate_hz);

    let start = if onset.is_nan() {
        first
    } else {
        onset.ceil() as usize
    };
    let (q, r) = peaks(&means, &weights, start, last.max(start));
    let is_wide = end - onset > SHORTEST_PACED_S * rate_hz;
    let seconds = |position: f64| (position - (len / 2) as f64) / rate_hz;
    Complex {
        onset_s: seconds(onset),
        q_peak_s: seconds(if onset.is_nan() {
            onset
        } else {
            q.unwrap_or(onset)
        }),
        r_peak_s: seconds(r),
        end_s: seconds(end),
        is_paced: is_wide
            && means
                .iter()
                .any(|mean| has_spike(mean, start, end as usize, rate_hz)),
    }
}

fn motion(means: &[&MeanBeat], rate_hz: f64) -> Motion {
    let len = means[0].wave.len();
    let mut taps = gaussian(
        SMOOTHING_S * rate_hz,
        samples_in(3.5 * SMOOTHING_S, rate_hz),
    );
    let middle = (taps.len() / 2) as f64;
    taps.iter_mut()
        .enumerate()
        .for_each(|(k, tap)| *tap *= k as f64 - middle);
    let slopes = |x: &[f64]| {
        let mut slopes = x.to_vec();
        filter_in_place(&mut slopes, &taps);
        slopes
    };
    let (mut squares, mut noise_square, mut weights) = (vec![0.0; len], 0.0, Vec::new());
    for mean in means {
        let (own, error) = (slopes(&mean.wave), slopes(&mean.error));
        let noise = (dot(&error, &error) / len as f64).sqrt();
        let core = &own[around(len / 2, samples_in(CORE_S, rate_hz), len)];
        let steepest = core.iter().fold(0.0, |top, v| v.abs().max(top));
        let weight = 1.0 / (noise + CLEAN_SHARE * steepest);
        let weight = if weight.is_finite() { weight } else { 0.0 };
        squares
            .iter_mut()
            .zip(&own)
            .for_each(|(sum, v)| *sum += (weight * v).powi(2));
        noise_square += (weight * noise).powi(2);
        weights.push(weight);
    }
    Motion {
        speed: squares.into_iter().map(f64::sqrt).collect(),
        noise: noise_square.sqrt(),
        weights,
    }
}

/// The samples until `speed`, a share of the steepest slope, first rests; NaN if it never does.
fn time_to_rest(speed: &[f64], share: f64, noise: f64, rate_hz: f64) -> f64 {
    let rests = speed
        .windows(samples_in(REST_S, rate_hz))
        .take(samples_in(FARTHEST_S, rate_hz));
    let calmest_yet = |calmest: &mut f64, rest: &[f64]| {
        *calmest = rest.iter().copied().fold(0.0, f64::max).min(*calmest);
        Some(*calmest)
    };
    let calm: Vec<f64> = rests.scan(f64::INFINITY, calmest_yet).collect();
    let calmest = calm
        .iter()
        .take(samples_in(SOON_S, rate_hz))
        .copied()
        .fold(f64::INFINITY, f64::min);
    let lowest = share
        .hypot(NOISE_TIMES * noise)
        .max(CALMEST_TIMES * calmest);
    if lowest > HOPELESS_SHARE || noise.is_nan() {
        return f64::NAN;
    }
    let still_moving = |(index, calm): (usize, &f64)| {
        let threshold = lowest * (1.0 + (index as f64 / (DOUBLING_S * rate_hz)).powi(2));
        (calm / threshold)
            .clamp(1.0, THRESHOLD_RANGE)
            .log(THRESHOLD_RANGE)
    };
    (calm.iter().enumerate().map(still_moving).sum::<f64>() - 0.5).max(0.0)
}

/// The positions of Q, if there is one, and of R, between samples `start` and `last`.
fn peaks(means: &[&MeanBeat], weights: &[f64], start: usize, last: usize) -> (Option<f64>, f64) {
    let product = |a: usize, b: usize| {
        let of_lead = |(mean, weight): (&&MeanBeat, &f64)| {
            weight * weight * (mean.wave[a] - mean.wave[start]) * (mean.wave[b] - mean.wave[start])
        };
        means.iter().zip(weights).map(of_lead).sum::<f64>()
    };
    let refined =
        |x: &[f64], at: usize| match x.get(at.wrapping_sub(1)..).and_then(<[f64]>::first_chunk) {
            Some(&[before, top, after]) => (start + at) as f64 + vertex(before, top, after),
            None => (start + at) as f64,
        };
    let sizes: Vec<f64> = (start..=last).map(|at| product(at, at).sqrt()).collect();
    let tallest = highest(sizes.iter().copied());
    let is_r = |&at: &usize| sizes[at] >= R_SHARE * sizes[tallest] && sizes[at] > sizes[at + 1];
    let r = (0..tallest).find(is_r).unwrap_or(tallest);
    let against_r: Vec<f64> = (start..=start + r)
        .map(|at| -product(at, start + r))
        .collect();
    let q = highest(against_r.iter().copied());
    ((q > 0).then(|| refined(&against_r, q)), refined(&sizes, r))
}

/// Whether the lead bends far more sharply about the onset than in the rest of the complex.
fn has_spike(mean: &MeanBeat, start: usize, end: usize, rate_hz: f64) -> bool {
    let bend = |v: &[f64]| (v[0] - 2.0 * v[1] + v[2]).abs();
    let sharpest = |x: &[f64]| x.windows(3).map(bend).fold(0.0, f64::max);
    let early = around(start, samples_in(SPIKE_REACH_S, rate_hz), mean.wave.len());
    let noise = mean.error.windows(3).map(bend).sum::<f64>() / mean.error.len() as f64;
    let complex = sharpest(mean.wave.get(early.end..end).unwrap_or_default());
    sharpest(&mean.wave[early]) > (SPIKE_TIMES * complex).max(SPIKE_NOISE_TIMES * noise)
}
