//! Beats that come clearly early in a rhythm that is otherwise orderly.

use super::numeric::around;
use crate::stats::median;

/// How much shorter than the usual interval an early one is, at least.
const LEAST_EARLINESS: f64 = 0.15;
/// The same, in units of the rhythm's own typical change.
const CHANGES: f64 = 4.0;
/// The pause after an early beat, over the interval before it.
const PAUSE: f64 = 1.25;
const USUAL_REACH: usize = 5;
const CHANGE_REACH: usize = 15;

/// Whether each beat is premature, given the interval before each (NaN where unknown).
///
/// An early beat comes abruptly and a pause follows, which sinus arrhythmia does not do; and it
/// stands out from the changes around it, which a beat of atrial fibrillation does not.
pub fn premature(rr: &[f64]) -> Vec<bool> {
    let is_premature = |beat: usize| {
        let known = |index: usize| rr.get(index).copied().unwrap_or(f64::NAN);
        let (before, own, after) = (known(beat.wrapping_sub(1)), rr[beat], known(beat + 1));
        let is_abrupt = own < (1.0 - LEAST_EARLINESS) * before.min(after);
        if !is_abrupt || after < PAUSE * own {
            return false;
        }
        let usual = median(rr[around(beat, USUAL_REACH, rr.len())].iter().copied());
        let near = &rr[around(beat, CHANGE_REACH, rr.len())];
        // Bigeminy and trigeminy repeat after two and three beats.
        let change = |lag: usize| median(near.windows(lag + 1).map(|w| (w[lag] - w[0]).abs()));
        let (next, repeat) = (change(1), change(2).min(change(3)));
        let expected = if repeat < 0.25 * next {
            before.min(after)
        } else {
            usual
        };
        expected - own > (LEAST_EARLINESS * expected).max(CHANGES * next.min(repeat))
    };
    (0..rr.len()).map(is_premature).collect()
}
