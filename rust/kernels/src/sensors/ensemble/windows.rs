//! Beats cut from a curve, on one grid of time since the QRS onset.

use std::ops::Range;

use super::curves::Spread;
use crate::signal::gaps::all_finite;
use crate::simd::vectorised;
use crate::stats::median;

/// The rate of every curve that is cut.
pub const RATE_HZ: f64 = 500.0;
/// Steps of the grid in a millisecond.
pub const MS: f64 = RATE_HZ / 1000.0;
/// The index of the QRS onset in a window.
pub const ONSET: usize = 80;
/// The length of a window.
pub const LEN: usize = 464;

/// One beat, from 160 ms before its QRS onset to 768 ms after.
pub type Window = [f64; LEN];

/// A whole number of steps.
pub const fn steps(ms: usize) -> usize {
    ms / 2
}

/// Samples at `RATE_HZ`, the first of them at `start_s`.
#[derive(Clone, Copy)]
pub struct Curve<'a> {
    pub samples: &'a [f64],
    pub start_s: f64,
}

/// The typical heart cycle of a block, in steps; one second where it cannot be told.
pub fn cycle(onsets_s: &[f64]) -> usize {
    let seconds = median(onsets_s.windows(2).map(|pair| pair[1] - pair[0]));
    match seconds.is_finite() {
        true => ((seconds * RATE_HZ).round() as usize).clamp(steps(220), steps(3000)),
        false => steps(1000),
    }
}

/// The part of a window that holds systole, for a heart cycle of so many steps.
pub fn systole(cycle: usize) -> Range<usize> {
    ONSET - steps(20)
        ..ONSET
            + cycle
                .saturating_sub(steps(20))
                .clamp(steps(200), steps(520))
}

impl Curve<'_> {
    /// The beat whose QRS starts at `onset_s`; None if `needed` has a gap or is flat.
    /// Past a gap outside `needed`, the last value before it is held.
    pub fn cut(&self, onset_s: f64, needed: Range<usize>) -> Option<Window> {
        let position = (onset_s - self.start_s) * RATE_HZ - ONSET as f64;
        if !(-(LEN as f64)..self.samples.len() as f64).contains(&position) {
            return None;
        }
        let (first, fraction) = (position.floor() as isize, position - position.floor());
        let source = &self.samples[first.max(0) as usize..];
        let mut window = [f64::NAN; LEN];
        for (value, pair) in window[(-first).max(0) as usize..]
            .iter_mut()
            .zip(source.windows(2))
        {
            *value = pair[0] + fraction * (pair[1] - pair[0]);
        }
        let inside = &window[needed.clone()];
        if !all_finite(inside) || inside.iter().all(|&v| v == inside[0]) {
            return None;
        }
        if all_finite(&window) {
            return Some(window);
        }
        if let Some(gap) = (needed.end..LEN).find(|&i| !window[i].is_finite()) {
            let held = window[gap - 1];
            window[gap..].fill(held);
        }
        if let Some(gap) = (0..needed.start).rfind(|&i| !window[i].is_finite()) {
            let held = window[gap + 1];
            window[..=gap].fill(held);
        }
        Some(window)
    }
}

/// A curve, and how much each of its beats counts in their average. A beat of weight zero is
/// still timed against the others; one of weight NaN is not read at all.
#[derive(Clone, Copy)]
pub struct Channel<'a> {
    pub curve: Curve<'a>,
    pub weights: &'a [f64],
}

/// What a sensor reads of one channel.
pub struct Trace<'a> {
    pub waveform: Channel<'a>,
    pub amplitude: Channel<'a>,
}

impl Channel<'_> {
    /// A block's beats, each sample passed through `change`.
    pub fn stack(
        &self,
        onsets_s: &[f64],
        block: &Range<usize>,
        change: impl Fn(f64) -> f64,
    ) -> Stack {
        let onsets_s = &onsets_s[block.clone()];
        let needed = systole(cycle(onsets_s));
        let cut = |(&onset_s, weight): (&f64, &f64)| {
            if weight.is_nan() {
                return None;
            }
            let mut window = self.curve.cut(onset_s, needed.clone())?;
            vectorised(
                #[inline(always)]
                || window.iter_mut().for_each(|value| *value = change(*value)),
            );
            Some(window)
        };
        Stack {
            windows: onsets_s
                .iter()
                .zip(&self.weights[block.clone()])
                .map(cut)
                .collect(),
            weights: self.weights[block.clone()].to_vec(),
        }
    }

    /// The beats of an amplitude curve, under a square root: a knock then counts for less, and a
    /// soft sound for more.
    pub fn amplitudes(&self, onsets_s: &[f64], block: &Range<usize>) -> Stack {
        self.stack(onsets_s, block, |value| value.abs().sqrt())
    }
}

/// One channel's beats in a block, and how much each counts in their average.
pub struct Stack {
    pub windows: Vec<Option<Window>>,
    pub weights: Vec<f64>,
}

impl Stack {
    /// The beats that count, with their place in the block and their weight.
    pub fn members(&self) -> impl Iterator<Item = (usize, &Window, f64)> {
        let beats = self.windows.iter().zip(&self.weights).enumerate();
        beats.filter_map(|(beat, (window, &weight))| {
            window
                .as_ref()
                .filter(|_| weight > 0.0)
                .map(|window| (beat, window, weight))
        })
    }

    pub fn total_weight(&self) -> f64 {
        self.members().map(|(_, _, weight)| weight).sum()
    }

    /// How many standard errors the beats' mean `measure` lies above zero; none for under three.
    pub fn standard_errors(&self, measure: impl Fn(&Window) -> f64, least_scatter: f64) -> f64 {
        let squares: f64 = self.members().map(|(_, _, weight)| weight * weight).sum();
        let worth = self.total_weight().powi(2) / squares;
        let spread = Spread::of(
            self.members()
                .map(|(_, window, weight)| (measure(window), weight)),
        );
        let score = spread.mean / spread.sd.max(least_scatter) * (worth - 1.0).sqrt();
        if worth >= 2.5 && score.is_finite() {
            score
        } else {
            0.0
        }
    }

    /// The weighted mean, each beat moved earlier by its lag in steps. NaN without members.
    pub fn average(&self, lag_of: impl Fn(usize) -> f64) -> Window {
        let (mut sum, mut total) = ([0.0; LEN], 0.0);
        for (beat, window, weight) in self.members() {
            let lag = lag_of(beat).clamp(-(ONSET as f64), ONSET as f64);
            let (whole, fraction) = (lag.floor() as isize, lag - lag.floor());
            vectorised(
                #[inline(always)]
                || {
                    add_moved(&mut sum, window, whole, weight * (1.0 - fraction));
                    if fraction > 0.0 {
                        add_moved(&mut sum, window, whole + 1, weight * fraction);
                    }
                },
            );
            total += weight;
        }
        sum.map(|value| value / total)
    }
}

#[inline(always)]
fn add_moved(sum: &mut Window, window: &Window, lag: isize, weight: f64) {
    let (head, skip) = ((-lag).max(0) as usize, lag.max(0) as usize);
    sum[..head]
        .iter_mut()
        .for_each(|total| *total += weight * window[0]);
    sum[head..]
        .iter_mut()
        .zip(&window[skip..])
        .for_each(|(total, v)| *total += weight * v);
    sum[LEN - skip..]
        .iter_mut()
        .for_each(|total| *total += weight * window[LEN - 1]);
}
