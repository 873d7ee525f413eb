//! Finding the beats in the QRS bands of one or more leads.
//!
//! A first pass goes by height alone. It gives the usual shape, height and interval, by which
//! a second pass judges every peak again.

use super::echo::without_echoes;
use super::evidence::{Habits, by_height};
use super::matching::{Leads, Match};
use super::numeric::{around, samples_in};
use super::path::{Candidate, best_path};
use super::readable::readable;
use super::shapes::sort_by_shape;
use super::strength::{Peak, Strength};
use crate::signal::gaps::all_finite;

/// A worse fit says less of a beat's time than its peak of energy does.
const ALIGNING_CORRELATION: f64 = 0.75;
/// After this long without a beat, a loose electrode is likelier than a pause.
const LONGEST_PAUSE_S: f64 = 3.5;
/// An interval this many times its neighbours has room for another beat.
const ROOMY: f64 = 1.6;
/// Clutter of this share of the beats' height may hide one.
const HIDING_SHARE: f64 = 0.4;
/// The waves of a beat reach this far after and before it.
const OWN_WAVES_S: (f64, f64) = (0.5, 0.3);

/// One beat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beat {
    /// From the first sample to the point that all beats of this shape share.
    pub time_s: f64,
    /// Zero for the conducted shape; `None` for a shape that does not recur.
    pub shape: Option<usize>,
    /// The correlation with its shape, or else with the conducted one.
    pub correlation: f64,
    /// Its height over that of the noise around it.
    pub contrast: f64,
    /// Whether a gap or an unreadable stretch, or nothing, comes before it.
    pub follows_break: bool,
}

/// The beats in QRS bands of one length at 90 to 160 Hz, in order. Noise yields none.
pub fn find_beats(bands: &[&[f64]], rate_hz: f64) -> Vec<Beat> {
    if bands.is_empty() {
        return Vec::new();
    }
    let strength = Strength::of(bands, rate_hz);
    let leads = Leads {
        bands,
        strength: &strength,
    };
    let (peaks, fits): (Vec<Peak>, Vec<Match>) = choose(&leads, rate_hz).into_iter().unzip();
    let sorted = sort_by_shape(&leads, &peaks, &fits);
    let follows_silence = silences(&peaks, &strength.energy, rate_hz);
    let is_kept = readable(&peaks, &sorted, &follows_silence);
    let beat = |index: usize| {
        let (peak, (shape, fit)) = (peaks[index], sorted[index]);
        let is_aligned = fit.correlation > ALIGNING_CORRELATION;
        Beat {
            time_s: if is_aligned {
                fit.position
            } else {
                peak.index as f64
            } / rate_hz,
            shape,
            correlation: fit.correlation,
            contrast: peak.contrast(),
            follows_break: follows_silence[index]
                || !is_kept[index - 1]
                || may_hide_a_beat(&peaks, index, &strength.energy, rate_hz),
        }
    };
    (0..peaks.len())
        .filter(|&index| is_kept[index])
        .map(beat)
        .collect()
}

/// Whether nothing, a gap or an overlong pause comes before each peak.
fn silences(peaks: &[Peak], energy: &[f64], rate_hz: f64) -> Vec<bool> {
    let has_gaps = !all_finite(energy);
    let is_silent = |pair: &[Peak]| {
        let between = &energy[pair[0].index..pair[1].index];
        between.len() as f64 > LONGEST_PAUSE_S * rate_hz || (has_gaps && !all_finite(between))
    };
    peaks
        .first()
        .map(|_| true)
        .into_iter()
        .chain(peaks.windows(2).map(is_silent))
        .collect()
}

/// Whether the interval before a beat, not the first, is both long and cluttered.
fn may_hide_a_beat(peaks: &[Peak], beat: usize, energy: &[f64], rate_hz: f64) -> bool {
    let (before, own) = (peaks[beat - 1], peaks[beat]);
    let near = peaks[around(beat, 2, peaks.len())].windows(2);
    let shortest = near
        .map(|pair| pair[1].index - pair[0].index)
        .min()
        .unwrap_or(0);
    let (from, until) = (
        before.index + samples_in(OWN_WAVES_S.0, rate_hz),
        own.index.saturating_sub(samples_in(OWN_WAVES_S.1, rate_hz)),
    );
    let hiding = (HIDING_SHARE * before.height.min(own.height)).powi(2);
    (own.index - before.index) as f64 > ROOMY * shortest as f64
        && energy
            .get(from..until)
            .unwrap_or_default()
            .iter()
            .any(|&e| e > hiding)
}

/// The peaks that are beats, each with its fit to the commonest shape.
fn choose(leads: &Leads, rate_hz: f64) -> Vec<(Peak, Match)> {
    let peaks = leads.strength.peaks();
    let first = on_best_path(
        peaks
            .iter()
            .filter_map(|peak| Some((by_height(peak, rate_hz)?, *peak))),
    );
    let first = without_echoes(leads, first, rate_hz);
    if first.len() < 2 {
        return Vec::new();
    }
    let habits = Habits::of(leads, &first, rate_hz);
    let mut earlier = 0;
    on_best_path(peaks.iter().filter_map(|peak| {
        earlier += first[earlier..]
            .iter()
            .take_while(|beat| beat.index < peak.index)
            .count();
        let (candidate, fit) = habits.judge(peak, earlier)?;
        Some((candidate, (*peak, fit)))
    }))
}

fn on_best_path<T: Copy>(judged: impl Iterator<Item = (Candidate, T)>) -> Vec<T> {
    let (candidates, items): (Vec<Candidate>, Vec<T>) = judged.unzip();
    best_path(&candidates)
        .iter()
        .map(|&index| items[index])
        .collect()
}
