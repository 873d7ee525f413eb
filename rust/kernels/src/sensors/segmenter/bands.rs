//! The loudness of eight frequency bands, frame by frame.

use super::BANDS;
use crate::signal::design::band_pass;
use crate::simd::vectorised;
use crate::stats::quantile;

/// One value for each band.
pub type Frame = [f32; BANDS];

/// The edges of the bands, as shares of the sampling rate.
const EDGES: [f64; BANDS + 1] = [0.014, 0.024, 0.038, 0.058, 0.088, 0.132, 0.2, 0.29, 0.41];
const ORDER: usize = 3;
/// Far below any signal, and enough to keep a flat line out of subnormal numbers.
const TINY: f32 = 1e-12;
/// Frames on each side that set a band's usual level.
const REACH: usize = 125;
/// The quietest energy that counts, as a share of the band's mean.
const FLOOR: f32 = 1e-4;

/// A band-pass filter for each band, one in each vector lane.
struct Bank {
    sections: [[Frame; 3]; ORDER],
    states: [[Frame; 2]; ORDER],
}

impl Bank {
    fn new() -> Self {
        let mut sections = [[[0.0; BANDS]; 3]; ORDER];
        for band in 0..BANDS {
            let design = band_pass(ORDER, EDGES[band], EDGES[band + 1]);
            for (lanes, [gain, _, _, a1, a2]) in sections.iter_mut().zip(design) {
                for (lane, term) in lanes.iter_mut().zip([gain, a1, a2]) {
                    lane[band] = term as f32;
                }
            }
        }
        let states = [[[0.0; BANDS]; 2]; ORDER];
        Self { sections, states }
    }

    #[inline(always)]
    fn step(&mut self, sample: f32) -> Frame {
        let mut passed = [sample; BANDS];
        for ([gain, a1, a2], [near, far]) in self.sections.iter().zip(&mut self.states) {
            for band in 0..BANDS {
                let input = gain[band] * passed[band];
                passed[band] = input + near[band];
                near[band] = far[band] - a1[band] * passed[band];
                far[band] = (TINY - input) - a2[band] * passed[band];
            }
        }
        passed
    }
}

/// The change from one sample to the next; 0 across a gap and for mere rounding.
#[inline(always)]
fn change(from: f64, to: f64) -> f64 {
    let step = to - from;
    if step.abs() > 1e-13 * to.abs() && step.abs() < f64::INFINITY {
        step
    } else {
        0.0
    }
}

/// The slope of `x` in units of its louder stretches, so that any gain and offset fit in 32 bits.
#[inline(always)]
fn slopes(x: &[f64]) -> Vec<f32> {
    let sizes = x.windows(2).map(|pair| change(pair[0], pair[1]).abs());
    let some = sizes.clone().step_by(x.len() / 256 + 1);
    let usual = quantile(some.filter(|&size| size > 0.0), 0.97);
    let usual = if usual > 0.0 {
        usual
    } else {
        sizes.fold(0.0, f64::max)
    };
    let gain = 1.0 / usual.max(f64::MIN_POSITIVE);
    let mut out = vec![0.0; x.len()];
    for ((slope, &from), &to) in out.iter_mut().skip(1).zip(x).zip(&x[x.len().min(1)..]) {
        *slope = (change(from, to) * gain).clamp(-1e12, 1e12) as f32;
    }
    out
}

/// The energy in each band around every `hop`th sample (`hop` positive); NaN in gaps.
///
/// Each frame weighs the samples within `hop` of it by a triangle. The unit is arbitrary.
pub fn band_energies(x: &[f64], hop: usize) -> Vec<Frame> {
    let mut frames = vec![[0.0; BANDS]; x.len() / hop];
    vectorised(
        #[inline(always)]
        || {
            let (mut bank, slopes) = (Bank::new(), slopes(x));
            let mut rising = [0.0; BANDS];
            for (frame, block) in frames.iter_mut().zip(slopes.chunks_exact(hop)) {
                let (mut sum, mut sum_of_sums) = ([0.0f32; BANDS], [0.0f32; BANDS]);
                for &slope in block {
                    let passed = bank.step(slope);
                    for band in 0..BANDS {
                        let size = passed[band].abs() + TINY;
                        sum[band] += size * size;
                        sum_of_sums[band] += sum[band];
                    }
                }
                for band in 0..BANDS {
                    let falling = sum_of_sums[band] / hop as f32;
                    frame[band] = rising[band] + falling;
                    rising[band] = (sum[band] - falling).max(0.0);
                }
            }
            for (frame, block) in frames.iter_mut().zip(x.chunks_exact(hop)) {
                if !block.iter().fold(true, |all, v| all & v.is_finite()) {
                    *frame = [f32::NAN; BANDS];
                }
            }
        },
    );
    frames
}

/// The mean of the frames that are not gaps, in the blocks around each block of frames.
#[inline(always)]
fn block_means(frames: &[Frame]) -> Vec<Frame> {
    let total = |block: &[Frame]| {
        let heard = block.iter().filter(|frame| !frame[0].is_nan());
        heard.fold(([0.0; BANDS], 0.0), |sum, frame| add(sum, &(*frame, 1.0)))
    };
    let totals: Vec<(Frame, f32)> = frames.chunks(BLOCK).map(total).collect();
    let mean = |at: usize| {
        let near =
            &totals[at.saturating_sub(REACH / BLOCK)..totals.len().min(at + REACH / BLOCK + 1)];
        let (sum, count) = near.iter().fold(([0.0; BANDS], 0.0), add);
        sum.map(|band| band / count)
    };
    (0..totals.len()).map(mean).collect()
}

/// Frames that share one usual level.
const BLOCK: usize = 5;

#[inline(always)]
fn add((sum, count): (Frame, f32), (more, more_count): &(Frame, f32)) -> (Frame, f32) {
    (
        std::array::from_fn(|band| sum[band] + more[band]),
        count + more_count,
    )
}

/// Each band's log amplitude above its own mean in the five seconds around; NaN in gaps.
///
/// A device's gain and frequency response cancel.
pub fn relative_levels(energies: &[Frame]) -> Vec<Frame> {
    let mut levels = energies.to_vec();
    vectorised(
        #[inline(always)]
        || {
            for (block, mean) in levels.chunks_mut(BLOCK).zip(block_means(energies)) {
                for frame in block {
                    *frame =
                        std::array::from_fn(|b| 0.5 * (frame[b] + FLOOR * mean[b] + TINY).ln());
                }
            }
            let means = block_means(&levels);
            for (block, mean) in levels.chunks_mut(BLOCK).zip(means) {
                for frame in block {
                    *frame = std::array::from_fn(|band| frame[band] - mean[band]);
                }
            }
        },
    );
    levels
}
