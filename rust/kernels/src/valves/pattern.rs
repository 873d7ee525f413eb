//! The textbook waves of an averaged seismocardiogram or gyrocardiogram.

use super::curves::{Spread, bell, highest, lowest, peaks};
use super::windows::{MS, ONSET, Window, steps};

/// A peak at mitral closure, the trough of isovolumic movement, and a peak at aortic opening.
#[derive(Clone, Copy, Debug)]
pub struct Pattern {
    pub closure: usize,
    pub trough: usize,
    pub opening: usize,
    /// Comparable between the patterns of one curve, either way up.
    pub score: f64,
}

/// The best pattern in a curve that is the right way up, if any fits.
///
/// Upside down, the next three waves make a pattern too. What tells them apart is that the
/// chest is still before mitral closure.
pub fn find_pattern(wave: &Window) -> Option<Pattern> {
    let systole = &wave[ONSET..ONSET + steps(260)];
    let swing = highest(systole) - lowest(systole);
    let tops: Vec<usize> = peaks(wave, ONSET - steps(10)..ONSET + steps(270)).collect();
    let fit = |closure: usize, opening: usize| {
        let trough = (closure..opening).min_by(|&a, &b| wave[a].total_cmp(&wave[b]))?;
        let (drop, rise) = (
            (wave[closure] - wave[trough]) / swing,
            (wave[opening] - wave[trough]) / swing,
        );
        let fall = (wave[opening] - lowest(&wave[opening..opening + steps(70)])) / swing;
        let before = &wave[closure - steps(90)..closure - steps(10)];
        let stir = -lowest(before).min(0.0) / swing;
        let outermost = wave[closure] >= highest(&wave[closure..trough])
            && wave[opening] >= highest(&wave[trough..opening]);
        let contraction = ((opening - closure) as f64 / MS / 50.0).ln();
        let late_ms = ((closure as f64 - ONSET as f64) / MS - 130.0).max(0.0);
        let score = 0.5 * drop.ln() + rise.ln() + 0.5 * fall.ln()
            - 4.0 * stir
            - 0.5 * (contraction / 0.7).powi(2)
            - 0.5 * (late_ms / 40.0).powi(2);
        let fits = outermost && drop >= 0.12 && rise >= 0.35 && fall >= 0.2 && stir <= 0.33;
        fits.then_some(Pattern {
            closure,
            trough,
            opening,
            score,
        })
    };
    let pairs = tops
        .iter()
        .flat_map(|&closure| tops.iter().map(move |&opening| (closure, opening)));
    pairs
        .filter(|&(closure, opening)| {
            (closure + steps(16)..=closure + steps(130)).contains(&opening)
        })
        .filter_map(|(closure, opening)| fit(closure, opening))
        .max_by(|a, b| a.score.total_cmp(&b.score))
}

/// The top of the wave near `index`, between samples: the middle of its highest fifth.
pub fn crest(wave: &Window, index: usize, trough: usize) -> Spread {
    let level = wave[index] - 0.2 * (wave[index] - wave[trough]).abs();
    let above = |i: &usize| wave[*i] > level;
    let earlier = (index - steps(30)..index).rev().take_while(above);
    let later = (index..index + steps(30)).take_while(above);
    Spread::of(earlier.chain(later).map(|i| (i as f64, wave[i] - level)))
}

/// Aortic closure: the upstroke of the jolt whose amplitude is highest at `centre`.
pub fn upstroke(wave: &Window, centre: usize) -> Spread {
    let weight = |i: usize| {
        let slope = (wave[i + 1] - wave[i - 1]).max(0.0);
        slope.powi(3) * bell(i as f64 - centre as f64 + 8.0 * MS, 18.0 * MS)
    };
    Spread::of((centre - steps(50)..centre + steps(34)).map(|i| (i as f64, weight(i))))
}
