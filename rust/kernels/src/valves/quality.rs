//! How well each beat repeats its neighbours and stands above the noise, whatever the gain.

use super::blocks::{cycle, fade};

use super::follow::unexplained_share;
use super::steady::steady_blocks;
use super::windows::{Channel, Curve, Window, systole};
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
    for (block, stacks) in steady_blocks(count, |block| vec![channel.amplitudes(onsets_s, block)]) {
        let span = systole(cycle(&onsets_s[block.clone()]));
        let outline = |window: &Option<Window>| Some(Outline::of(&window.as_ref()?[span.clone()]));
        let outlines: Vec<_> = stacks[0].windows.iter().map(outline).collect();
        let members = outlines
            .iter()
            .zip(&typical[block.clone()])
            .filter(|&(_, &typical)| typical);
        let pattern = pattern(members.flat_map(|(outline, _)| outline).collect());
        for (beat, outline) in block.clone().zip(&outlines) {
            if let Some(outline) = outline {
                contrast_db[beat] = 20.0 * outline.contrast.log10();
                quality[beat] += fade(&block, beat) * outline.quality(&pattern);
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
struct Outline {
    levels: Vec<f64>,
    contrast: f64,
}

impl Outline {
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
        let likeness = (1.0 - unexplained_share(&self.levels, pattern)).max(0.0);
        let clarity = likeness * (self.contrast - 1.0).max(0.0);
        clarity / (clarity + NOISE_CONTRAST)
    }
}

/// The median outline. Beats as featureless as noise are left out when others are not.
fn pattern(mut members: Vec<&Outline>) -> Vec<f64> {
    let clear = quantile(members.iter().map(|outline| outline.contrast), 0.85);
    members.retain(|outline| outline.contrast >= (0.6 * clear).min(1.5 * NOISE_CONTRAST));
    let len = members.first().map_or(0, |outline| outline.levels.len());
    (0..len)
        .map(|i| quantile(members.iter().map(|outline| outline.levels[i]), 0.5))
        .collect()
}
