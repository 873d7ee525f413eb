//! What usually follows a beat: its T wave, or heart sounds that leak into the lead.

use super::matching::Leads;
use super::numeric::{around, samples_in, spread};
use super::strength::Peak;
use crate::stats::median;

const LONGEST_S: f64 = 0.65;
/// The next beat's own energy starts this long before its peak.
const CLEARANCE_S: f64 = 0.15;
/// A beat's own energy has died away this long after its peak.
const COMPLEX_S: f64 = 0.2;
const MOST_BEATS: usize = 11;
/// Lags are tabulated at every so many samples.
const STEP: usize = 4;
/// A peak this soon after a beat, and smaller than this share of it, is taken for its echo.
const SOON_S: f64 = 0.5;
const SMALL_SHARE: f64 = 0.65;

/// The beats less those that closely follow a larger one, so that such echoes can be learnt.
pub fn without_echoes(leads: &Leads, mut beats: Vec<Peak>, rate_hz: f64) -> Vec<Peak> {
    beats.dedup_by(|later, earlier| {
        later.index - earlier.index < samples_in(SOON_S, rate_hz)
            && later.height < SMALL_SHARE * earlier.height.min(earlier.level)
            && leads.bulk(later.index) < SMALL_SHARE * leads.bulk(earlier.index)
    });
    beats
}

/// The typical height at each lag after a beat, as a share of the beat's own.
pub struct Echo(Vec<f64>);

impl Echo {
    pub fn after(beats: &[Peak], energy: &[f64], rate_hz: f64) -> Self {
        let clearance = samples_in(CLEARANCE_S, rate_hz);
        let pairs: Vec<&[Peak]> = beats.windows(2).collect();
        let share_at = |slot: usize| {
            let share = |pair: &&[Peak]| match pair[0].index + slot * STEP {
                index if index + clearance < pair[1].index => energy[index].sqrt() / pair[0].height,
                _ => 0.0,
            };
            median(spread(&pairs, MOST_BEATS).map(share))
        };
        Self(
            (0..=samples_in(LONGEST_S, rate_hz) / STEP)
                .map(share_at)
                .collect(),
        )
    }

    /// The highest share once the complex itself is over.
    pub fn tallest(&self, rate_hz: f64) -> f64 {
        let late = self.0.iter().skip(samples_in(COMPLEX_S, rate_hz) / STEP);
        late.copied().fold(0.0, f64::max)
    }

    /// The height that `beat` alone would explain at sample `index`, which is not before it.
    pub fn height(&self, beat: &Peak, index: usize) -> f64 {
        let near = around((index - beat.index + STEP / 2) / STEP, 1, self.0.len());
        beat.height.min(beat.level) * self.0[near].iter().copied().fold(0.0, f64::max)
    }
}
