//! Which two bumps of the averaged beat open and close systole, and whether they are real.

use crate::sensors::ensemble::curves::{Spread, mean, minimum, peaks, smoothed};
use crate::sensors::ensemble::expectation::Expectation;
use crate::sensors::ensemble::windows::{LEN, MS, ONSET, Stack, Window, steps};

/// S1 is loudest between these times after the QRS onset, and loses odds by these widths outside.
const S1_LOUDEST_MS: (f64, f64) = (25.0, 170.0);
const OUTSIDE_SD_MS: (f64, f64) = (10.0, 45.0);
/// The power of the prior against a bump's relief, in choosing between bumps.
const PRIOR_POWER: f64 = 0.7;

/// How long after their valves close the two sounds are loudest.
const S1_PEAK_LAG: f64 = 20.0 * MS;
const S2_PEAK_LAG: f64 = 15.0 * MS;

/// The indices of the first and second sound's loudest parts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub first: usize,
    pub second: Option<usize>,
    /// How far off the second may be, given the other bumps that could be it.
    pub doubt: f64,
}

/// How far each point stands above the higher of the valleys on its two sides. A soft sound
/// keeps its height beside a loud one, and a murmur's broad hump has little.
fn relief(average: &Window) -> Vec<f64> {
    let (curve, reach) = (smoothed(average, 9.0 * MS), steps(80));
    let mut relief = vec![0.0; LEN];
    for top in peaks(&curve, reach..LEN - reach) {
        relief[top] =
            curve[top] - minimum(&curve[top - reach..top]).max(minimum(&curve[top..top + reach]));
    }
    relief
}

/// Each bump that could be the second after one at `first`, with its score.
///
/// The heart rate and the T wave only weigh the bumps; they never move one.
fn seconds(
    relief: &[f64],
    first: usize,
    expected: Expectation,
) -> impl Iterator<Item = (usize, f64)> {
    let cycle = expected.cycle;
    let score = move |second: usize| {
        let (first, closure) = (first as f64 - S1_PEAK_LAG, second as f64 - S2_PEAK_LAG);
        relief[second].ln() + PRIOR_POWER * expected.log_prior(first, closure)
    };
    let last = (first + cycle - steps(90))
        .min(ONSET + cycle + steps(20))
        .min(ONSET + steps(620));
    let bumps = (first + steps(100)..=last).filter(|&second| relief[second] > 0.0);
    bumps.map(move |second| (second, score(second)))
}

/// The most prominent pair of bumps that a heart with these anchors could make.
pub fn find_pair(average: &Window, expected: Expectation) -> Option<Pair> {
    /// The score of a second sound that is missing: below that of any that is there.
    const ABSENT: f64 = -1e3;
    /// Turns reliefs into odds: a rival of half the amplitude has about a fifth of the chance.
    const RIVALRY: f64 = 4.0;
    let relief = relief(average);
    let scored = |first: usize| {
        let late_ms = ((first as f64 - ONSET as f64) / MS - S1_LOUDEST_MS.1).max(0.0);
        // What is loudest before a valve can have closed is the atria's sound.
        let early_ms = (S1_LOUDEST_MS.0 - (first as f64 - ONSET as f64) / MS).max(0.0);
        let second = seconds(&relief, first, expected).max_by(|a, b| a.1.total_cmp(&b.1));
        let score = relief[first].ln()
            - 0.5 * (late_ms / OUTSIDE_SD_MS.1).powi(2)
            - 0.5 * (early_ms / OUTSIDE_SD_MS.0).powi(2)
            + second.map_or(ABSENT, |s| s.1);
        (first, second, score)
    };
    let firsts = (ONSET - steps(10)..=ONSET + steps(260)).filter(|&first| relief[first] > 0.0);
    let (first, second, _) = firsts.map(scored).max_by(|a, b| a.2.total_cmp(&b.2))?;
    // With the true sound buried, a third sound or a click would win for want of a rival.
    let second = second.filter(|&(second, _)| {
        !expected.rules_out(first as f64 - S1_PEAK_LAG, second as f64 - S2_PEAK_LAG)
    });
    let doubt = second.map_or(0.0, |(chosen, best)| {
        // What follows closely is the pulmonary part of the same sound, and no rival.
        let is_own = |other: usize| (chosen - steps(30)..chosen + steps(60)).contains(&other);
        let misses = seconds(&relief, first, expected).map(|(other, score)| {
            let miss = if is_own(other) {
                0.0
            } else {
                other as f64 - chosen as f64
            };
            // Only the relief is sharpened: sick hearts stray too far for the prior to be.
            let by_relief = (relief[other] / relief[chosen]).ln();
            let by_prior = (score - best - by_relief) / PRIOR_POWER;
            (miss * miss, (RIVALRY * by_relief + by_prior).exp())
        });
        Spread::of(misses).mean.sqrt()
    });
    Some(Pair {
        first,
        second: second.map(|(index, _)| index),
        doubt,
    })
}

/// How far back from a bump the curve stays below it: a loud S1 must not pass for a soft S2.
pub fn quiet_before(average: &Window, centre: usize, gap: usize) -> usize {
    let furthest = steps(90).min(gap * 3 / 5);
    let limit = (average[centre] + minimum(&average[centre - furthest..centre])) / 2.0;
    let quiet = |back: &usize| average[centre - back] <= limit;
    (steps(40)..=furthest).rfind(quiet).unwrap_or(steps(40))
}

/// Whether the bump at `centre` stands above its flanks across the beats, beyond chance.
///
/// Asked before the beats are aligned, because aligning would make a bump out of noise.
pub fn stands_out(stack: &Stack, centre: usize) -> bool {
    /// A few beats may agree by luck, so no less scatter than this is believed.
    const LEAST_SCATTER: f64 = 0.04;
    const STANDARD_ERRORS: f64 = 4.0;
    let level = |window: &Window, at: usize| mean(&window[at - steps(16)..=at + steps(16)]);
    [steps(40), steps(80)].into_iter().any(|distance| {
        let above = |share_before: f64| {
            let rise = |window: &Window| {
                let [before, inside, after] =
                    [centre - distance, centre, centre + distance].map(|at| level(window, at));
                let outside = after + share_before * (before - after);
                (inside - outside) / (inside + outside)
            };
            stack.standard_errors(rise, LEAST_SCATTER)
        };
        // A ripple on a murmur stands above what follows it, but hardly above what came before.
        above(0.5) >= STANDARD_ERRORS && above(1.25) >= STANDARD_ERRORS / 4.0
    })
}
