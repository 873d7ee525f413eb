//! The prominence of every peak and valley of a waveform, beat by beat.

use super::window_at;
use crate::signal::gaps::all_finite;
use crate::simd::vectorised;

/// A row of `len` values for each start: the prominence within that window at each peak or
/// valley, and zero elsewhere. A window that holds a gap or leaves `x` gives a row of NaN.
///
/// A peak's prominence is how far the waveform must fall, on the side where that is less, before
/// it rises higher or the window ends. Of two equal peaks, only one counts as the higher.
pub fn prominences(x: &[f64], starts: &[f64], len: usize) -> Vec<f64> {
    let mut out = Vec::with_capacity(starts.len() * len);
    let mut open = Vec::new();
    vectorised(
        #[inline(always)]
        || {
            for &start in starts {
                let window = window_at(x, start, len).filter(|window| all_finite(window));
                let done = out.len();
                out.resize(done + len, if window.is_some() { 0.0 } else { f64::NAN });
                if let Some(window) = window.filter(|window| window.len() > 2) {
                    pair_turns(window, &mut open, &mut out[done..]);
                }
            }
        },
    );
    out
}

/// A sample's place and value.
type Turn = (usize, f64);

/// One pass, as in rainflow counting: a range that is no larger than the ranges on both sides of
/// it is the prominence of both its ends, and can be taken out.
#[inline(always)]
fn pair_turns(window: &[f64], open: &mut Vec<Turn>, row: &mut [f64]) {
    open.clear();
    open.push((0, window[0]));
    let mut was_rising = u64::from(window[1] > window[0]);
    for first in (0..window.len() - 1).step_by(64) {
        let steps = (window.len() - 1 - first).min(64);
        let rising = rising_bits(&window[first..=first + steps]);
        let mut turns = (rising ^ (rising << 1 | was_rising)) & (u64::MAX >> (64 - steps));
        was_rising = rising >> 63;
        while turns != 0 {
            let at = first + turns.trailing_zeros() as usize;
            close_ranges((at, window[at]), open, row);
            turns &= turns - 1;
        }
    }
    close_ranges((window.len() - 1, window[window.len() - 1]), open, row);
    for turns in open.windows(3) {
        row[turns[1].0] = range(turns[0], turns[1]).min(range(turns[1], turns[2]));
    }
}

#[inline(always)]
fn rising_bits(samples: &[f64]) -> u64 {
    let steps = samples.iter().zip(&samples[1..]).enumerate();
    steps.fold(0, |bits, (at, (from, to))| {
        bits | u64::from(to > from) << at
    })
}

#[inline(always)]
fn close_ranges(next: Turn, open: &mut Vec<Turn>, row: &mut [f64]) {
    while let [.., before, from, to] = open[..] {
        let inner = range(from, to);
        if inner > range(before, from).min(range(to, next)) {
            break;
        }
        (row[from.0], row[to.0]) = (inner, inner);
        open.truncate(open.len() - 2);
    }
    open.push(next);
}

#[inline(always)]
fn range(from: Turn, to: Turn) -> f64 {
    (to.1 - from.1).abs()
}
