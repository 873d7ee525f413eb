//! Blocks of neighbouring beats, so that the average moves with the heart.

use std::ops::Range;

/// About how many beats a block has to itself, unless its sensor needs more.
pub const USUAL_BEATS: usize = 32;
/// How many more it borrows from each neighbour.
const MARGIN: usize = 4;

/// Overlapping ranges that cover `count` beats, with about `size` (positive) to each.
pub fn blocks(count: usize, size: usize) -> Vec<Range<usize>> {
    let number = ((count + size / 2) / size).max(1).min(count);
    let edge = |index: usize| index * count / number;
    (0..number)
        .map(|i| edge(i).saturating_sub(MARGIN)..(edge(i + 1) + MARGIN).min(count))
        .collect()
}

/// A beat's share in a block's result, which fades out across the overlap with the next.
pub fn fade(block: &Range<usize>, beat: usize) -> f64 {
    (beat - block.start + 1).min(block.end - beat) as f64
}
