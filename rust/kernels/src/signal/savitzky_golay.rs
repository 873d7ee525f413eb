//! Smoothing by local polynomials.

use crate::signal::gaps::finite_runs;
use crate::simd::{add_correlation, dot, vectorised};

/// Each sample replaced by the least-squares polynomial of degree `order` through the `frame`
/// samples around it. `frame` must be odd and above `order`.
///
/// The ends of a finite run follow the polynomial of its first and last frame. Gaps, and runs
/// shorter than a frame, are NaN.
pub fn savitzky_golay(x: &[f64], frame: usize, order: usize) -> Vec<f64> {
    let (taps, half) = (projection(frame, order), frame / 2);
    let mut out = vec![f64::NAN; x.len()];
    for run in finite_runs(x).into_iter().filter(|run| run.len() >= frame) {
        let (x, out) = (&x[run.clone()], &mut out[run]);
        let last = x.len() - frame;
        let inner = &mut out[half..=last + half];
        inner.fill(0.0);
        vectorised(
            #[inline(always)]
            || add_correlation(x, &taps[half], inner),
        );
        for (early, late) in (0..half).zip(half + 1..frame) {
            out[early] = dot(x, &taps[early]);
            out[last + late] = dot(&x[last..], &taps[late]);
        }
    }
    out
}

/// Row `i` holds the weights that give the fitted polynomial at place `i` of the frame.
fn projection(frame: usize, order: usize) -> Vec<Vec<f64>> {
    let basis = orthonormal_polynomials(frame, order);
    let weight = |i: usize, j: usize| basis.iter().map(|p| p[i] * p[j]).sum();
    (0..frame)
        .map(|i| (0..frame).map(|j| weight(i, j)).collect())
        .collect()
}

fn orthonormal_polynomials(frame: usize, order: usize) -> Vec<Vec<f64>> {
    let mut basis = vec![vec![(frame as f64).sqrt().recip(); frame]];
    for degree in 0..order {
        let places = (0..frame).map(|i| i as f64 - (frame / 2) as f64);
        let mut next: Vec<f64> = places.zip(&basis[degree]).map(|(t, p)| t * p).collect();
        for lower in &basis {
            let shared = dot(&next, lower);
            for (value, p) in next.iter_mut().zip(lower) {
                *value -= shared * p;
            }
        }
        let norm = dot(&next, &next).sqrt();
        basis.push(next.iter().map(|value| value / norm).collect());
    }
    basis
}
