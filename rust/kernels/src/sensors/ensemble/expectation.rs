//! When systole is expected to end. It weighs rival sounds or bursts, and never moves one.

use std::ops::Range;

use super::windows::{MS, ONSET, cycle};
use crate::sensors::weissler::usual_lvet_ms;
use crate::stats::median;

/// How much longer than the usual ejection a systole is, from mitral to aortic closure.
const BEYOND_EJECTION_MS: f64 = 20.0;
/// Where chest motion usually shows mitral closure, after the QRS onset.
const MITRAL_CLOSURE_MS: f64 = 62.0;
/// Healthy hearts scatter by about 25 ms around either anchor. These leave room for sick ones.
const RATE_SD_MS: f64 = 40.0;
const T_WAVE_SD_MS: f64 = 30.0;
/// Nearly three times that scatter, and less than a third sound comes after S2.
const RULED_OUT_MS: f64 = 70.0;

/// What the ECG tells of every beat.
#[derive(Clone, Copy)]
pub struct Anchors<'a> {
    pub onsets_s: &'a [f64],
    /// From the QRS onset to the end of the T wave; NaN where that is unclear.
    pub t_ends_ms: &'a [f64],
}

/// The same for a block of beats, in steps of a window.
#[derive(Clone, Copy)]
pub struct Expectation {
    pub cycle: usize,
    t_end: f64,
}

impl Anchors<'_> {
    pub fn of(&self, block: &Range<usize>) -> Expectation {
        Expectation {
            cycle: cycle(&self.onsets_s[block.clone()]),
            t_end: ONSET as f64 + MS * median(self.t_ends_ms[block.clone()].iter().copied()),
        }
    }
}

impl Expectation {
    /// The usual ejection time at this rate, in steps.
    pub fn ejection(&self) -> f64 {
        MS * usual_lvet_ms(self.cycle as f64 / MS)
    }

    /// The same for a sensor that shows mitral closure at `first`. The T wave is moved by as much
    /// as that is late, so that a delay of the sensor changes no odds.
    pub fn as_late_as(self, first: f64) -> Self {
        let late = first - ONSET as f64 - MITRAL_CLOSURE_MS * MS;
        Self {
            t_end: self.t_end + late,
            ..self
        }
    }

    /// How many milliseconds after the end of the T wave an index lies, if that end is known.
    pub fn after_t_wave_ms(&self, index: f64) -> Option<f64> {
        self.t_end.is_finite().then(|| (index - self.t_end) / MS)
    }

    /// How many milliseconds longer than usual a systole from `first` to `closure` is.
    pub fn beyond_usual_ms(&self, first: f64, closure: f64) -> f64 {
        (closure - first - self.ejection()) / MS - BEYOND_EJECTION_MS
    }

    /// Whether the rate and the T wave both put closure far from this index, on the same side.
    pub fn rules_out(&self, first: f64, closure: f64) -> bool {
        let by_rate = self.beyond_usual_ms(first, closure);
        self.after_t_wave_ms(closure).is_some_and(|by_t_wave| {
            by_rate * by_t_wave > 0.0 && by_rate.abs().min(by_t_wave.abs()) > RULED_OUT_MS
        })
    }

    /// The log prior of closure at one index, given mitral closure at another. Its tails are heavy,
    /// so a clear event wins however unusual its time.
    pub fn log_prior(&self, first: f64, closure: f64) -> f64 {
        let student = |off_ms: f64, sd_ms: f64| -3.0 * ((off_ms / sd_ms).powi(2) / 4.0).ln_1p();
        let by_t_wave = self
            .after_t_wave_ms(closure)
            .map(|ms| student(ms, T_WAVE_SD_MS));
        student(self.beyond_usual_ms(first, closure), RATE_SD_MS) + by_t_wave.unwrap_or(0.0)
    }
}
