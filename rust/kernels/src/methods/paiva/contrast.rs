//! Paiva's signal contrast: the mean of a window's highest samples less that of its lowest.

use std::hint::black_box;

use super::window_at;
use crate::signal::gaps::all_finite;
use crate::simd::vectorised;

const LANES: usize = 16;
/// Adding this leaves a small number, rounded, in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// Keys run from `-TOP` to `TOP`.
const TOP: i16 = i16::MAX;
const MOST_GUESSES: usize = 20;

/// The contrast of the `len` samples (under 65,536) from each start, between the `count` highest and lowest
/// (1 to `len`). NaN for a window that holds a gap or leaves `x`.
pub fn contrasts(x: &[f64], starts: &[f64], len: usize, count: usize) -> Vec<f64> {
    let mut out = vec![f64::NAN; starts.len()];
    let mut keys = Vec::new();
    vectorised(
        #[inline(always)]
        || {
            for (contrast, &start) in out.iter_mut().zip(starts) {
                if let Some(window) = window_at(x, start, len) {
                    let spread = match spread_by_thresholds(window, count, &mut keys) {
                        Some(spread) => spread,
                        None => spread_by_partition(window, count),
                    };
                    *contrast = spread / count as f64;
                }
            }
        },
    );
    out
}

/// Selects by searching for the two levels that cut off exactly `count` samples, since counting
/// vectorises and partitioning does not. Gives up when a tie straddles a cut.
///
/// The search is on 16-bit keys. Rounding keeps their order, so the selection is still exact.
#[inline(always)]
fn spread_by_thresholds(window: &[f64], count: usize, keys: &mut Vec<i16>) -> Option<f64> {
    let (least, most) = extent(window);
    let scale = 2.0 * f64::from(TOP) / (most - least);
    if !scale.is_normal() {
        return None;
    }
    keys.resize(window.len().next_multiple_of(4 * LANES), i16::MIN);
    for (key, &value) in keys.iter_mut().zip(window) {
        *key = ((value - least) * scale + (ROUNDER - f64::from(TOP))).to_bits() as i16;
    }
    let len = window.len();
    let mut cuts = [Cut::new(count, len), Cut::new(len - count, len)];
    for _ in 0..MOST_GUESSES {
        let levels = [cuts[0].level as i16, cuts[1].level as i16];
        let above = [count_above(keys, levels[0]), count_above(keys, levels[1])];
        if cuts[0].settle(above[0]) & cuts[1].settle(above[1]) {
            return Some(sum_outside(window, keys, levels));
        }
    }
    None
}

/// A search by false position for the level that has `wanted` samples above it.
struct Cut {
    wanted: f32,
    level: f32,
    /// A level that is too low and one that is too high, each with its excess of samples above.
    ends: [(f32, f32); 2],
    last_moved: usize,
}

impl Cut {
    #[inline(always)]
    fn new(wanted: usize, len: usize) -> Self {
        let wanted = wanted as f32;
        let ends = [
            (-f32::from(TOP), len as f32 - wanted),
            (f32::from(TOP), -wanted),
        ];
        Self {
            wanted,
            level: crossing(ends),
            ends,
            last_moved: 2,
        }
    }

    /// Whether the level is right; if not, moves it.
    #[inline(always)]
    fn settle(&mut self, above: u16) -> bool {
        let excess = f32::from(above) - self.wanted;
        let moved = usize::from(excess < 0.0);
        // Halving the weight of an end that stays put keeps the search from crawling.
        self.ends[1 - moved].1 *= [1.0, 0.5][usize::from(moved == self.last_moved)];
        self.ends[moved] = (self.level, excess);
        self.last_moved = moved;
        self.level = crossing(self.ends);
        excess == 0.0
    }
}

#[inline(always)]
fn crossing([(low, surplus), (high, deficit)]: [(f32, f32); 2]) -> f32 {
    low + (high - low) * (surplus / (surplus - deficit))
}

#[inline(always)]
fn extent(window: &[f64]) -> (f64, f64) {
    let (blocks, rest) = window.as_chunks::<LANES>();
    let (mut least, mut most) = ([window[0]; LANES], [window[0]; LANES]);
    for block in blocks {
        for lane in 0..LANES {
            least[lane] = if least[lane] < block[lane] {
                least[lane]
            } else {
                block[lane]
            };
            most[lane] = if most[lane] > block[lane] {
                most[lane]
            } else {
                block[lane]
            };
        }
    }
    let (least, most) = black_box((least, most));
    (
        least
            .iter()
            .chain(rest)
            .fold(window[0], |a, &b| if a < b { a } else { b }),
        most.iter()
            .chain(rest)
            .fold(window[0], |a, &b| if a > b { a } else { b }),
    )
}

#[inline(always)]
fn count_above(keys: &[i16], level: i16) -> u16 {
    keys.iter().map(|&key| u16::from(key > level)).sum()
}

/// The sum of the samples above the upper level, less the sum of those not above the lower.
/// Every sample is multiplied in, so a gap makes it NaN.
#[inline(always)]
fn sum_outside(window: &[f64], keys: &mut [i16], [upper, lower]: [i16; 2]) -> f64 {
    let signs = &mut keys[..window.len()];
    for key in signs.iter_mut() {
        *key = i16::from(*key > upper) - i16::from(*key <= lower);
    }
    let ((blocks, rest), (block_signs, rest_signs)) =
        (window.as_chunks::<LANES>(), signs.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (block, signs) in blocks.iter().zip(block_signs) {
        for lane in 0..LANES {
            sums[lane] += block[lane] * f64::from(signs[lane]);
        }
    }
    let rest = rest
        .iter()
        .zip(rest_signs)
        .map(|(value, &sign)| value * f64::from(sign));
    black_box(sums).into_iter().chain(rest).sum()
}

fn spread_by_partition(window: &[f64], count: usize) -> f64 {
    if !all_finite(window) {
        return f64::NAN;
    }
    let mut values = window.to_vec();
    values.select_nth_unstable_by(count - 1, f64::total_cmp);
    let lowest: f64 = values[..count].iter().sum();
    values.select_nth_unstable_by(window.len() - count, f64::total_cmp);
    values[window.len() - count..].iter().sum::<f64>() - lowest
}
