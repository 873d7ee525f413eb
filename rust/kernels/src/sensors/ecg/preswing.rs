//! The swing that a zero-phase high-pass filter puts before the QRS complex.
//!
//! Such a filter subtracts a smoothed copy of the beat, which reaches back before the onset and
//! passes for a slow Q wave. A causal filter leaves nothing there, and little is then added back.

use super::average::MeanBeat;
use super::numeric::samples_in;
use super::velocity::{Band, SLOPE_S, Velocity, slopes};
use crate::signal::smoothing::{filter_in_place, gaussian};
use crate::simd::dot;

/// Smoothed over this time, a beat is what remains of its waves below a monitor's band.
const LOST_WAVES_S: f64 = 0.06;
/// The PR segment, which ought to be level, lies between these times before the steep slopes.
const PR_SEGMENT_S: (f64, f64) = (0.06, 0.015);
/// About what a corner at 6 Hz takes from those waves.
const MOST_GAIN: f64 = 16.0;

/// The mean beat of a high-passed lead, with as much of its slow waves as levels the PR segment.
pub fn without_preswing(mean: &MeanBeat, rate_hz: f64) -> MeanBeat {
    let mut slow = mean.wave.clone();
    let reach = samples_in(4.0 * LOST_WAVES_S, rate_hz);
    filter_in_place(&mut slow, &gaussian(LOST_WAVES_S * rate_hz, reach));
    let (first, _) = Velocity::of(&[mean], Band::Wide, rate_hz).steep_part(rate_hz);
    let before = |seconds: f64| first.saturating_sub(samples_in(seconds, rate_hz));
    let segment = before(PR_SEGMENT_S.0)..before(PR_SEGMENT_S.1);
    let (own, lost) = (
        slopes(&mean.wave, SLOPE_S, rate_hz),
        slopes(&slow, SLOPE_S, rate_hz),
    );
    let (own, lost) = (&own[segment.clone()], &lost[segment]);
    let least_squares = -dot(own, lost) / dot(lost, lost);
    let gain = least_squares.clamp(0.0, MOST_GAIN);
    // A P wave or a Q wave also tilts the segment, but not in this shape.
    let explained = gain * (2.0 * least_squares - gain) * dot(lost, lost) / dot(own, own);
    let gain = if explained > 0.0 {
        gain * explained
    } else {
        0.0
    };
    let restored = |(own, slow): (&f64, &f64)| own + gain * slow;
    MeanBeat {
        wave: mean.wave.iter().zip(&slow).map(restored).collect(),
        error: mean.error.clone(),
    }
}
