//! The valve events of every beat, from any number of heart-sound channels.

use std::ops::Range;

use super::landmarks::{closure_and_opening, onset};
use super::pair::{Pair, find_pair, quiet_before, stands_out};
use crate::sensors::ensemble::alignment::{Target, align};
use crate::sensors::ensemble::curves::{Spread, argmin, maximum, minimum};
use crate::sensors::ensemble::join::{Reading, Seen, Timed, join};
use crate::sensors::ensemble::steady::{steady_blocks, steps_apart};
use crate::sensors::ensemble::windows::{
    Channel, LEN, MS, ONSET, Stack, Window, cycle, steps, systole,
};

/// The places among the marks of S1, whose last is aortic opening.
pub const S1_ONSET: usize = 0;
pub const MITRAL_CLOSURE: usize = 1;

/// For each beat: S1's onset, mitral closure and aortic opening; and S2's onset.
pub fn time_sounds(channels: &[Channel], onsets_s: &[f64]) -> (Vec<Timed<3>>, Vec<Timed<1>>) {
    let (mut firsts, mut seconds) = (Vec::new(), Vec::new());
    let stacks_of = |block: &Range<usize>| {
        channels
            .iter()
            .map(|channel| channel.amplitudes(onsets_s, block))
            .collect()
    };
    for (block, stacks) in steady_blocks(onsets_s.len(), stacks_of) {
        let cycle = cycle(&onsets_s[block.clone()]);
        let (grand_average, disagreement) = grand_average(&stacks, cycle);
        let Some(Pair {
            first,
            second,
            doubt,
        }) = find_pair(&grand_average, cycle)
        else {
            continue;
        };
        let gap = second.map_or(steps(300), |second| second - first);
        firsts.push(first_sound(
            &stacks,
            &block,
            first,
            gap,
            cycle,
            disagreement,
        ));
        if let Some(second) = second {
            seconds.push(second_sound(
                &stacks,
                &block,
                second,
                quiet_before(&grand_average, second, gap),
                doubt.hypot(disagreement),
            ));
        }
    }
    let count = onsets_s.len();
    (
        join(&firsts, channels.len(), count),
        join(&seconds, channels.len(), count),
    )
}

/// The averages of the channels that keep step with the clearest, each at the height of its
/// weight; and the doubt that the others cast on its timing.
fn grand_average(stacks: &[Stack], cycle: usize) -> (Window, f64) {
    let (mut sum, mut lags) = ([0.0; LEN], Vec::new());
    let mut clearest_first: Vec<&Stack> = stacks.iter().collect();
    clearest_first.sort_by(|a, b| b.total_weight().total_cmp(&a.total_weight()));
    for stack in clearest_first {
        let average = stack.average(|_| 0.0);
        let lag = steps_apart(&sum, &average, cycle);
        lags.push((lag as f64, stack.total_weight().powi(2)));
        let inside = &average[systole(cycle)];
        let scale = stack.total_weight() / (maximum(inside) - minimum(inside));
        if lag == 0 && scale.is_finite() && scale > 0.0 {
            sum.iter_mut()
                .zip(average)
                .for_each(|(total, value)| *total += scale * value);
        }
    }
    (sum, Spread::of(lags).sd)
}

fn first_sound(
    stacks: &[Stack],
    block: &Range<usize>,
    centre: usize,
    gap: usize,
    cycle: usize,
    doubt: f64,
) -> Seen<3> {
    let look_back = (cycle.saturating_sub(gap) * 3 / 5).clamp(steps(60), steps(110));
    let span = centre - look_back..centre + (gap * 3 / 5).min(steps(120));
    let target = Target {
        span: span.clone(),
        reach: steps(32),
        drift: 4.0 * MS,
        grain: 14.0 * MS,
    };
    hear(stacks, block, centre, &target, |amplitude| {
        let mut span = span.clone();
        let (mut closure, mut opening) =
            closure_and_opening(amplitude, span.clone(), centre, gap as f64);
        // No valve closes before the QRS. That was the atria's sound, so start in the lull after it.
        if closure < ONSET as f64 && centre >= ONSET + steps(40) {
            span.start = argmin(amplitude, ONSET..centre - steps(30) + 1);
            (closure, opening) = closure_and_opening(amplitude, span.clone(), centre, gap as f64);
        }
        // The onset is that of the first part, however much louder a later one is.
        let first_part = (closure as usize).clamp(span.start + steps(30), centre);
        let start = onset(amplitude, first_part, steps(10), first_part - span.start);
        (
            [start.mean.min(closure), closure, opening.mean],
            opening.sd.hypot(doubt),
        )
    })
}

fn second_sound(
    stacks: &[Stack],
    block: &Range<usize>,
    centre: usize,
    look_back: usize,
    doubt: f64,
) -> Seen<1> {
    let span = centre - look_back..centre + steps(80);
    let target = Target {
        span,
        reach: steps(48),
        drift: 8.0 * MS,
        grain: 12.0 * MS,
    };
    hear(stacks, block, centre, &target, |amplitude| {
        let start = onset(amplitude, centre, steps(30), look_back);
        // A sound that swells as slowly as a murmur has no sharp onset.
        let swell = (centre as f64 - start.mean - 45.0 * MS).max(0.0);
        ([start.mean], start.sd.hypot(doubt).hypot(swell))
    })
}

/// Aligns a sound in the channels that hold it, and reads the marks off their averages.
fn hear<const MARKS: usize>(
    stacks: &[Stack],
    block: &Range<usize>,
    centre: usize,
    target: &Target,
    read: impl Fn(&Window) -> ([f64; MARKS], f64),
) -> Seen<MARKS> {
    let (channels, stacks): (Vec<usize>, Vec<&Stack>) = stacks
        .iter()
        .enumerate()
        .filter(|(_, stack)| stands_out(stack, centre))
        .unzip();
    let (aligned, averages) = align(&stacks, target);
    let reading = |((channel, stack), average): ((usize, &Stack), Window)| {
        let (marks, sd) = read(&average.map(|level| level * level));
        let usable = marks.iter().all(|mark| mark.is_finite());
        usable.then(|| Reading {
            channel,
            marks,
            sd,
            weight: stack.total_weight().powi(2),
        })
    };
    let readings = channels
        .into_iter()
        .zip(stacks)
        .zip(averages)
        .filter_map(reading)
        .collect();
    Seen {
        beats: block.clone(),
        aligned,
        readings,
    }
}
