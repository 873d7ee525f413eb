//! Whether an axis repeats itself from beat to beat, as a heart does and noise does not.

use super::window;
use crate::simd::{dot, vectorised};

/// Each beat's correlation with the mean shape of up to `reach` beats on either side.
///
/// A beat is the `length` samples from its fractional position in `q`. One that holds a gap
/// gets NaN; one that is flat, or has no neighbour, gets 0. Neither shapes the others' mean.
pub fn beat_correlations(x: &[f64], q: &[f64], length: usize, reach: usize) -> Vec<f64> {
    let mut correlation = vec![f64::NAN; q.len()];
    let mut shapes = Vec::new();
    for (beat, &q) in q.iter().enumerate() {
        if let Some(range) = window(x, q, &(0..length)) {
            correlation[beat] = 0.0;
            shapes.extend(Shape::of(beat, &x[range]));
        }
    }
    let mut others = vec![0.0; length.min(x.len())];
    for (index, own) in shapes.iter().enumerate() {
        let before = &shapes[index.saturating_sub(reach)..index];
        let neighbours = before.iter().chain(shapes[index + 1..].iter().take(reach));
        correlation[own.beat] = vectorised(
            #[inline(always)]
            || own.correlation(neighbours, &mut others),
        );
    }
    correlation
}

/// A beat's samples, with what brings them to a mean of zero and a norm of one.
struct Shape<'a> {
    beat: usize,
    samples: &'a [f64],
    mean: f64,
    gain: f64,
}

impl<'a> Shape<'a> {
    fn of(beat: usize, samples: &'a [f64]) -> Option<Self> {
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        let energy: f64 = samples.iter().map(|v| (v - mean).powi(2)).sum();
        let varies = samples.windows(2).any(|pair| pair[0] != pair[1]);
        (varies && energy.is_normal()).then(|| Self {
            beat,
            samples,
            mean,
            gain: energy.sqrt().recip(),
        })
    }

    #[inline(always)]
    fn correlation(&self, neighbours: impl Iterator<Item = &'a Self>, sum: &mut [f64]) -> f64 {
        sum.fill(0.0);
        for shape in neighbours {
            for (total, value) in sum.iter_mut().zip(shape.samples) {
                *total += (value - shape.mean) * shape.gain;
            }
        }
        let correlation = dot(self.samples, sum) * self.gain / dot(sum, sum).sqrt();
        if correlation.is_finite() {
            correlation.clamp(-1.0, 1.0)
        } else {
            0.0
        }
    }
}
