//! How well each beat repeats its neighbours and stands above the noise, whatever the gain.

use super::alignment::unexplained_share;
use super::blocks::{USUAL_BEATS, fade};
use super::steady::steady_blocks;
use super::windows::{Channel, Curve, Window, cycle, systole};
use crate::simd::dot;
use crate::stats::{quantile, quantile_in_place};

/// Steps pooled into one, so that a sound's jitter does not count against it.
const POOL: usize = 6;
/// The contrast of steady noise: its pooled amplitude's 95th percentile over its 20th.
const NOISE_CONTRAST: f64 = 2.0;

/// One value a beat. Without signal, contrast is NaN and quality is zero.
pub struct Scores {
    pub contrast_db: Vec<f64>,
    pub quality: Vec<f64>,
}

/// Scores the beats of one amplitude curve. Only `typical` beats shape the pattern.
pub fn score_beats(amplitude: Curve, onsets_s: &[f64], typical: &[bool]) -> Scores {
    let count = onsets_s.len();
    let mut contrast_db = vec![f64::NAN; count];
    let (mut quality, mut shares) = (vec![0.0; count], vec![0.0; count]);
    let weights: Vec<f64> = typical.iter().copied().map(f64::from).collect();
    let channel = Channel {
        curve: amplitude,
        weights: &weights,
    };
    for (block, stacks) in steady_blocks(count, USUAL_BEATS, |block| {
        vec![channel.amplitudes(onsets_s, block)]
    }) {
        let span = systole(cycle(&onsets_s[block.clone()]));
        let coarse =
            |window: &Option<Window>| Some(CoarseEnvelope::of(&window.as_ref()?[span.clone()]));
        let envelopes: Vec<_> = stacks[0].windows.iter().map(coarse).collect();
        let members = envelopes
            .iter()
            .zip(&typical[block.clone()])
            .filter(|&(_, &typical)| typical);
        let pattern = pattern(members.flat_map(|(envelope, _)| envelope).collect());
        for (beat, envelope) in block.clone().zip(&envelopes) {
            if let Some(envelope) = envelope {
                contrast_db[beat] = 20.0 * envelope.contrast.log10();
                quality[beat] += fade(&block, beat) * envelope.quality(&pattern);
            }
            shares[beat] += fade(&block, beat);
        }
    }
    quality
        .iter_mut()
        .zip(shares)
        .for_each(|(quality, share)| *quality /= share);
    Scores {
        contrast_db,
        quality,
    }
}

/// A beat's coarse, compressed amplitude.
struct CoarseEnvelope {
    levels: Vec<f64>,
    contrast: f64,
}

impl CoarseEnvelope {
    fn of(compressed: &[f64]) -> Self {
        let levels: Vec<f64> = compressed
            .chunks_exact(POOL)
            .map(|pool| (dot(pool, pool) / POOL as f64).sqrt())
            .collect();
        let mut ordered = levels.clone();
        let ratio = quantile_in_place(&mut ordered, 0.95) / quantile_in_place(&mut ordered, 0.2);
        Self {
            levels,
            contrast: (ratio * ratio).min(1e4),
        }
    }

    fn quality(&self, pattern: &[f64]) -> f64 {
        if pattern.is_empty() {
            return 0.0;
        }
        let correlation = (1.0 - unexplained_share(&self.levels, pattern)).max(0.0);
        let clarity = correlation * (self.contrast - 1.0).max(0.0);
        clarity / (clarity + NOISE_CONTRAST)
    }
}

/// The median envelope. Beats as featureless as noise are left out when others are not.
fn pattern(mut members: Vec<&CoarseEnvelope>) -> Vec<f64> {
    let clear = quantile(members.iter().map(|envelope| envelope.contrast), 0.85);
    members.retain(|envelope| envelope.contrast >= (0.6 * clear).min(1.5 * NOISE_CONTRAST));
    let len = members.first().map_or(0, |envelope| envelope.levels.len());
    (0..len)
        .map(|i| quantile(members.iter().map(|envelope| envelope.levels[i]), 0.5))
        .collect()
}
