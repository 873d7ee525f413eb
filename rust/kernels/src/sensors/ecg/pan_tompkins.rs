//! The QRS detector of Pan and Tompkins (IEEE Trans Biomed Eng 32:230, 1985), without delay.

use super::numeric::{argmax, around, samples_in, vertex};
use crate::signal::design::band_pass;
use crate::signal::filter::zero_phase;
use crate::signal::gaps::finite_runs;
use crate::signal::smoothing::filter_in_place;
use crate::stats::median;

const WINDOW_S: f64 = 0.15;
const REFRACTORY_S: f64 = 0.2;
const T_WAVE_S: f64 = 0.36;
const LEARNING_S: f64 = 2.0;
const MISSED_AFTER: f64 = 1.66;
/// With no beat for this long, the levels are learnt again.
const LOST_S: f64 = 4.0;
const Q_REACH_S: f64 = 0.05;
/// A wave this large beside the one after it is the R wave of a biphasic complex, not a Q wave.
const MAIN_WAVE_SHARE: f64 = 0.4;

/// A peak of the integrated signal.
#[derive(Clone, Copy)]
struct Peak {
    index: usize,
    /// In the integrated and in the band-passed signal.
    heights: [f64; 2],
    slope: f64,
}

/// The running heights of beats and of noise, in the same two signals.
struct Levels {
    beat: [f64; 2],
    noise: [f64; 2],
}

impl Levels {
    /// From the first of `peaks` and those soon after it.
    fn learnt(peaks: &[Peak], rate_hz: f64) -> Self {
        let end = peaks[0].index + samples_in(LEARNING_S, rate_hz);
        let early = || peaks.iter().take_while(|peak| peak.index <= end);
        let beat = [0, 1].map(|k| early().map(|peak| peak.heights[k]).fold(0.0, f64::max));
        Self {
            beat,
            noise: [0.0; 2],
        }
    }

    fn admit(&self, peak: &Peak, share: f64) -> bool {
        let threshold = |k: usize| self.noise[k] + 0.25 * (self.beat[k] - self.noise[k]);
        (0..2).all(|k| peak.heights[k] > share * threshold(k))
    }
}

fn follow(level: &mut [f64; 2], peak: &Peak, pace: f64) {
    *level = [0, 1].map(|k| level[k] + pace * (peak.heights[k] - level[k]));
}

/// The times of the R and Q peaks of a filtered lead, sampled at over 30 Hz, from its start.
///
/// R is the extreme on the side to which most complexes point or, if they are biphasic, the main
/// wave before it. Q is the opposite extreme in the 50 ms before R.
pub fn pan_tompkins(lead: &[f64], rate_hz: f64) -> (Vec<f64>, Vec<f64>) {
    let reach = samples_in(WINDOW_S / 2.0, rate_hz);
    let mut complexes = Vec::new();
    for run in finite_runs(lead) {
        if run.len() > 4 * reach {
            let beats = decide(&peaks(&lead[run.clone()], rate_hz), rate_hz);
            let window = |peak: &Peak| around(peak.index, reach, run.len());
            complexes.extend(
                beats
                    .iter()
                    .map(window)
                    .map(|w| run.start + w.start..run.start + w.end),
            );
        }
    }
    let lean = |x: &[f64]| {
        x.iter().copied().fold(f64::MIN, f64::max) + x.iter().copied().fold(f64::MAX, f64::min)
    };
    let up = 1.0_f64.copysign(median(complexes.iter().map(|c| lean(&lead[c.clone()]))));
    let before = |at: f64, sign: f64| {
        let (reach, index) = (Q_REACH_S * rate_hz, at.round() as usize);
        extreme(lead, index.saturating_sub(reach as usize)..index + 1, sign).max(at - reach)
    };
    let largest: Vec<f64> = complexes
        .into_iter()
        .map(|complex| extreme(lead, complex, up))
        .collect();
    let earlier_share = |&peak: &f64| {
        let earlier = before(peak, -up);
        let [own, other, level] =
            [peak, earlier, before(earlier, up)].map(|at| lead[at.round() as usize]);
        // From zero alone, a shifted baseline would pass for a wave; from `level` alone, a P wave.
        (-other / own).min((level - other) / (own - level))
    };
    let is_biphasic = median(largest.iter().map(earlier_share)) >= MAIN_WAVE_SHARE;
    let mark = |peak: f64| {
        let (r, sign) = match is_biphasic {
            true => (before(peak, -up), -up),
            false => (peak, up),
        };
        (r / rate_hz, before(r, -sign) / rate_hz)
    };
    largest.into_iter().map(mark).unzip()
}

/// The position of the highest of `sign * x` within `range`, between samples if inside it.
fn extreme(x: &[f64], range: std::ops::Range<usize>, sign: f64) -> f64 {
    let part = &x[range.clone()];
    let top = argmax(part.iter().map(|v| sign * v));
    let is_inside = top > 0 && top + 1 < part.len();
    let offset = if is_inside {
        vertex(part[top - 1], part[top], part[top + 1])
    } else {
        0.0
    };
    (range.start + top) as f64 + offset
}

/// Band-pass, differentiate, square, integrate; then the highest peak of each refractory period.
fn peaks(x: &[f64], rate_hz: f64) -> Vec<Peak> {
    let mut band = x.to_vec();
    zero_phase(
        &mut band,
        &band_pass(2, 5.0 / rate_hz, 15.0 / rate_hz),
        samples_in(0.2, rate_hz),
    );
    let mut squared = band.clone();
    filter_in_place(&mut squared, &[-0.125, -0.25, 0.0, 0.25, 0.125]);
    squared.iter_mut().for_each(|v| *v *= *v);
    let reach = samples_in(WINDOW_S / 2.0, rate_hz);
    let mut integrated = squared.clone();
    filter_in_place(&mut integrated, &vec![1.0; 2 * reach + 1]);

    let refractory = samples_in(REFRACTORY_S, rate_hz);
    let mut tops: Vec<usize> = Vec::new();
    for (before, v) in integrated.windows(3).enumerate() {
        if v[1] > v[0] && v[1] >= v[2] {
            match tops.last_mut() {
                Some(last) if before + 1 - *last < refractory => {
                    if v[1] > integrated[*last] {
                        *last = before + 1;
                    }
                }
                _ => tops.push(before + 1),
            }
        }
    }
    let largest = |x: &[f64], index| {
        x[around(index, reach, x.len())]
            .iter()
            .fold(0.0, |top, v| v.abs().max(top))
    };
    let peak = |index: usize| Peak {
        index,
        heights: [integrated[index], largest(&band, index)],
        slope: largest(&squared, index).sqrt(),
    };
    tops.into_iter().map(peak).collect()
}

/// The adaptive thresholds, the test for T waves and the search back for a missed beat.
fn decide(peaks: &[Peak], rate_hz: f64) -> Vec<Peak> {
    let mut beats: Vec<Peak> = Vec::new();
    let Some(first) = peaks.first() else {
        return beats;
    };
    let (mut levels, mut active_at) = (Levels::learnt(peaks, rate_hz), first.index);
    let mut passed_over: Option<Peak> = None;
    for (at, peak) in peaks.iter().enumerate() {
        if is_overdue(&beats, peak.index)
            && let Some(missed) = passed_over.take_if(|best| levels.admit(best, 0.5))
        {
            follow(&mut levels.beat, &missed, 0.25);
            beats.push(missed);
            active_at = missed.index;
        }
        if peak.index - active_at > samples_in(LOST_S, rate_hz) {
            (levels, active_at, passed_over) =
                (Levels::learnt(&peaks[at..], rate_hz), peak.index, None);
        }
        let is_t_wave = beats.last().is_some_and(|last| {
            peak.index - last.index < samples_in(T_WAVE_S, rate_hz) && peak.slope < 0.5 * last.slope
        });
        if !is_t_wave && levels.admit(peak, 1.0) {
            follow(&mut levels.beat, peak, 0.125);
            beats.push(*peak);
            (active_at, passed_over) = (peak.index, None);
        } else {
            follow(&mut levels.noise, peak, 0.125);
            if !is_t_wave && passed_over.is_none_or(|best| peak.heights[0] > best.heights[0]) {
                passed_over = Some(*peak);
            }
        }
    }
    beats
}

/// Whether the wait since the last beat is long beside the mean of the last eight intervals.
fn is_overdue(beats: &[Peak], now: usize) -> bool {
    let recent = &beats[beats.len().saturating_sub(9)..];
    let [first, .., last] = recent else {
        return false;
    };
    let mean_rr = (last.index - first.index) as f64 / (recent.len() - 1) as f64;
    (now - last.index) as f64 > MISSED_AFTER * mean_rr
}
