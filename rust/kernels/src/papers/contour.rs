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
        for run in finite_runs(x).into_iter().filter(|run| run.len() >= taps) {
            out.resize(run.start, f64::NAN);
            for start in (run.start..=run.end - taps).step_by(smoother.block) {
                let end = run.end.min(start + smoother.block + taps - 1);
                vectorised(
                    #[inline(always)]
                    || smoother.extend(&x[start..end], &mut out),
                );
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

    #[inline(always)]
    fn extend(&mut self, x: &[f64], out: &mut Vec<f64>) {
        let (len, taps) = (x.len(), self.taps);
        let (cos, sin) = (&self.cos[..len], &self.sin[..len]);
        let [plain, by_cos, by_sin] = self.sums.each_mut().map(|sum| &mut sum[1..][..len]);
        let mut totals = [0.0; 3];
        for at in 0..len {
            let size = x[at].abs();
            totals = [
                totals[0] + size,
                totals[1] + size * cos[at],
                totals[2] + size * sin[at],
            ];
            [plain[at], by_cos[at], by_sin[at]] = totals;
        }

        let count = len + 1 - taps;
        let before = self.sums.each_ref().map(|sum| &sum[..count]);
        let after = self.sums.each_ref().map(|sum| &sum[taps..][..count]);
        let (cos, sin) = (&cos[taps - 1..][..count], &sin[taps - 1..][..count]);
        let done = out.len();
        out.resize(done + count, 0.0);
        let fresh = &mut out[done..][..count];
        for at in 0..count {
            let within = |sum: usize| after[sum][at] - before[sum][at];
            let mean = self.scale * (within(0) - cos[at] * within(1) - sin[at] * within(2));
            fresh[at] = if mean < 0.0 { 0.0 } else { mean };
        }
    }
}
