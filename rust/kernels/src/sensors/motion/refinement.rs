//! The opening that the bursts give, moved towards a textbook wave where one is clear.
//!
//! No wave, axis or sign is ever picked. Each pattern that fits, either way up, counts by its fit
//! and by its nearness to the burst's estimate, against the chance that the axis has no such wave.

use super::pattern::{LEAST_SCORE, crest, patterns};
use crate::sensors::ensemble::curves::{Spread, bell};
use crate::sensors::ensemble::windows::{MS, Window};

/// The score that a pattern must beat to outweigh the burst; a textbook one has about −0.5.
const NO_WAVE_SCORE: f64 = -1.2;
/// A crest a whole wave from the burst's estimate still has some chance.
const NEARNESS_MS: f64 = 35.0;
/// How long the crest comes after the opening that the sound gives.
const CREST_LAG_MS: f64 = 5.0;

/// The posterior of the opening, given the averaged waveform of each axis and its weight.
pub fn refined_opening<'a>(burst: f64, axes: impl Iterator<Item = (&'a Window, f64)>) -> Spread {
    let mut views = Vec::new();
    for (average, weight) in axes {
        views.push((burst, weight * NO_WAVE_SCORE.exp()));
        for wave in [*average, average.map(|value| -value)] {
            views.extend(patterns(&wave).into_iter().map(|pattern| {
                // They fade to nothing at the least fit, so that no pattern enters with a jump.
                let odds = pattern.score.exp() - LEAST_SCORE.exp();
                let at = crest(&wave, pattern.opening, pattern.trough).mean - CREST_LAG_MS * MS;
                (at, weight * odds * bell(at - burst, NEARNESS_MS * MS))
            }));
        }
    }
    Spread::of(views)
}
