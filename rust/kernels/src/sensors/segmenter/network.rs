//! A small one-dimensional U-Net: from band levels to the probability of each state.
//!
//! Five levels each halve the frame rate, so a frame is judged by about four seconds each way.
//! A layer's weights are a matrix of (taps × inputs) rows by outputs, then a row of biases.

use super::bands::Frame;
use super::{BANDS, STATES};
use crate::simd::vectorised;

const WIDTH: usize = 32;
const LEVELS: usize = 5;
/// The last layer gives two frames of `STATES` scores, each padded to a whole vector.
const SCORES: usize = 16;

/// How many weights the network takes.
pub const WEIGHTS: usize = (6 * BANDS + 1) * WIDTH
    + (LEVELS - 1) * (4 * WIDTH + 1) * WIDTH
    + 2 * (LEVELS - 1) * (3 * WIDTH + 1) * WIDTH
    + (WIDTH + 1) * SCORES;

/// The layers that have not been applied yet.
struct Layers<'a>(&'a [f32]);

impl Layers<'_> {
    /// Applies the next layer to windows of `span` values, `hop` apart and centred on each hop.
    #[inline(always)]
    fn convolve<const OUT: usize>(&mut self, x: &[f32], span: usize, hop: usize) -> Vec<f32> {
        let (layer, rest) = self.0.split_at((span + 1) * OUT);
        self.0 = rest;
        let (rows, bias) = layer.as_chunks::<OUT>().0.split_at(span);
        let margin = (span - hop) / 2;
        let mut padded = vec![0.0; x.len() + span + hop];
        padded[margin..][..x.len()].copy_from_slice(x);
        let count = x.len() / hop;
        let mut out = Vec::with_capacity((count + 1) * OUT);
        // Two outputs at a time share each load of the weights.
        for at in (0..count).step_by(2) {
            let (first, second) = (&padded[at * hop..], &padded[(at + 1) * hop..]);
            let (mut one, mut two) = (bias[0], bias[0]);
            for ((row, a), b) in rows.iter().zip(first).zip(second) {
                for lane in 0..OUT {
                    one[lane] += a * row[lane];
                    two[lane] += b * row[lane];
                }
            }
            out.extend_from_slice(&one);
            out.extend_from_slice(&two);
        }
        out.truncate(count * OUT);
        out
    }

    #[inline(always)]
    fn halve(&mut self, x: &[f32], taps: usize, inputs: usize) -> Vec<f32> {
        let mut out = self.convolve::<WIDTH>(x, taps * inputs, 2 * inputs);
        out.iter_mut().for_each(|value| *value = value.max(0.0));
        out
    }

    #[inline(always)]
    fn refine(&mut self, x: &mut [f32]) {
        let changes = self.convolve::<WIDTH>(x, 3 * WIDTH, WIDTH);
        for (value, change) in x.iter_mut().zip(changes) {
            *value += change.max(0.0);
        }
    }
}

#[inline(always)]
fn scores(levels: &[Frame], weights: &[f32; WEIGHTS]) -> Vec<f32> {
    let heard = |&level: &f32| if level.is_finite() { level } else { 0.0 };
    let mut input: Vec<f32> = levels.as_flattened().iter().map(heard).collect();
    input.resize(levels.len().next_multiple_of(1 << LEVELS) * BANDS, 0.0);

    let mut layers = Layers(weights);
    let mut current = layers.halve(&input, 6, BANDS);
    let mut finer = Vec::new();
    for _ in 1..LEVELS {
        let mut coarser = layers.halve(&current, 4, WIDTH);
        layers.refine(&mut coarser);
        finer.push(std::mem::replace(&mut current, coarser));
    }
    while let Some(mut fine) = finer.pop() {
        for (at, frame) in fine.chunks_exact_mut(WIDTH).enumerate() {
            for (value, context) in frame.iter_mut().zip(&current[at / 2 * WIDTH..]) {
                *value += context;
            }
        }
        layers.refine(&mut fine);
        current = fine;
    }
    layers.convolve::<SCORES>(&current, WIDTH, WIDTH)
}

/// The probability of each state in each frame; NaN in gaps.
pub fn state_probabilities(levels: &[Frame], weights: &[f32; WEIGHTS]) -> Vec<[f32; STATES]> {
    let scores = vectorised(
        #[inline(always)]
        || scores(levels, weights),
    );
    let softmax = |(frame, scores): (&Frame, &[f32])| {
        if frame[0].is_nan() {
            return [f32::NAN; STATES];
        }
        let top = scores[..STATES].iter().copied().fold(f32::MIN, f32::max);
        let odds: [f32; STATES] = std::array::from_fn(|state| (scores[state] - top).exp());
        let share = 1.0 / odds.iter().sum::<f32>();
        odds.map(|odd| odd * share)
    };
    levels
        .iter()
        .zip(scores.chunks_exact(SCORES / 2))
        .map(softmax)
        .collect()
}
