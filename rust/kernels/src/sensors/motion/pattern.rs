//! The textbook waves of an averaged seismocardiogram or gyrocardiogram.

use crate::sensors::ensemble::curves::{Spread, argmin, maximum, minimum, peaks};
use crate::sensors::ensemble::windows::{LEN, MS, ONSET, Window, steps};
use crate::sensors::weissler::usual_lvet_ms;
use crate::simd::dot;

/// The usual time from mitral closure to aortic opening.
const CONTRACTION_MS: f64 = 50.0;
/// How much longer than ejection it is from the crest of mitral closure to the closing upstroke.
const BEFORE_EJECTION_MS: f64 = 25.0;
/// The share of early systole's movement that has usually passed at mitral closure.
const MOVEMENT_BY_CLOSURE: f64 = 0.045;
/// A shape that scores less fits no pattern. A textbook one scores about −0.5.
pub const LEAST_SCORE: f64 = -3.0;

/// A crest at mitral closure, the trough of isovolumic movement, and a crest at aortic opening.
#[derive(Clone, Copy, Debug)]
pub struct Pattern {
    pub closure: usize,
    pub trough: usize,
    pub opening: usize,
    /// Comparable between the patterns of one curve, either way up.
    pub score: f64,
}

/// The upstroke from a foot to a crest.
#[derive(Clone, Copy, Debug)]
pub struct Upstroke {
    pub foot: usize,
    pub crest: usize,
}

/// The penalty for a ratio's distance from one, under a log-normal prior.
fn misfit(ratio: f64, log_sd: f64) -> f64 {
    0.5 * (ratio.ln() / log_sd).powi(2)
}

/// The share of early systole's movement that has passed at each index.
fn movement_so_far(wave: &Window) -> Window {
    let mut passed = [0.0; LEN];
    let span = ONSET - steps(40)..ONSET + steps(270);
    for i in span.clone() {
        passed[i] = (wave[i + 1] - wave[i - 1]).powi(2);
    }
    let (faint, mut sum) = (0.01 * maximum(&passed[span]), 0.0);
    for value in &mut passed {
        sum += (*value - faint).max(0.0);
        *value = sum;
    }
    passed.map(|value| value / sum)
}

/// The best pattern in a curve that is the right way up, if any fits.
///
/// Upside down, the next three waves make a pattern too. What tells them apart is that mitral
/// closure is the first wave, with the chest still before it.
pub fn find_pattern(wave: &Window) -> Option<Pattern> {
    patterns(wave)
        .into_iter()
        .max_by(|a, b| a.score.total_cmp(&b.score))
}

/// Every pattern that fits a curve that is the right way up.
pub fn patterns(wave: &Window) -> Vec<Pattern> {
    let systole = &wave[ONSET..ONSET + steps(260)];
    let peak_to_peak = maximum(systole) - minimum(systole);
    let passed = movement_so_far(wave);
    let fit = |(closure, opening): (usize, usize)| {
        let foot = argmin(wave, closure - steps(50)..closure);
        let trough = argmin(wave, closure..opening);
        let drop = (wave[closure] - wave[trough]) / peak_to_peak;
        let rise = (wave[opening] - wave[trough]) / peak_to_peak;
        let fall = (wave[opening] - minimum(&wave[opening..opening + steps(70)])) / peak_to_peak;
        let score = 0.5 * drop.ln() + rise.ln() + 0.5 * fall.ln()
            - misfit((opening - closure) as f64 / (CONTRACTION_MS * MS), 0.45)
            - misfit((passed[closure] + 1e-3) / MOVEMENT_BY_CLOSURE, 1.0)
            - 10.0 * passed[foot];
        let crests = wave[closure] >= maximum(&wave[closure..trough])
            && wave[opening] >= maximum(&wave[trough..opening]);
        let before = &wave[foot - steps(60)..=foot];
        let still = maximum(before) - minimum(before) < 0.8 * peak_to_peak;
        (crests && still && score >= LEAST_SCORE).then_some(Pattern {
            closure,
            trough,
            opening,
            score,
        })
    };
    let tops: Vec<usize> = peaks(wave, ONSET - steps(20)..ONSET + steps(270)).collect();
    let pairs = tops
        .iter()
        .flat_map(|&closure| tops.iter().map(move |&opening| (closure, opening)));
    pairs
        .filter(|&(closure, opening)| {
            (closure + steps(16)..=closure + steps(130)).contains(&opening)
        })
        .filter_map(fit)
        .collect()
}

/// The wave of aortic closure: a tall upstroke that breaks the calm of late systole.
///
/// The prior from the heart rate has heavy tails, so a clear wave wins however unusual its time.
pub fn find_closing(wave: &Window, pattern: Pattern, cycle: usize) -> Option<Upstroke> {
    let usual_ms = usual_lvet_ms(cycle as f64 / MS) + BEFORE_EJECTION_MS;
    let energy = |from: usize| dot(&wave[from..from + steps(70)], &wave[from..from + steps(70)]);
    let scored = |crest: usize| {
        let foot = (crest - steps(70)..crest)
            .rfind(|&i| wave[i - 1] >= wave[i])
            .unwrap_or(crest - steps(70));
        let since_ms = ((foot + crest) as f64 / 2.0 - pattern.closure as f64) / MS;
        let revival = energy(foot) / energy(foot - steps(76));
        let score = (wave[crest] - wave[foot]).ln() + 0.5 * revival.ln()
            - (((since_ms - usual_ms) / 45.0).powi(2)).ln_1p();
        (Upstroke { foot, crest }, score)
    };
    let last = (pattern.closure + cycle - steps(70)).min(ONSET + steps(620));
    let candidates = peaks(wave, pattern.opening + steps(90)..last).map(scored);
    candidates
        .filter(|(_, score)| score.is_finite())
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(upstroke, _)| upstroke)
}

/// The top of the wave near `index`, between samples: the middle of its highest part.
pub fn crest(wave: &Window, index: usize, trough: usize) -> Spread {
    let level = wave[index] - 0.3 * (wave[index] - wave[trough]).abs();
    let above = |i: &usize| wave[*i] > level;
    let earlier = (index - steps(30)..index).rev().take_while(above);
    let later = (index..index + steps(30)).take_while(above);
    Spread::of(earlier.chain(later).map(|i| (i as f64, wave[i] - level)))
}

/// Where an upstroke sets off: where it bends upwards most.
pub fn take_off(wave: &Window, upstroke: Upstroke) -> Spread {
    let bend = |i: usize| (wave[i + 2] - 2.0 * wave[i] + wave[i - 2]).max(0.0);
    Spread::of((upstroke.foot..upstroke.crest).map(|i| (i as f64, bend(i))))
}
