//! The spatial velocity of a mean beat, and where the QRS complex starts and stops by it.
//!
//! Any one threshold on the speed would make the onset jump by a whole Q wave between two
//! recordings of one heart, so each edge is the mean of those that a range of thresholds gives.

use super::average::MeanBeat;
use super::numeric::{argmax, around, samples_in};
use crate::signal::smoothing::{filter_in_place, gaussian};
use crate::simd::dot;

/// Slopes are taken over this time, and over more once noise passes a share of the steepest.
pub const SLOPE_S: f64 = 0.005;
const WIDEST_SLOPE_S: f64 = 0.008;
const HIDING_NOISE: f64 = 0.012;
/// The steepest slope lies this close to the middle, and every steep one this close to it.
pub const CORE_S: f64 = 0.075;
const STEEP_SHARE: f64 = 0.35;
/// A lead whose noise is below this share of its steepest slope is as good as any.
const CLEAN_SHARE: f64 = 0.02;
/// A shorter rest is the turning point of a wave.
const REST_S: f64 = 0.014;
const FARTHEST_S: f64 = 0.12;
/// A rest is expected within this time of the steep slopes.
const SOON_S: f64 = 0.07;
/// The lowest threshold is at least this many times the noise, and the calmest rest.
const ABOVE_NOISE: f64 = 2.0;
const ABOVE_CALMEST: f64 = 1.2;
/// The highest threshold over the lowest.
const THRESHOLD_RANGE: f64 = 2.5;
/// The lowest threshold at the end, as a share of the steepest slope.
const END_SHARE: f64 = 0.05;
/// Thresholds double at this distance from the steep slopes, where P and T waves begin.
const DOUBLING_S: f64 = 0.05;

/// The band that the leads were recorded in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Band {
    Wide,
    /// A monitor's, whose filters ripple about the complex as a faint Q wave would.
    Narrow,
}

impl Band {
    fn slope_s(self) -> f64 {
        match self {
            Self::Wide => SLOPE_S,
            Self::Narrow => 0.007,
        }
    }

    /// The lowest threshold at the onset, as a share of the steepest slope.
    fn onset_share(self) -> f64 {
        match self {
            Self::Wide => 0.018,
            Self::Narrow => 0.03,
        }
    }

    /// With a threshold above this share, a rest cannot be told from a turn within the complex.
    fn hopeless_share(self) -> f64 {
        match self {
            Self::Wide => 0.2,
            Self::Narrow => 0.12,
        }
    }
}

/// The speed of all leads together, each counted by its weight, and that of their noise.
pub struct Velocity {
    speed: Vec<f64>,
    noise: f64,
    band: Band,
    pub weights: Vec<f64>,
}

impl Velocity {
    /// Of mean beats of one length, in shares of the steepest slope; there must be at least one.
    pub fn of(means: &[&MeanBeat], band: Band, rate_hz: f64) -> Self {
        let sharp = smoothed_motion(means, band, band.slope_s(), rate_hz);
        // Noise would hide a small Q wave.
        match (sharp.noise / HIDING_NOISE).cbrt() {
            wider if wider > 1.0 => smoothed_motion(
                means,
                band,
                WIDEST_SLOPE_S.min(wider * band.slope_s()),
                rate_hz,
            ),
            _ => sharp,
        }
    }

    /// The first and the last sample of the steep slopes.
    pub fn steep_part(&self, rate_hz: f64) -> (usize, usize) {
        let top = steepest(&self.speed, rate_hz);
        let near = || around(top, samples_in(CORE_S, rate_hz), self.speed.len());
        let is_steep = |&index: &usize| self.speed[index] >= STEEP_SHARE;
        (
            near().find(is_steep).unwrap_or(top),
            near().rfind(is_steep).unwrap_or(top),
        )
    }

    /// Where the velocity that passes sample `first` starts; NaN if that cannot be told.
    pub fn start_before(&self, first: usize, rate_hz: f64) -> f64 {
        let backwards: Vec<f64> = self.speed[..=first].iter().rev().copied().collect();
        first as f64 - time_to_rest(&backwards, self.band.onset_share(), self, rate_hz)
    }

    /// Where the velocity that passes sample `last` stops; NaN if that cannot be told.
    pub fn stop_after(&self, last: usize, rate_hz: f64) -> f64 {
        last as f64 + time_to_rest(&self.speed[last..], END_SHARE, self, rate_hz)
    }
}

/// The sample near the middle at which `slopes` is largest.
fn steepest(slopes: &[f64], rate_hz: f64) -> usize {
    let core = around(slopes.len() / 2, samples_in(CORE_S, rate_hz), slopes.len());
    core.start + argmax(slopes[core].iter().map(|slope| slope.abs()))
}

/// The slopes of `x` over `width_s`, in a unit that depends on that width.
pub fn slopes(x: &[f64], width_s: f64, rate_hz: f64) -> Vec<f64> {
    let mut taps = gaussian(width_s * rate_hz, samples_in(3.5 * width_s, rate_hz));
    let middle = (taps.len() / 2) as f64;
    taps.iter_mut()
        .enumerate()
        .for_each(|(k, tap)| *tap *= k as f64 - middle);
    let mut slopes = x.to_vec();
    filter_in_place(&mut slopes, &taps);
    slopes
}

fn smoothed_motion(means: &[&MeanBeat], band: Band, width_s: f64, rate_hz: f64) -> Velocity {
    let len = means[0].wave.len();
    let (mut squares, mut noise_square, mut weights) = (vec![0.0; len], 0.0, Vec::new());
    for mean in means {
        let (own, error) = (
            slopes(&mean.wave, width_s, rate_hz),
            slopes(&mean.error, width_s, rate_hz),
        );
        // What has the beat's own shape is a change of height, which hides no wave.
        let of_height = (dot(&error, &own).powi(2) / dot(&own, &own)).min(dot(&error, &error));
        let noise = ((dot(&error, &error) - of_height) / len as f64).sqrt();
        let weight = 1.0 / (noise + CLEAN_SHARE * own[steepest(&own, rate_hz)].abs());
        let weight = if weight.is_finite() { weight } else { 0.0 };
        squares
            .iter_mut()
            .zip(&own)
            .for_each(|(sum, v)| *sum += (weight * v).powi(2));
        noise_square += (weight * noise).powi(2);
        weights.push(weight);
    }
    let top = squares[steepest(&squares, rate_hz)];
    let speed = squares.iter().map(|square| (square / top).sqrt()).collect();
    Velocity {
        speed,
        noise: (noise_square / top).sqrt(),
        band,
        weights,
    }
}

/// The samples until `speed`, a share of the steepest slope, first rests; NaN if it never does.
fn time_to_rest(speed: &[f64], share: f64, of: &Velocity, rate_hz: f64) -> f64 {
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
        .hypot(ABOVE_NOISE * of.noise)
        .max(ABOVE_CALMEST * calmest);
    if lowest > of.band.hopeless_share() || of.noise.is_nan() {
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
