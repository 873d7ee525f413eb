//! Paiva's amplitude contour: the rectified sound, smoothed by half a Hann window.

use std::f64::consts::TAU;

use crate::signal::gaps::finite_runs;
use crate::simd::vectorised;

/// Outputs between restarts of the running sums, which bounds their rounding error.
const BLOCK: usize = 512;

/// Each output is a weighted mean of `|x|` over `taps` samples (at least 2): heaviest at its own
/// sample, and falling to zero ahead of it. NaN where those samples hold a gap or leave `x`.
///
/// The window is a constant plus a cosine, so three running sums replace the convolution and the
/// cost does not grow with `taps`.
pub fn half_hann_contour(x: &[f64], taps: usize) -> Vec<f64> {
    let mut out = Vec::with_capacity(x.len());
    if taps <= x.len() {
        let mut smoother = Smoother::new(taps);
        for start in (0..=x.len() - taps).step_by(smoother.block) {
            let block = &x[start..x.len().min(start + smoother.block + taps - 1)];
            if smoother.accumulate(block).is_finite() {
                smoother.write(start, block.len(), &mut out);
                continue;
            }
            for run in finite_runs(block)
                .into_iter()
                .filter(|run| run.len() >= taps)
            {
                smoother.accumulate(&block[run.clone()]);
                smoother.write(start + run.start, run.len(), &mut out);
            }
        }
    }
    out.resize(x.len(), f64::NAN);
    out
}

struct Smoother {
    taps: usize,
    block: usize,
    scale: f64,
    cos: Vec<f64>,
    sin: Vec<f64>,
    /// Running sums of `|x|`, `|x|·cos` and `|x|·sin`, each from zero.
    sums: [Vec<f64>; 3],
}

impl Smoother {
    fn new(taps: usize) -> Self {
        let block = BLOCK.max(taps);
        let step = TAU / (2 * taps - 1) as f64;
        let (sin, cos): (Vec<f64>, Vec<f64>) = (0..block + taps)
            .map(|at| (step * at as f64).sin_cos())
            .unzip();
        let scale = 1.0 / cos[..taps].iter().map(|cos| 1.0 - cos).sum::<f64>();
        let sums = std::array::from_fn(|_| vec![0.0; block + taps]);
        Self {
            taps,
            block,
            scale,
            cos,
            sin,
            sums,
        }
    }

    /// Fills the running sums, and gives the sum of `|x|`.
    fn accumulate(&mut self, x: &[f64]) -> f64 {
        let [plain, by_cos, by_sin] = &mut self.sums;
        let sums = plain[1..]
            .iter_mut()
            .zip(&mut by_cos[1..])
            .zip(&mut by_sin[1..]);
        let terms = x.iter().zip(&self.cos).zip(&self.sin);
        let mut totals = [0.0; 3];
        for (((value, cos), sin), ((plain, by_cos), by_sin)) in terms.zip(sums) {
            let size = value.abs();
            totals = [
                totals[0] + size,
                totals[1] + size * cos,
                totals[2] + size * sin,
            ];
            [*plain, *by_cos, *by_sin] = totals;
        }
        totals[0]
    }

    /// Appends, from place `start`, the contour of the `len` samples that were accumulated.
    fn write(&self, start: usize, len: usize, out: &mut Vec<f64>) {
        let (taps, scale, count) = (self.taps, self.scale, len + 1 - self.taps);
        out.resize(start, f64::NAN);
        vectorised(
            #[inline(always)]
            || {
                let [plain, by_cos, by_sin] = self.sums.each_ref().map(|sum| {
                    sum[taps..][..count]
                        .iter()
                        .zip(sum)
                        .map(|(after, before)| after - before)
                });
                let turn = self.cos[taps - 1..].iter().zip(&self.sin[taps - 1..]);
                let terms = plain.zip(by_cos).zip(by_sin).zip(turn);
                out.extend(terms.map(|(((plain, by_cos), by_sin), (cos, sin))| {
                    let mean = scale * (plain - cos * by_cos - sin * by_sin);
                    if mean < 0.0 { 0.0 } else { mean }
                }));
            },
        );
    }
}
