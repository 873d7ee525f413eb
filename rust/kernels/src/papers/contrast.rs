//! Paiva's signal contrast: the mean of a window's highest samples less that of its lowest.

use super::whole_window;
use crate::simd::vectorised;

const LANES: usize = 16;
const MOST_GUESSES: usize = 24;

/// The contrast of the `len` samples from each start, between the `count` highest and lowest
/// (1 to `len`). NaN for a window that holds a gap or leaves `x`.
pub fn contrasts(x: &[f64], starts: &[f64], len: usize, count: usize) -> Vec<f64> {
    let mut out = vec![f64::NAN; starts.len()];
    let mut keys = Vec::new();
    vectorised(
        #[inline(always)]
        || {
            for (contrast, &start) in out.iter_mut().zip(starts) {
                if let Some(window) = whole_window(x, start, len) {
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
/// The search is on `f32` keys. Rounding keeps their order, so the selection is still exact.
#[inline(always)]
fn spread_by_thresholds(window: &[f64], count: usize, keys: &mut Vec<[f32; LANES]>) -> Option<f64> {
    keys.resize(window.len().div_ceil(LANES), [f32::NAN; LANES]);
    for (key, &value) in keys.as_flattened_mut().iter_mut().zip(window) {
        *key = value as f32;
    }
    let (least, most) = extent(keys);
    let mut cuts =
        [count, window.len() - count].map(|above| Cut::new(least, most, above, window.len()));
    for _ in 0..MOST_GUESSES {
        let levels = [cuts[0].level, cuts[1].level];
        let above = count_above(keys.as_flattened(), levels);
        if cuts[0].settle(above[0]) & cuts[1].settle(above[1]) {
            return Some(sum_outside(window, levels));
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
    fn new(least: f32, most: f32, wanted: usize, len: usize) -> Self {
        let wanted = wanted as f32;
        let ends = [(least, len as f32 - wanted), (most, -wanted)];
        Self {
            wanted,
            level: crossing(ends),
            ends,
            last_moved: 2,
        }
    }

    /// Whether the level is right; if not, moves it.
    #[inline(always)]
    fn settle(&mut self, above: u32) -> bool {
        let excess = above as f32 - self.wanted;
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
fn extent(keys: &[[f32; LANES]]) -> (f32, f32) {
    let keys = keys.as_flattened().iter();
    keys.fold((f32::INFINITY, f32::NEG_INFINITY), |(least, most), &key| {
        (least.min(key), most.max(key))
    })
}

#[inline(always)]
fn count_above(keys: &[f32], [upper, lower]: [f32; 2]) -> [u32; 2] {
    keys.iter().fold([0, 0], |[first, second], &key| {
        [
            first + u32::from(key > upper),
            second + u32::from(key > lower),
        ]
    })
}

/// The sum of the samples above the upper level, less the sum of those not above the lower.
#[inline(always)]
fn sum_outside(window: &[f64], [upper, lower]: [f32; 2]) -> f64 {
    let signed = |value: f64| {
        let high = if value as f32 > upper { value } else { 0.0 };
        high - if value as f32 > lower { 0.0 } else { value }
    };
    let (blocks, rest) = window.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for block in blocks {
        for lane in 0..LANES {
            sums[lane] += signed(block[lane]);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&value| signed(value)).sum::<f64>()
}

fn spread_by_partition(window: &[f64], count: usize) -> f64 {
    let mut values = window.to_vec();
    values.select_nth_unstable_by(count - 1, f64::total_cmp);
    let lowest: f64 = values[..count].iter().sum();
    values.select_nth_unstable_by(window.len() - count, f64::total_cmp);
    values[window.len() - count..].iter().sum::<f64>() - lowest
}
