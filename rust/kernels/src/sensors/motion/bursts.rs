//! The two bursts of vibration in an averaged beat. They need no sign and no textbook shape.
//!
//! Every curve here is the square root of an amplitude, as `Channel::amplitudes` gives it.

use std::ops::Range;

use crate::sensors::ensemble::curves::{Spread, argmin, bell, maximum, minimum, peaks, smoothed};
use crate::sensors::ensemble::expectation::Expectation;
use crate::sensors::ensemble::windows::{LEN, MS, ONSET, Window, steps};
use crate::simd::dot;
use crate::stats::quantile;

/// The lull before systole lies between these indices. What moves before it is the atria's.
const LULL: Range<usize> = ONSET - steps(20)..ONSET + steps(70);
/// The systolic burst lasts up to this share of the usual ejection.
const BURST_SHARE: f64 = 0.62;
/// Below this share of the burst's top lies the floor's own ripple.
const FAINT: f64 = 0.05;
/// Opening is the centroid of this power of the amplitude: enough to favour the burst over the
/// recoil after it, and too little to hop between its parts.
const SHARPNESS: f64 = 1.6;
/// A broad log-normal prior on the time from mitral closure to opening, which shortens with a
/// systole that is shorter than at rest.
const CONTRACTION_MS: f64 = 53.0;
const CONTRACTION_LOG_SD: f64 = 0.85;
const RESTING_EJECTION_MS: f64 = 280.0;

/// A closing burst is marked between the point this far up its rise and its top, and then a little
/// later. On real pairs of sensors, that is where S2 starts.
const RISE_LEVEL: f64 = 0.6;
const TOWARDS_TOP: f64 = 0.4;
const S2_LAG_MS: f64 = 3.0;
/// A burst's relief is mostly its rise, since the mitral opening may keep it from falling.
const FALL_SHARE: f64 = 0.25;
/// The powers of the relief and of the prior in a burst's odds, sized on those pairs.
const RELIEF_POWER: f64 = 2.2;
const PRIOR_POWER: f64 = 1.6;
/// A burst under this share of the clearest one's relief is a ripple, and loses odds by this power.
const RIPPLE: f64 = 0.25;
const RIPPLE_POWER: f64 = 1.25;

/// Mitral closure and aortic opening within the burst that opens systole.
pub fn systolic_burst(curve: &Window, expected: Expectation) -> Option<(f64, Spread)> {
    let floor = quantile(curve.iter().copied(), 0.2).powi(4);
    let amplitude = curve.map(|level| (level.powi(4) - floor).max(0.0).sqrt());
    let calm = smoothed(curve, 6.0 * MS);
    let loudest = argmin(
        &calm.iter().map(|level| -level).collect::<Vec<_>>(),
        ONSET + steps(30)..ONSET + steps(220),
    );
    let start = argmin(&calm, LULL.start..LULL.end.min(loudest - steps(30)));
    let length = BURST_SHARE * expected.ejection();
    let excess_up_to = |end: f64| {
        let span = &amplitude[start..(end as usize).clamp(LULL.end, LEN)];
        let top = maximum(span);
        span.iter()
            .map(|level| (level / top - FAINT).max(0.0))
            .collect::<Vec<_>>()
    };
    // The burst's end is set from its own start, so that a late sensor moves it whole.
    let mut closure = (ONSET + steps(60)) as f64;
    for _ in 0..2 {
        closure = start as f64 + start_of(&excess_up_to(closure + length))?;
    }
    let usual = usual_contraction(expected);
    let posterior = excess_up_to(closure + length)
        .into_iter()
        .enumerate()
        .map(|(i, level)| {
            let index = (start + i) as f64;
            (
                index,
                level.powf(SHARPNESS) * bell(((index - closure) / usual).ln(), CONTRACTION_LOG_SD),
            )
        });
    let opening = Spread::of(posterior);
    opening.mean.is_finite().then_some((closure, opening))
}

/// The usual steps from mitral closure to aortic opening.
pub fn usual_contraction(expected: Expectation) -> f64 {
    CONTRACTION_MS
        * MS
        * (expected.ejection() / (RESTING_EJECTION_MS * MS))
            .min(1.0)
            .powf(1.3)
}

/// Where the first twentieth of a burst's energy has passed.
fn start_of(excess: &[f64]) -> Option<f64> {
    let mut remaining = 0.05 * dot(excess, excess);
    excess.iter().enumerate().find_map(|(i, level)| {
        remaining -= level * level;
        (remaining < 0.0).then(|| i as f64 + 0.5 + remaining / (level * level))
    })
}

/// A burst that could be the closing one.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub peak: usize,
    pub mark: f64,
    /// Its height as a share of the lull before it.
    pub relief: f64,
    /// The log of its odds.
    pub score: f64,
}

/// Every burst within `span`, with its odds of being aortic closure.
pub fn closing_bursts(
    curve: &Window,
    span: Range<usize>,
    first: f64,
    expected: Expectation,
) -> Vec<Candidate> {
    let curve = smoothed(curve, 5.0 * MS);
    let candidate = |peak: usize| {
        let lull = minimum(&curve[peak - steps(60)..peak]);
        let (rise, fall) = (
            curve[peak] - lull,
            curve[peak] - minimum(&curve[peak..peak + steps(80)]),
        );
        let level = lull + RISE_LEVEL * rise;
        let below = (peak - steps(60)..peak).rfind(|&i| curve[i] <= level)?;
        let crossing = below as f64 + (level - curve[below]) / (curve[below + 1] - curve[below]);
        let top = peak as f64
            + 0.5 * (curve[peak - 1] - curve[peak + 1])
                / (curve[peak - 1] - 2.0 * curve[peak] + curve[peak + 1]);
        let mark = crossing + TOWARDS_TOP * (top - crossing) + S2_LAG_MS * MS;
        let relief = rise.powf(1.0 - FALL_SHARE) * fall.powf(FALL_SHARE) / lull;
        let score = RELIEF_POWER * relief.ln() + PRIOR_POWER * expected.log_prior(first, mark);
        score.is_finite().then_some(Candidate {
            peak,
            mark,
            relief,
            score,
        })
    };
    let mut found: Vec<Candidate> = peaks(&curve, span).filter_map(candidate).collect();
    // Beside a clear burst a ripple is no rival, however well it is placed.
    let possible = found
        .iter()
        .filter(|one| !expected.rules_out(first, one.mark));
    let clearest = possible.map(|one| one.relief).fold(0.0, f64::max);
    for one in &mut found {
        one.score -= RIPPLE_POWER * (RIPPLE * clearest / one.relief).powi(2).ln_1p();
    }
    found
}

/// Closure as the posterior mean over the candidates, whose spread holds the chance of the wrong one.
pub fn closure(candidates: &[Candidate]) -> Option<(Candidate, Spread)> {
    let best = *candidates
        .iter()
        .max_by(|a, b| a.score.total_cmp(&b.score))?;
    let spread = Spread::of(
        candidates
            .iter()
            .map(|c| (c.mark, (c.score - best.score).exp())),
    );
    Some((best, spread))
}
