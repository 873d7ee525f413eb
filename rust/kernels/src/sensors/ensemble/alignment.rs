//! Template alignment of each beat with the average: a grid posterior over its lag, smoothed across beats.

use std::ops::Range;

use super::curves::{Spread, bell, maximum, mean};
use super::windows::{Stack, Window};
use crate::simd::{add_correlation, dot, vectorised};

/// The gains at which a beat still counts as a copy of the average. Without these limits any
/// noise would fit, at a gain near zero or a huge one.
const GAINS: (f64, f64) = (0.45, 2.2);
/// No beat matches better than this, however clean.
const LEAST_UNEXPLAINED: f64 = 0.01;
/// The chance that a beat's lag has nothing to do with the one before.
const JUMP: f64 = 0.03;

/// What to align, all in steps. `span` widened by `reach` must lie inside a window.
#[derive(Clone)]
pub struct Target {
    pub span: Range<usize>,
    /// The largest lag each way.
    pub reach: usize,
    /// The usual change of lag from one beat to the next.
    pub drift: f64,
    /// How many steps of the curve make one independent observation.
    pub grain: f64,
}

/// One beat's lag behind the average.
#[derive(Clone, Copy)]
pub struct Aligned {
    pub lag: Spread,
    /// The log odds, from this beat alone, that the event is there at that lag.
    pub evidence: f64,
}

/// The share of a beat's variance that a scaled and lifted pattern leaves; over one if it misfits.
pub fn unexplained_share(beat: &[f64], pattern: &[f64]) -> f64 {
    let (beat, pattern) = (centred(beat), centred(pattern));
    unexplained(
        dot(&beat, &pattern),
        dot(&beat, &beat),
        dot(&pattern, &pattern),
    )
}

fn centred(values: &[f64]) -> Vec<f64> {
    let level = mean(values);
    values.iter().map(|value| value - level).collect()
}

#[inline(always)]
fn unexplained(product: f64, beat_energy: f64, pattern_energy: f64) -> f64 {
    let gain = (product / pattern_energy).clamp(GAINS.0, GAINS.1);
    let share = 1.0 - gain * (2.0 * product - gain * pattern_energy) / beat_energy;
    if share.is_finite() && beat_energy > 0.0 {
        share.max(0.0) + LEAST_UNEXPLAINED
    } else {
        1.0
    }
}

/// Adds to `log_odds`, for each lag, how much better the pattern explains the beat than nothing.
fn add_log_odds(beat: &Window, pattern: &[f64], target: &Target, log_odds: &mut [f64]) {
    let (len, lags) = (pattern.len(), log_odds.len());
    let seen = centred(&beat[target.span.start - target.reach..target.span.end + target.reach]);
    let mut products = vec![0.0; lags];
    let (pattern_energy, mut squares) = vectorised(
        #[inline(always)]
        || {
            add_correlation(&seen, pattern, &mut products);
            (dot(pattern, pattern), dot(&seen[..len], &seen[..len]))
        },
    );
    let mut sum: f64 = seen[..len].iter().sum();
    let observations = len as f64 / target.grain;
    for (lag, (odds, product)) in log_odds.iter_mut().zip(products).enumerate() {
        if lag > 0 {
            let (left, entered) = (seen[lag - 1], seen[lag + len - 1]);
            sum += entered - left;
            squares += entered * entered - left * left;
        }
        let energy = squares - sum * sum / len as f64;
        *odds -= 0.5 * observations * unexplained(product, energy, pattern_energy).ln();
    }
}

/// Forward-backward smoothing. Takes a row of `lags` log odds for each beat, and returns rows
/// that each sum to one.
pub fn smooth_posteriors(log_odds: &[f64], lags: usize, drift: f64) -> Vec<f64> {
    let reach = ((3.0 * drift).ceil() as usize).min(lags);
    let mut taps: Vec<f64> = (0..=2 * reach)
        .map(|i| bell(i as f64 - reach as f64, drift))
        .collect();
    let total: f64 = taps.iter().sum();
    taps.iter_mut().for_each(|tap| *tap *= (1.0 - JUMP) / total);

    let mut likelihoods = log_odds.to_vec();
    for row in likelihoods.chunks_exact_mut(lags) {
        let best = maximum(row);
        let informative = best.is_finite() && !row.iter().any(|odds| odds.is_nan());
        row.iter_mut().for_each(|v| {
            *v = if informative {
                (*v - best).max(-60.0).exp()
            } else {
                1.0
            }
        });
    }
    let mut posteriors = likelihoods.clone();
    let mut padded = vec![0.0; lags + 2 * reach];
    let mut pass_on = |message: &mut Vec<f64>, likelihood: &[f64], posterior: &mut [f64]| {
        let filtered = &mut padded[reach..reach + lags];
        for lag in 0..lags {
            posterior[lag] *= message[lag];
            filtered[lag] = message[lag] * likelihood[lag];
        }
        normalise(filtered);
        message.fill(JUMP / lags as f64);
        vectorised(
            #[inline(always)]
            || add_correlation(&padded, &taps, message),
        );
    };
    let mut message = vec![1.0; lags];
    for (likelihood, posterior) in likelihoods
        .chunks_exact(lags)
        .zip(posteriors.chunks_exact_mut(lags))
    {
        pass_on(&mut message, likelihood, posterior);
    }
    message.fill(1.0);
    for (likelihood, posterior) in likelihoods
        .chunks_exact(lags)
        .zip(posteriors.chunks_exact_mut(lags))
        .rev()
    {
        pass_on(&mut message, likelihood, posterior);
        normalise(posterior);
    }
    posteriors
}

fn normalise(values: &mut [f64]) {
    let scale = 1.0 / values.iter().sum::<f64>();
    values.iter_mut().for_each(|value| *value *= scale);
}

/// The lags of a block's beats, shared by all its channels, and each channel's aligned average.
///
/// Channels pool their log odds by how strongly each shows the event, so a drowned one falls
/// silent by itself. The odds are averaged, not added: the channels hear one heart, and their
/// errors are not independent. A second round aligns the beats with the sharpened averages.
pub fn align(stacks: &[&Stack], target: &Target) -> (Vec<Aligned>, Vec<Window>) {
    let mut averages: Vec<Window> = stacks.iter().map(|stack| stack.average(|_| 0.0)).collect();
    let mut aligned = Vec::new();
    for _ in 0..2 {
        aligned = align_once(stacks, &averages, target);
        averages = stacks
            .iter()
            .map(|stack| stack.average(|beat| aligned[beat].lag.mean))
            .collect();
    }
    (aligned, averages)
}

fn align_once(stacks: &[&Stack], averages: &[Window], target: &Target) -> Vec<Aligned> {
    let lags = 2 * target.reach + 1;
    let count = stacks.first().map_or(0, |stack| stack.windows.len());
    let mut joint = vec![0.0; count * lags];
    let mut best = vec![f64::NEG_INFINITY; count * lags];
    let (mut own, mut weights) = (vec![0.0; lags], vec![0.0; count]);
    for (stack, average) in stacks.iter().zip(averages) {
        let pattern = centred(&average[target.span.clone()]);
        for (beat, window) in stack.windows.iter().enumerate() {
            let Some(window) = window else { continue };
            own.fill(0.0);
            add_log_odds(window, &pattern, target, &mut own);
            // A channel that lacks the event says nothing of when it happened.
            let weight = maximum(&own).max(0.0).powi(2);
            weights[beat] += weight;
            for (lag, &odds) in own.iter().enumerate() {
                joint[beat * lags + lag] += weight * odds.max(0.0);
                best[beat * lags + lag] = best[beat * lags + lag].max(odds);
            }
        }
    }
    for (row, weight) in joint
        .chunks_exact_mut(lags)
        .zip(weights)
        .filter(|&(_, weight)| weight > 0.0)
    {
        row.iter_mut().for_each(|odds| *odds /= weight);
    }
    let posteriors = smooth_posteriors(&joint, lags, target.drift);
    let summarise = |(posterior, odds): (&[f64], &[f64])| {
        let lag = Spread::of(posterior.iter().enumerate().map(|(i, &p)| (i as f64, p)));
        let evidence = odds[(lag.mean.round() as usize).min(lags - 1)];
        Aligned {
            lag: Spread {
                mean: lag.mean - target.reach as f64,
                ..lag
            },
            evidence,
        }
    };
    posteriors
        .chunks_exact(lags)
        .zip(best.chunks_exact(lags))
        .map(summarise)
        .collect()
}
