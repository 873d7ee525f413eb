//! Telling stretches of beats from stretches of noise, whose peaks also form a path.

use super::neighbours::{NEUTRAL_CONTRAST, timeliness};
use super::shapes::Sorted;
use super::strength::Peak;

const MOST_FOR_CONTRAST: f64 = 0.8;
/// A peak of no recurring shape gains less, since impulsive noise has contrast too.
const MOST_FOR_STRAY: f64 = 0.3;
const SHAPE_GAIN: f64 = 3.0;
const PLAIN_CORRELATION: f64 = 0.86;
const FOR_RHYTHM: f64 = 0.4;
const STEADY_CHANGE: f64 = 0.12;
/// Noise in a narrow band comes close to this, but does not pass it.
const EXEMPLARY_CORRELATION: f64 = 0.98;
const DOUBTFUL_CONTRAST: f64 = 3.0;
/// What it costs to start or to end a stretch of beats.
const SWITCH_COST: f64 = 1.5;
/// The typical ratios between neighbouring intervals and sizes beyond which each is erratic.
const ERRATIC_INTERVAL: f64 = 1.28;
const ERRATIC_SIZE: f64 = 1.25;
/// The same for intervals that no heart keeps up.
const RANDOM_INTERVAL: f64 = 1.5;
/// Peaks at erratic times must be this alike to be beats.
const ERRATIC_CORRELATION: f64 = 0.93;

/// Whether each peak is a beat, given whether a gap or a long silence comes before it.
pub fn readable(peaks: &[Peak], sorted: &[Sorted], follows_silence: &[bool]) -> Vec<bool> {
    let is_erratic = is_erratic(peaks, sorted);
    let clarity = |(beat, own)| match is_erratic && !is_exemplary(peaks, beat, own) {
        true => -SWITCH_COST,
        false => clarity(peaks, beat, own),
    };
    let clarities: Vec<f64> = sorted.iter().enumerate().map(clarity).collect();
    let mut is_beat = best_stretches(&clarities);
    drop_doubtful(&mut is_beat, peaks, sorted, follows_silence);
    is_beat
}

/// Drops the peaks of a strange shape that have nothing else to show, or that border on noise.
fn drop_doubtful(
    is_beat: &mut [bool],
    peaks: &[Peak],
    sorted: &[Sorted],
    follows_silence: &[bool],
) {
    let is_doubtful = |beat: usize| sorted[beat].0.is_none() && !is_steady(peaks, beat);
    for beat in 0..peaks.len() {
        let follows_noise = beat > 0 && (!is_beat[beat - 1] || follows_silence[beat]);
        let is_faint = peaks[beat].contrast() < DOUBTFUL_CONTRAST;
        is_beat[beat] &= !(is_doubtful(beat) && (follows_noise || is_faint));
    }
    for next in (1..peaks.len()).rev() {
        let precedes_noise = !is_beat[next] || follows_silence[next];
        is_beat[next - 1] &= !(is_doubtful(next - 1) && precedes_noise);
    }
}

fn is_steady(peaks: &[Peak], beat: usize) -> bool {
    (timeliness(peaks, beat) - 1.0).abs() < STEADY_CHANGE
}

/// On time and all but identical to its template, which needs no contrast to be believed.
fn is_exemplary(peaks: &[Peak], beat: usize, (shape, fit): &Sorted) -> bool {
    *shape == Some(0) && fit.correlation > EXEMPLARY_CORRELATION && is_steady(peaks, beat)
}

/// Whether the peaks come like electrode pops: at any time, and of any size or shape.
///
/// Atrial fibrillation keeps its size, breathing keeps the rhythm, and bigeminy repeats.
fn is_erratic(peaks: &[Peak], sorted: &[Sorted]) -> bool {
    let wanders = |values: &[f64], least: f64| {
        (1..=3).all(|lag| {
            let jumps = values
                .windows(lag + 1)
                .filter(|v| v[0] > least * v[lag] || v[lag] > least * v[0]);
            2 * jumps.count() > values.len().saturating_sub(lag)
        })
    };
    let intervals: Vec<f64> = peaks
        .windows(2)
        .map(|pair| (pair[1].index - pair[0].index) as f64)
        .collect();
    let usual = sorted
        .iter()
        .filter(|(shape, fit)| shape.unwrap_or(0) == 0 && fit.correlation > ERRATIC_CORRELATION);
    let sizes: Vec<f64> = usual.map(|(_, fit)| fit.size).collect();
    let unlike = sorted
        .iter()
        .filter(|(_, fit)| fit.correlation < ERRATIC_CORRELATION);
    (wanders(&intervals, RANDOM_INTERVAL) && wanders(&sizes, ERRATIC_SIZE))
        || (wanders(&intervals, ERRATIC_INTERVAL) && 2 * unlike.count() > sorted.len())
}

/// How much more a peak looks like a beat than like noise.
fn clarity(peaks: &[Peak], beat: usize, sorted: &Sorted) -> f64 {
    let (shape, fit) = sorted;
    let most = if shape.is_some() {
        MOST_FOR_CONTRAST
    } else {
        MOST_FOR_STRAY
    };
    let by_contrast = (2.0 * (peaks[beat].contrast() / NEUTRAL_CONTRAST).ln()).min(most);
    let by_shape = SHAPE_GAIN * (fit.correlation.clamp(0.7, 0.95) - PLAIN_CORRELATION);
    let by_rhythm = FOR_RHYTHM * if is_steady(peaks, beat) { 1.0 } else { -0.25 };
    // At the fastest rates the waves leave no quiet stretch to stand out from.
    let least = if is_exemplary(peaks, beat, sorted) {
        0.0
    } else {
        f64::NEG_INFINITY
    };
    by_contrast.max(least) + by_shape + by_rhythm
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
