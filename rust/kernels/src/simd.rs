//! Run-time choice of vector instructions, and the small loops that gain most from it.
//!
//! The loops fix their own order of summation, so every path gives the same bits.

use std::sync::LazyLock;

use pulp::Arch;

static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("SYSTOLIA_SIMD").as_deref() {
    Ok("off") => Arch::Scalar,
    _ => Arch::new(),
});

/// Whether the portable path is in use, by `SYSTOLIA_SIMD=off` or for want of a better one.
pub fn is_portable() -> bool {
    matches!(*ARCH, Arch::Scalar)
}

/// Runs `work` compiled for the widest instructions this processor has.
///
/// Only inlined code gains: mark the closure, and what it calls, `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    ARCH.dispatch(work)
}

/// The sum of products over the length that both slices share.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let shared = a.len().min(b.len());
    let (a_blocks, a_rest) = a[..shared].as_chunks::<8>();
    let (b_blocks, b_rest) = b[..shared].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

/// Adds `Σ taps[k] · x[i + k]` to each `out[i]`. `x` must reach as far as that reads.
#[inline(always)]
pub fn add_correlation(x: &[f64], taps: &[f64], out: &mut [f64]) {
    const BLOCK: usize = 32;
    let (blocks, rest) = out.as_chunks_mut::<BLOCK>();
    for (index, block) in blocks.iter_mut().enumerate() {
        let mut sums = *block;
        for (window, tap) in x[index * BLOCK..].windows(BLOCK).zip(taps) {
            for lane in 0..BLOCK {
                sums[lane] += tap * window[lane];
            }
        }
        *block = sums;
    }
    for (offset, sum) in rest.iter_mut().enumerate() {
        *sum += dot(&x[blocks.len() * BLOCK + offset..], taps);
    }
}
