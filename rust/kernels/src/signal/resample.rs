//! Change of sampling rate by a windowed sinc, for any ratio.

use std::f64::consts::PI;

use crate::simd::{add_correlation, dot, vectorised};

/// Samples of the slower rate that the sinc reaches on each side.
const REACH: f64 = 8.0;
/// The half-amplitude frequency, as a share of the slower rate.
const CUTOFF: f64 = 0.42;
/// Tabulated positions of the sinc for each sample of the slower rate.
const PHASES: f64 = 128.0;

/// How many samples `resample` returns.
pub fn resampled_len(len: usize, step: f64) -> usize {
    match len {
        0 => 0,
        _ => ((len - 1) as f64 / step + 1e-9) as usize + 1,
    }
}

/// The band-limited value of `x` at every multiple of `step` (old rate over new, positive).
///
/// The first sample keeps its time. The ends are continued by their last values, and a gap
/// grows by the sinc's reach.
pub fn resample(x: &[f64], step: f64) -> Vec<f64> {
    if step == 1.0 || x.is_empty() {
        return x.to_vec();
    }
    let mut out = vec![0.0; resampled_len(x.len(), step)];
    if step.fract() == 0.0 && step <= 16.0 {
        decimate(x, step as usize, &mut out);
    } else {
        interpolate(x, step, &mut out);
    }
    out
}

/// The weights of the samples from `-reach` to `reach + 1` around a point `fraction` past zero.
fn taps(width: f64, reach: usize, fraction: f64) -> Vec<f64> {
    let weight = |index: usize| {
        let at = (index as f64 - reach as f64 - fraction) / width;
        if at.abs() >= REACH {
            return 0.0;
        }
        let (angle, cosine) = (2.0 * PI * CUTOFF * at, (PI * at / REACH).cos());
        let blackman = 0.34 + 0.5 * cosine + 0.16 * cosine * cosine;
        if at == 0.0 {
            blackman
        } else {
            blackman * angle.sin() / angle
        }
    };
    let weights: Vec<f64> = (0..2 * reach + 2).map(weight).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// Fills `out` with every `stride`th sample from `first` on, continuing the ends.
#[inline(always)]
fn gather(x: &[f64], first: isize, stride: usize, out: &mut [f64]) {
    if first >= 0 && first as usize + out.len() * stride <= x.len() {
        for (value, group) in out.iter_mut().zip(x[first as usize..].chunks_exact(stride)) {
            *value = group[0];
        }
    } else {
        for (i, value) in out.iter_mut().enumerate() {
            *value = x[(first + (i * stride) as isize).clamp(0, x.len() as isize - 1) as usize];
        }
    }
}

/// A whole ratio splits into one short filter for each phase, which vectorises across outputs.
fn decimate(x: &[f64], step: usize, out: &mut [f64]) {
    const BLOCK: usize = 512;
    let reach = REACH as usize * step;
    let whole = taps(step as f64, reach, 0.0);
    let phase_taps = |phase| {
        whole[phase..2 * reach]
            .iter()
            .step_by(step)
            .copied()
            .collect()
    };
    let phases: Vec<Vec<f64>> = (0..step).map(phase_taps).collect();
    let mut strand = [0.0; BLOCK + 2 * REACH as usize];
    vectorised(
        #[inline(always)]
        || {
            for (index, block) in out.chunks_mut(BLOCK).enumerate() {
                for (phase, taps) in phases.iter().enumerate() {
                    let first = (index * BLOCK * step + phase) as isize - reach as isize;
                    gather(x, first, step, &mut strand);
                    add_correlation(&strand, taps, block);
                }
            }
        },
    );
}

fn interpolate(x: &[f64], step: f64, out: &mut [f64]) {
    let width = step.max(1.0);
    let reach = (REACH * width).ceil() as usize - 1;
    let phases = (PHASES / width).ceil();
    let table: Vec<Vec<f64>> = (0..=phases as usize)
        .map(|p| taps(width, reach, p as f64 / phases))
        .collect();
    let mut edge = vec![0.0; 2 * reach + 2];
    vectorised(
        #[inline(always)]
        || {
            for (index, value) in out.iter_mut().enumerate() {
                let position = index as f64 * step;
                let first = position as isize - reach as isize;
                let window = if first >= 0 && first as usize + edge.len() <= x.len() {
                    &x[first as usize..][..edge.len()]
                } else {
                    gather(x, first, 1, &mut edge);
                    &edge[..]
                };
                let phase = (position - (position as usize) as f64) * phases;
                let row = (phase as usize).min(table.len() - 2);
                let beyond = phase - row as f64;
                *value = dot(window, &table[row]);
                if beyond > 0.0 {
                    *value += beyond * (dot(window, &table[row + 1]) - *value);
                }
            }
        },
    );
}
