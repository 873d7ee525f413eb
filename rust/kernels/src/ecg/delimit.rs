//! Where the QRS complex of a mean beat starts, peaks and ends.
//!
//! The complex lasts while the leads, taken together, keep moving. Any one threshold on that
//! speed would make the onset jump by a whole Q wave between two recordings of one heart, so
//! each edge is the mean of the edges that a range of thresholds gives.

use super::artefacts::{has_spike, rings};
use super::average::{MeanBeat, mean_beat};
use super::numeric::{around, filter_in_place, gaussian, highest, samples_in, vertex};
use crate::simd::dot;

/// Slopes are taken over this time, and over more once noise passes a share of the steepest.
const SLOPE_S: f64 = 0.005;
const WIDEST_SLOPE_S: f64 = 0.008;
const HIDING_NOISE: f64 = 0.012;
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
const ABOVE_NOISE: f64 = 2.0;
const ABOVE_CALMEST: f64 = 1.2;
/// The highest threshold over the lowest.
const THRESHOLD_RANGE: f64 = 2.5;
/// The lowest threshold at each edge, as a share of the steepest slope.
const ONSET_SHARE: f64 = 0.018;
const END_SHARE: f64 = 0.05;
/// Thresholds double at this distance from the steep slopes, where P and T waves begin.
const DOUBLING_S: f64 = 0.05;
/// With a threshold above this share of the steepest slope, the onset cannot be told.
const HOPELESS_SHARE: f64 = 0.3;
/// Cardiologists mark the onset this long before one lead shows a slope (fitted on LUDB).
/// The more leads, the sooner one of them shows it.
const SILENT_START_S: f64 = 0.003;
/// R is the first wave that reaches this share of the highest, which a normal Q does not.
const R_SHARE: f64 = 0.35;
/// A rest this far from the baseline, as a share of the complex, is the top of a broad wave.
const PLATEAU_SHARE: f64 = 0.45;
/// Only a complex this long can be paced, or be drawn out by ringing.
const WIDE_S: f64 = 0.1;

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
    } = steady_motion(&means, rate_hz);
    let core = |centre| around(centre, samples_in(CORE_S, rate_hz), len);
    let top = core(len / 2).start + highest(speed[core(len / 2)].iter().copied());
    let is_steep = |&index: &usize| speed[index] >= STEEP_SHARE * speed[top];
    let first = core(top).find(is_steep).unwrap_or(top);
    let last = core(top).rfind(is_steep).unwrap_or(top);

    let shares: Vec<f64> = speed.iter().map(|v| v / speed[top]).collect();
    let noise = noise / speed[top];
    let backwards: Vec<f64> = shares[..=first].iter().rev().copied().collect();
    let lead_in = time_to_rest(&backwards, ONSET_SHARE, noise, rate_hz);
    let views = means.len() as f64;
    let onset = first as f64 - lead_in - SILENT_START_S * rate_hz / views;

    let start = if onset.is_nan() {
        first
    } else {
        onset.ceil() as usize
    };
    let path = Path {
        means: &means,
        weights: &weights,
        start,
    };
    let end_after =
        |last: usize| last as f64 + time_to_rest(&shares[last..], END_SHARE, noise, rate_hz);
    let end = end_after(last);
    let (last, end) = match path.return_from_plateau(end, rate_hz) {
        Some(later) => (later, end_after(later)),
        None => (last, end),
    };
    let (q, r) = path.peaks(last);
    let (complex, is_wide) = (start..end as usize, end - onset > WIDE_S * rate_hz);
    let is_paced = is_wide && means.iter().any(|mean| has_spike(mean, &complex, rate_hz));
    let is_blurred = is_wide
        && means
            .iter()
            .all(|mean| rings(&mean.wave, &complex, rate_hz));
    let seconds = |position: f64| (position - (len / 2) as f64) / rate_hz;
    Complex {
        onset_s: seconds(onset),
        q_peak_s: seconds(q.filter(|_| !onset.is_nan()).unwrap_or(onset)),
        r_peak_s: seconds(r),
        end_s: if is_blurred { f64::NAN } else { seconds(end) },
        is_paced,
    }
}

/// Measures the beat at each of `positions` on its own, within `reach` samples.
pub fn delimit_each(
    leads: &[&[f64]],
    positions: &[f64],
    reach: usize,
    rate_hz: f64,
) -> Vec<Complex> {
    let measure = |&position: &f64| {
        let beats: Vec<MeanBeat> = leads
            .iter()
            .map(|lead| mean_beat(lead, &[position], reach))
            .collect();
        delimit(&beats, rate_hz)
    };
    positions.iter().map(measure).collect()
}

/// The motion, smoothed further when noise would otherwise hide a small Q wave.
fn steady_motion(means: &[&MeanBeat], rate_hz: f64) -> Motion {
    let sharp = motion(means, SLOPE_S, rate_hz);
    let steepest = sharp.speed.iter().copied().fold(0.0, f64::max);
    match (sharp.noise / (HIDING_NOISE * steepest)).cbrt() {
        wider if wider > 1.0 => motion(means, WIDEST_SLOPE_S.min(wider * SLOPE_S), rate_hz),
        _ => sharp,
    }
}

fn motion(means: &[&MeanBeat], width_s: f64, rate_hz: f64) -> Motion {
    let len = means[0].wave.len();
    let mut taps = gaussian(width_s * rate_hz, samples_in(3.5 * width_s, rate_hz));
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
        .hypot(ABOVE_NOISE * noise)
        .max(ABOVE_CALMEST * calmest);
    if lowest > HOPELESS_SHARE || noise.is_nan() {
        return f64::NAN;
    }
    let still_moving = |(index, calm): (usize, &f64)| {
        let threshold = lowest * (1.0 + (index as f64 / (DOUBLING_S * rate_hz)).powi(2));
        match calm / threshold {
            ..=1.0 => 0.0,
            times if times >= THRESHOLD_RANGE => 1.0,
            times => times.log(THRESHOLD_RANGE),
        }
    };
    (calm.iter().enumerate().map(still_moving).sum::<f64>() - 0.5).max(0.0)
}

/// The leads as one point that leaves the baseline at sample `start`.
struct Path<'a> {
    means: &'a [&'a MeanBeat],
    weights: &'a [f64],
    start: usize,
}

impl Path<'_> {
    /// The dot product of the point's displacements at two samples.
    fn product(&self, a: usize, b: usize) -> f64 {
        let of_lead = |(mean, weight): (&&MeanBeat, &f64)| {
            let base = mean.wave[self.start];
            weight * weight * (mean.wave[a] - base) * (mean.wave[b] - base)
        };
        self.means.iter().zip(self.weights).map(of_lead).sum()
    }

    fn distance(&self, at: usize) -> f64 {
        self.product(at, at).sqrt()
    }

    /// If the point is still far out at `rest`, the sample at which it soon comes back.
    fn return_from_plateau(&self, rest: f64, rate_hz: f64) -> Option<usize> {
        let rest = rest.is_finite().then_some(rest as usize)?;
        let farthest = (self.start..=rest)
            .map(|at| self.distance(at))
            .fold(0.0, f64::max);
        let mut soon = (rest..self.means[0].wave.len()).take(samples_in(CORE_S, rate_hz));
        soon.find(|&at| self.distance(at) < PLATEAU_SHARE * farthest)
            .filter(|&at| at > rest)
    }

    /// The positions of Q, if there is one, and of R, up to sample `last`.
    fn peaks(&self, last: usize) -> (Option<f64>, f64) {
        let start = self.start;
        let refined =
            |x: &[f64], at: usize| match x.get(at.wrapping_sub(1)..).and_then(<[f64]>::first_chunk)
            {
                Some(&[before, top, after]) => (start + at) as f64 + vertex(before, top, after),
                None => (start + at) as f64,
            };
        let distances: Vec<f64> = (start..=last).map(|at| self.distance(at)).collect();
        let least = R_SHARE * distances.iter().copied().fold(0.0, f64::max);
        let rise = distances.iter().position(|&d| d >= least).unwrap_or(0);
        let sizes: Vec<f64> = (start..=last)
            .map(|at| self.product(at, start + rise))
            .collect();
        let wave = sizes[rise..].iter().take_while(|&&size| size > 0.0);
        let r = rise + highest(wave.copied());
        let against_r: Vec<f64> = (start..=start + r)
            .map(|at| -self.product(at, start + r))
            .collect();
        let q = highest(against_r.iter().copied());
        ((q > 0).then(|| refined(&against_r, q)), refined(&sizes, r))
    }
}
