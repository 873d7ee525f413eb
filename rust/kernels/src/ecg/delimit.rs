//! Where the QRS complex of a mean beat starts, peaks and ends.

use super::average::MeanBeat;
use super::numeric::{around, filter_in_place, gaussian, highest, samples_in, vertex};
use crate::simd::dot;

const SMOOTHING_S: f64 = 0.003;
const CORE_REACH_S: f64 = 0.08;
const QUIET_S: f64 = 0.014;

/// Times from the middle of the mean beat. NaN marks what was not found.
#[derive(Clone, Copy, Debug)]
pub struct Complex {
    pub onset_s: f64,
    pub q_peak_s: f64,
    pub r_peak_s: f64,
    pub end_s: f64,
    pub is_paced: bool,
}

/// Measures the complex in the mean beats of all leads, which have one odd length.
pub fn delimit(means: &[MeanBeat], rate_hz: f64) -> Complex {
    let means: Vec<&MeanBeat> = means
        .iter()
        .filter(|m| dot(&m.wave, &m.wave) > 0.0)
        .collect();
    let Some(len) = means.first().map(|mean| mean.wave.len()) else {
        let [onset_s, q_peak_s, r_peak_s, end_s] = [f64::NAN; 4];
        return Complex {
            onset_s,
            q_peak_s,
            r_peak_s,
            end_s,
            is_paced: false,
        };
    };
    let mut speed = vec![0.0; len];
    let smoothing = gaussian(
        SMOOTHING_S * rate_hz,
        samples_in(3.0 * SMOOTHING_S, rate_hz),
    );
    for mean in &means {
        let mut slope = mean.wave.clone();
        filter_in_place(&mut slope, &smoothing);
        filter_in_place(&mut slope, &[-0.5, 0.0, 0.5]);
        speed
            .iter_mut()
            .zip(&slope)
            .for_each(|(sum, v)| *sum += v * v);
    }
    speed.iter_mut().for_each(|v| *v = v.sqrt());
    let core = around(len / 2, samples_in(CORE_REACH_S, rate_hz), len);
    let top = core.start + highest(speed[core].iter().copied());
    let quiet = samples_in(QUIET_S, rate_hz);
    let is_quiet = |w: &[f64]| w.iter().all(|&v| v < 0.07 * speed[top]);
    let onset = speed[..top]
        .windows(quiet)
        .rposition(is_quiet)
        .map(|i| i + quiet - 1);
    let end = speed[top..]
        .windows(quiet)
        .position(is_quiet)
        .map(|i| i + top);
    let wave = &means[0].wave;
    let base = wave[onset.unwrap_or(0)];
    let core = around(len / 2, samples_in(CORE_REACH_S, rate_hz), len);
    let r = core.start + highest(wave[core].iter().map(|v| (v - base).abs()));
    let seconds =
        |i: Option<usize>| i.map_or(f64::NAN, |i| (i as f64 - (len / 2) as f64) / rate_hz);
    let first = onset.unwrap_or(r).min(r);
    let q = first + highest(wave[first..r].iter().map(|v| -v * (wave[r] - base)));
    let _ = vertex;
    Complex {
        onset_s: seconds(onset),
        q_peak_s: seconds(onset.map(|_| q)),
        r_peak_s: seconds(Some(r)),
        end_s: seconds(end),
        is_paced: false,
    }
}
