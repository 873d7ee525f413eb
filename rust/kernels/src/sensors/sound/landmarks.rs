//! The valve events on an averaged heart sound. Each is a smooth function of the curve, so a
//! small change in the loudness of a sound's parts cannot make it hop between them.

use std::ops::Range;

use crate::sensors::ensemble::curves::{Spread, bell, maximum, mean, minimum, smoothed};
use crate::sensors::ensemble::windows::{MS, steps};
use crate::stats::quantile;

/// Each site on the chest hears its own mix of S1's parts. These low powers of the amplitude (for
/// closure, and before strikes are sought) and of a strike let a part count by being there, more
/// than by being loud.
const CLOSURE_POWER: f64 = 1.25;
const COMPRESSION: f64 = 0.9;
const STRIKE_POWER: f64 = 1.15;

/// The time constant with which the chest's ringing dies away.
const RING_DOWN_MS: f64 = 12.0;
/// Below this share of the strongest, a strike is taken for noise or murmur.
const FAINT_STRIKE: f64 = 0.1;
/// A log-normal prior on isovolumic contraction, as a share of the time from S1 to S2. Its work
/// is to set closure's own burst aside.
const CONTRACTION_SHARE: f64 = 0.25;
/// Only a systole shorter than this, as in exercise, shortens the prior.
const RESTING_SYSTOLE_MS: f64 = 250.0;
const CONTRACTION_LOG_SD: f64 = 0.5;

/// An opening can be silent. When the later strikes add up to less than a clear one, a very faint
/// strike at the usual time stands in, and widens the posterior.
const CLEAR_OPENING: f64 = 0.4;
const SILENT_OPENING: f64 = 0.03;
const USUAL_CONTRACTION_SHARE: f64 = 0.13;

/// When the sound that is loudest within `reach` of `centre` starts: where it first climbs through a quarter to a half of
/// its height above what came before, averaged over those levels.
pub fn onset(amplitude: &[f64], centre: usize, reach: usize, look_back: usize) -> Spread {
    let curve = &amplitude[centre - look_back..centre + reach];
    let calm = smoothed(&curve[..look_back], 5.0 * MS);
    let base = minimum(&calm);
    let top = maximum(&curve[look_back - reach..]);
    // A click or the end of a murmur is not part of the sound if quiet lies between them.
    let quiet = base + 0.1 * (top - base);
    let from = calm[..look_back - steps(10)]
        .iter()
        .rposition(|&level| level <= quiet)
        .unwrap_or(0);
    let crossing = |share: f64| {
        let level = base + share * (top - base);
        let at = (from + 1..curve.len()).find(|&i| curve[i] >= level && curve[i - 1] < level)?;
        Some((centre - look_back + at) as f64 - (curve[at] - level) / (curve[at] - curve[at - 1]))
    };
    Spread::of(
        (0..6)
            .filter_map(|i| crossing(0.25 + 0.05 * f64::from(i)))
            .map(|at| (at, 1.0)),
    )
}

/// Mitral closure and aortic opening within the first sound, which lies in `span` and is
/// loudest at `centre`, `systole` steps before the second.
///
/// Each valve event strikes the chest, which then rings. Undoing the ring-down leaves the
/// strikes. Closure is where the first twentieth of the sound has passed, and opening
/// is the posterior mean over the later strikes, the stronger the likelier.
pub fn closure_and_opening(
    amplitude: &[f64],
    span: Range<usize>,
    centre: usize,
    systole: f64,
) -> (f64, Spread) {
    let calm = smoothed(&amplitude[span.clone()], 8.0 * MS);
    let before = minimum(&calm[..centre - span.start]);
    // A murmur swells from the sound into systole, and lifts the floor as it goes.
    let murmur =
        (mean(&amplitude[span.end..span.end + steps(16)]).min(amplitude[centre]) - before).max(0.0);
    let ripples = amplitude[span.clone()]
        .iter()
        .zip(&calm)
        .map(|(level, calm)| (level - calm).abs());
    let noise = 4.0 * quantile(ripples, 0.3);
    let swell =
        |i: usize| (span.start + i).saturating_sub(centre) as f64 / (span.end - centre) as f64;
    let floor = |i: usize| noise + before + murmur * swell(i);
    let excess: Vec<f64> = amplitude[span.clone()]
        .iter()
        .enumerate()
        .map(|(i, v)| (v - floor(i)).max(0.0))
        .collect();

    let mut remaining = 0.05
        * excess
            .iter()
            .map(|level| level.powf(CLOSURE_POWER))
            .sum::<f64>();
    let closure = excess.iter().enumerate().find_map(|(i, level)| {
        remaining -= level.powf(CLOSURE_POWER);
        (remaining <= 0.0).then(|| i as f64 + 0.5 + remaining / level.powf(CLOSURE_POWER))
    });
    let closure = closure.unwrap_or(f64::NAN);

    let sound: Vec<f64> = smoothed(&excess, 3.0 * MS)
        .iter()
        .map(|level| level.powf(COMPRESSION))
        .collect();
    let strike = |i: usize| (sound[i + 1] - sound[i - 1]) / 2.0 + sound[i] / (RING_DOWN_MS * MS);
    let strongest = (1..sound.len() - 1).map(strike).fold(0.0, f64::max);
    let near = |i: usize, share: f64, log_sd: f64| {
        bell(
            ((i as f64 - closure) / (share * systole.min(RESTING_SYSTOLE_MS * MS))).ln(),
            log_sd,
        )
    };
    let later = (1..sound.len() - 1).filter(|&i| i as f64 > closure);
    let heard: Vec<(usize, f64)> = later
        .map(|i| {
            let likelihood = (strike(i) / strongest - FAINT_STRIKE)
                .max(0.0)
                .powf(STRIKE_POWER);
            (
                i,
                likelihood * near(i, CONTRACTION_SHARE, CONTRACTION_LOG_SD),
            )
        })
        .collect();
    let loudness: f64 = heard.iter().map(|(_, weight)| weight).sum();
    let silent = SILENT_OPENING * bell(loudness, CLEAR_OPENING);
    let posterior = |(i, weight)| {
        (
            (span.start + i) as f64,
            weight + silent * near(i, USUAL_CONTRACTION_SHARE, 0.5),
        )
    };
    let opening = Spread::of(heard.into_iter().map(posterior));
    (span.start as f64 + closure, opening)
}
