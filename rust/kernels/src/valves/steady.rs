//! Blocks without a sudden step in timing, which would blur their average.

use std::ops::Range;

use super::blocks::blocks;
use super::curves::mean;
use super::windows::{ONSET, Stack, Window, steps};
use crate::simd::dot;

/// The opening of systole, where a step is sought.
const SPAN: Range<usize> = ONSET..ONSET + steps(256);
const FEWEST_BEATS: usize = 3;
/// Following copes with a smaller step by itself.
const SMALLEST_STEP: usize = steps(20);
const LARGEST_STEP: usize = steps(120);
/// The share of the beats' variance that a step must explain.
const LEAST_SHARE: f64 = 0.3;

/// The blocks of `count` beats with their channels' stacks, each cut in two at a step.
pub fn steady_blocks(
    count: usize,
    stacks_of: impl Fn(&Range<usize>) -> Vec<Stack>,
) -> impl Iterator<Item = (Range<usize>, Vec<Stack>)> {
    blocks(count).into_iter().flat_map(move |block| {
        let stacks = stacks_of(&block);
        let clearest = stacks
            .iter()
            .max_by(|a, b| a.total_weight().total_cmp(&b.total_weight()));
        match clearest.and_then(step_in).map(|beat| block.start + beat) {
            Some(step) => [block.start..step, step..block.end]
                .map(|part| (part.clone(), stacks_of(&part)))
                .into(),
            None => vec![(block, stacks)],
        }
    })
}

/// A beat's shape, whatever its level and gain.
fn shape(window: &Window) -> Option<Vec<f64>> {
    let level = mean(&window[SPAN]);
    let mut shape: Vec<f64> = window[SPAN].iter().map(|value| value - level).collect();
    let scale = 1.0 / dot(&shape, &shape).sqrt();
    shape.iter_mut().for_each(|value| *value *= scale);
    scale.is_normal().then_some(shape)
}

/// The first beat after the split that best parts the beats, if the parts are one shape moved.
fn step_in(stack: &Stack) -> Option<usize> {
    let shapes: Vec<(usize, Vec<f64>)> = stack
        .members()
        .filter_map(|(beat, window, _)| Some((beat, shape(window)?)))
        .collect();
    let count = shapes.len() as f64;
    let add = |sum: &mut [f64], shape: &[f64]| {
        sum.iter_mut()
            .zip(shape)
            .for_each(|(sum, value)| *sum += value)
    };
    let (mut total, mut early) = ([0.0; SPAN.end - SPAN.start], [0.0; SPAN.end - SPAN.start]);
    shapes.iter().for_each(|(_, shape)| add(&mut total, shape));
    let common = dot(&total, &total) / count;

    let (mut best, mut most) = (None, LEAST_SHARE * (count - common));
    for (index, pair) in shapes.windows(2).enumerate() {
        add(&mut early, &pair[0].1);
        let (before, after) = (index + 1, shapes.len() - index - 1);
        let late: [f64; SPAN.end - SPAN.start] = std::array::from_fn(|i| total[i] - early[i]);
        let explained =
            dot(&early, &early) / before as f64 + dot(&late, &late) / after as f64 - common;
        if before.min(after) >= FEWEST_BEATS && explained > most {
            (best, most) = (Some((pair[1].0, early, late)), explained);
        }
    }
    let (beat, early, late) = best?;
    let likeness = |step: usize| dot(&early[step..], &late).max(dot(&early, &late[step..]));
    let step = (0..=LARGEST_STEP).max_by(|&a, &b| likeness(a).total_cmp(&likeness(b)))?;
    (step >= SMALLEST_STEP).then_some(beat)
}
