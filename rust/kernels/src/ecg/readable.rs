//! Telling stretches of beats from stretches of noise, whose peaks also form a path.

use super::numeric::around;
use super::shapes::Sorted;
use super::strength::Peak;
use crate::stats::median;

/// The peaks of steady noise, of any colour, stand about 2.1 times above its quiet stretches.
const NEUTRAL_CONTRAST: f64 = 2.7;
const MOST_FOR_CONTRAST: f64 = 0.8;
/// A peak of no recurring shape gains less, since impulsive noise has contrast too.
const MOST_FOR_STRAY: f64 = 0.3;
const SHAPE_GAIN: f64 = 3.0;
const PLAIN_LIKENESS: f64 = 0.86;
const FOR_RHYTHM: f64 = 0.4;
const STEADY_CHANGE: f64 = 0.12;
const SWITCH_COST: f64 = 1.5;
/// Beats of one shape never differ this much in log size, as electrode pops do.
const ERRATIC_SIZE: f64 = 0.3;

/// Whether each peak lies among peaks that stand out more than those of noise.
pub fn stand_out(peaks: &[Peak]) -> Vec<bool> {
    let tall: Vec<bool> = peaks
        .iter()
        .map(|peak| peak.contrast() > NEUTRAL_CONTRAST)
        .collect();
    let is_among_tall = |index| {
        let near = &tall[around(index, 3, tall.len())];
        2 * near.iter().filter(|&&tall| tall).count() > near.len()
    };
    (0..tall.len()).map(is_among_tall).collect()
}

/// Whether each peak belongs to a stretch of beats.
pub fn readable(peaks: &[Peak], sorted: &[Sorted]) -> Vec<bool> {
    let usual = sorted.iter().filter(|(shape, _)| *shape == Some(0));
    let sizes: Vec<f64> = usual.map(|(_, fit)| fit.size).collect();
    let change = |lag: usize| {
        median(
            sizes
                .windows(lag + 1)
                .take(200)
                .map(|s| (s[lag] / s[0]).ln().abs()),
        )
    };
    if change(1) > ERRATIC_SIZE && change(2) > ERRATIC_SIZE {
        return vec![false; peaks.len()];
    }
    let clarities: Vec<f64> = (0..peaks.len())
        .map(|beat| clarity(peaks, beat, &sorted[beat]))
        .collect();
    best_stretches(&clarities)
}

/// How much more a peak looks like a beat than like noise.
fn clarity(peaks: &[Peak], beat: usize, (shape, fit): &Sorted) -> f64 {
    let most = if shape.is_some() {
        MOST_FOR_CONTRAST
    } else {
        MOST_FOR_STRAY
    };
    let by_contrast = (2.0 * (peaks[beat].contrast() / NEUTRAL_CONTRAST).ln()).min(most);
    let by_shape = SHAPE_GAIN * (fit.likeness.clamp(0.7, 0.95) - PLAIN_LIKENESS);
    let is_steady = (timeliness(peaks, beat) - 1.0).abs() < STEADY_CHANGE;
    by_contrast + by_shape + FOR_RHYTHM * if is_steady { 1.0 } else { -0.25 }
}

/// The interval before a peak over the interval after it; NaN for the first and the last.
pub fn timeliness(peaks: &[Peak], beat: usize) -> f64 {
    match peaks
        .get(beat.wrapping_sub(1)..)
        .and_then(<[Peak]>::first_chunk)
    {
        Some([before, at, after]) => {
            (at.index - before.index) as f64 / (after.index - at.index) as f64
        }
        None => f64::NAN,
    }
}

/// The stretches whose summed clarity is highest, when each start and end has a cost.
fn best_stretches(clarities: &[f64]) -> Vec<bool> {
    // How far the best labelling that ends readable is ahead of the best that does not.
    let mut lead = 0.0_f64;
    let advance = |clarity: &f64| {
        lead = lead.clamp(-SWITCH_COST, SWITCH_COST) + clarity;
        lead
    };
    let leads: Vec<f64> = clarities.iter().map(advance).collect();
    let mut is_readable = lead > 0.0;
    let trace_back = |lead: &f64| {
        if lead.abs() > SWITCH_COST {
            is_readable = *lead > 0.0;
        }
        is_readable
    };
    let mut labels: Vec<bool> = leads.iter().rev().map(trace_back).collect();
    labels.reverse();
    labels
}
