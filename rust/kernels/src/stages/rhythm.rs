//! The pace and regularity of beat-to-beat intervals. An interval that is NaN is unknown.

use crate::stats::{Moments, median, quantile_in_place};

/// Intervals on each side that say what is usual.
const NEIGHBOURS: usize = 5;
/// An interval within this share of the one before needs no second look.
const UNREMARKABLE: f64 = 0.25;
/// Neighbours that stray further than this share from their median have no usual interval.
const STEADY: f64 = 0.12;
/// How near to a whole number of usual intervals a miscount comes.
const MISSED: f64 = 0.25;
const EXTRA: f64 = 0.15;
/// Intervals in a stretch that is judged as one; a stretch holds up to twice as many.
const STRETCH: usize = 32;
/// Twice the cosine of the turn that breathing makes in a beat, for breaths of 3.6 beats and up.
const BREATHS: [f64; 6] = [2.0, 1.5, 1.0, 0.5, 0.0, -0.35];

/// The usual interval around `at`, if more neighbours agree on one than bigeminy would give.
fn usual(rr: &[f64], at: usize) -> Option<f64> {
    let start = at
        .saturating_sub(NEIGHBOURS)
        .min(rr.len().saturating_sub(2 * NEIGHBOURS + 1));
    let mut held = [0.0; 2 * NEIGHBOURS + 1];
    let mut count = 0;
    for &interval in rr[start..]
        .iter()
        .take(held.len())
        .filter(|v| v.is_finite())
    {
        held[count] = interval;
        count += 1;
    }
    let near = &mut held[..count];
    let usual = quantile_in_place(near, 0.5);
    let agreeing = near
        .iter()
        .filter(|&&v| (v - usual).abs() <= STEADY * usual)
        .count();
    (count >= 4 && 5 * agreeing > 3 * count).then_some(usual)
}

/// The intervals, less those that a missed or an extra beat explains in a steady rhythm.
pub fn without_miscounts(rr: &[f64]) -> Vec<f64> {
    let known = |&interval: &f64| {
        if interval > 0.0 && interval.is_finite() {
            interval
        } else {
            f64::NAN
        }
    };
    let rr: Vec<f64> = rr.iter().map(known).collect();
    let mut kept = rr.clone();
    for (at, &interval) in rr.iter().enumerate() {
        let is_like_last = at > 0 && (interval - kept[at - 1]).abs() < UNREMARKABLE * interval;
        if is_like_last || interval.is_nan() {
            continue;
        }
        let Some(usual) = usual(&rr, at) else {
            continue;
        };
        let beats = interval / usual;
        if beats > 3.0 || (beats > 1.5 && (beats - beats.round()).abs() < MISSED * beats / 2.0) {
            kept[at] = f64::NAN;
        } else if rr
            .get(at + 1)
            .is_some_and(|next| (beats + next / usual - 1.0).abs() < EXTRA)
        {
            kept[at..at + 2].fill(f64::NAN);
        }
    }
    kept
}

/// The level and the variability of the intervals that are known.
pub struct IntervalStatistics {
    pub count: usize,
    pub mean: f64,
    pub median: f64,
    pub sd: f64,
    /// The root mean square of the steps from one interval to the next.
    pub rms_step: f64,
}

pub fn interval_statistics(rr: &[f64]) -> IntervalStatistics {
    let known = rr.iter().copied().filter(|v| v.is_finite());
    let steps = rr.windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
    let moments = Moments::of(known.clone());
    IntervalStatistics {
        count: known.clone().count(),
        mean: moments.mean,
        median: median(known),
        sd: moments.variance.sqrt(),
        rms_step: Moments::of(steps.filter(|v| v.is_finite())).mean.sqrt(),
    }
}

/// How uneven a stretch is, in shares of its median interval.
#[derive(Clone, Copy, Debug)]
pub struct Unevenness {
    /// The median change from one interval to the next.
    pub step: f64,
    /// The median part of an interval that neither a drift nor a breath's wave explains.
    pub surprise: f64,
    /// How many standard errors more often the interval changes direction than a random one does.
    pub turns: f64,
}

fn unevenness_of(rr: &[f64]) -> Unevenness {
    let usual = median(rr.iter().copied());
    let steps: Vec<f64> = rr
        .windows(2)
        .map(|pair| (pair[1] - pair[0]) / usual)
        .collect();
    // A sine wave obeys s[n - 1] + s[n + 1] = 2 cos(turn) s[n]; the divisor is the noise gain.
    let surprise = |turn: f64| {
        let left = steps.windows(3).map(|s| (s[0] + s[2] - turn * s[1]).abs());
        median(left) / (2.0 + 2.0 * (1.0 + turn).powi(2)).sqrt()
    };
    let turned = steps
        .windows(2)
        .map(|s| s[0] * s[1])
        .filter(|product| product.is_finite());
    let (turns, chances) = turned.fold((0.0, 0.0), |(turns, all), product| {
        (turns + f64::from(product < 0.0), all + 1.0)
    });
    Unevenness {
        turns: (turns - chances * 2.0 / 3.0) / f64::sqrt(chances * 8.0 / 45.0),
        step: median(steps.iter().map(|step| step.abs())),
        surprise: BREATHS.map(surprise).into_iter().fold(f64::NAN, f64::min),
    }
}

/// The unevenness of each stretch that has at least `fewest` steps between known intervals.
pub fn unevenness(rr: &[f64], fewest: usize) -> Vec<Unevenness> {
    let count = (rr.len() / STRETCH).max(1);
    let steps = |part: &[f64]| {
        part.windows(2)
            .filter(|pair| (pair[1] - pair[0]).is_finite())
            .count()
    };
    (0..count)
        .map(|index| &rr[index * rr.len() / count..(index + 1) * rr.len() / count])
        .filter(|part| steps(part) >= fewest)
        .map(unevenness_of)
        .filter(|stretch| stretch.surprise.is_finite())
        .collect()
}
