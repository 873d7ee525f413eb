//! What its neighbours tell of a peak, before any shape is known.

use super::numeric::around;
use super::strength::Peak;

/// The peaks of steady noise, of any colour, stand about 2.1 times above its quiet stretches.
pub const NEUTRAL_CONTRAST: f64 = 2.7;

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

/// Which of the peaks lie outside noise; all of them, if too few do.
pub fn outside_noise(peaks: &[Peak]) -> Vec<usize> {
    let is_clear = stand_out(peaks);
    let are_few = is_clear.iter().filter(|&&clear| clear).count() < 5;
    (0..peaks.len())
        .filter(|&peak| is_clear[peak] || are_few)
        .collect()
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
