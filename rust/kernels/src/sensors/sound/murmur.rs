//! Hearing the valves through a murmur.
//!
//! A murmur is higher in pitch than the valves' sounds, and it is noise: its waveform does not
//! repeat from beat to beat, as theirs does.

use crate::sensors::ensemble::curves::{maximum, mean, minimum, smoothed};
use crate::sensors::ensemble::windows::{
    Channel, Curve, LEN, MS, ONSET, RATE_HZ, Stack, Window, cycle, steps,
};
use crate::sensors::weissler::usual_lvet_ms;
use crate::signal::envelope::halved_envelope;
use crate::signal::gaps::all_finite;
use crate::stats::quantile;

/// The end of the part of a window that can hold S1 and what follows it.
const EARLY_END: usize = ONSET + steps(440);
/// A low quantile of mid-systole, so that a click or the tail of S1 is no murmur.
const STEADY_SHARE: f64 = 0.35;
/// The energy of noise passes this many times its mean in under one sample in a hundred.
const NOISE_MARGIN: f64 = 5.0;
/// A murmur after S1 starts to matter at the first of these shares of it, and rules at the second.
const MASKING: (f64, f64) = (0.22, 0.47);

/// A usual PEP, by which S2 is placed roughly.
const USUAL_PEP_MS: f64 = 95.0;
/// The beats that are enough to judge a whole channel by.
const MOST_BEATS: usize = 48;

/// How loud mid-systole is against the fainter of S1 and S2, all above the floor: 0 for a silent
/// systole, and about 1 when a murmur buries a sound. NaN without beats.
pub fn murmur_share(amplitude: &Channel, onsets_s: &[f64]) -> f64 {
    let (count, cycle) = (onsets_s.len(), cycle(onsets_s));
    let stride = count.div_ceil(MOST_BEATS).max(1);
    let some = |values: &[f64]| values.iter().copied().step_by(stride).collect::<Vec<_>>();
    let (onsets_s, weights) = (some(onsets_s), some(amplitude.weights));
    let channel = Channel {
        curve: amplitude.curve,
        weights: &weights,
    };
    let average = channel
        .amplitudes(&onsets_s, &(0..onsets_s.len()))
        .average(|_| 0.0);
    let curve = smoothed(&average.map(|level| level * level), 6.0 * MS);
    let closure = ONSET + ((USUAL_PEP_MS + usual_lvet_ms(cycle as f64 / MS)) * MS) as usize;
    let floor = minimum(&curve);
    let murmur = quantile(
        curve[ONSET + steps(160)..closure - steps(20)]
            .iter()
            .copied(),
        STEADY_SHARE,
    );
    let first = maximum(&curve[ONSET..ONSET + steps(140)]);
    let second = maximum(&curve[closure - steps(50)..closure + steps(70)]);
    (murmur - floor) / (first.min(second) - floor)
}

/// The amplitude of the beats' mean waveform, less what noise leaves in that mean.
///
/// `waveform` is at twice the rate of a window. None if no beat counts.
pub fn coherent_amplitude(waveform: Curve, onsets_s: &[f64], stack: &Stack) -> Option<Window> {
    let (mut sum, mut squares) = ([0.0; 2 * LEN], [0.0; 2 * LEN]);
    let (mut total, mut total_squared) = (0.0, 0.0);
    for (beat, _, weight) in stack.members() {
        let position = 2.0 * ((onsets_s[beat] - waveform.start_s) * RATE_HZ - ONSET as f64);
        let part = waveform
            .samples
            .get(position as usize..)
            .and_then(|rest| rest.get(..=EARLY_END * 2));
        let Some(part) = part.filter(|part| position >= 0.0 && all_finite(part)) else {
            continue;
        };
        for (i, pair) in part.windows(2).enumerate() {
            let value = pair[0] + position.fract() * (pair[1] - pair[0]);
            sum[i] += weight * value;
            squares[i] += weight * value * value;
        }
        total += weight;
        total_squared += weight * weight;
    }
    let mean = sum.map(|sum| sum / total);
    let variance: Vec<f64> = (0..2 * LEN)
        .map(|i| squares[i] / total - mean[i] * mean[i])
        .collect();
    // An amplitude's square holds twice the variance of its waveform.
    let noise = |variance: f64| 2.0 * variance * total_squared / (total * total);
    let (signal, variance) = (halved_envelope(&mean), smoothed(&variance, 12.0 * MS));
    let amplitude: Window = std::array::from_fn(|i| {
        (signal[i].powi(2) - NOISE_MARGIN * noise(variance[2 * i]))
            .max(0.0)
            .sqrt()
    });
    (maximum(&amplitude) > 0.0).then_some(amplitude)
}

/// How far a murmur has taken over the averaged sound that is loudest at `centre`, from 0 to 1.
pub fn masking(amplitude: &Window, centre: usize, end: usize) -> f64 {
    let floor = minimum(&smoothed(amplitude, 8.0 * MS));
    let after = mean(&amplitude[end - steps(10)..end + steps(30)]);
    let share =
        (after - floor) / (maximum(&amplitude[centre - steps(16)..centre + steps(16)]) - floor);
    ((share - MASKING.0) / (MASKING.1 - MASKING.0)).clamp(0.0, 1.0)
}
