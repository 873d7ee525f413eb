//! The 18 features of one beat on one axis.

use std::ops::Range;

use super::window;

/// How many features a beat has.
pub const FEATURES: usize = 18;

/// Where the two phases lie, in samples after Q.
pub struct Phases {
    /// Holds mitral closure and aortic opening.
    pub systole: Range<usize>,
    /// Holds aortic closure.
    pub diastole: Range<usize>,
}

/// The features of the beats whose Q lies at the fractional sample positions `q`.
///
/// Systole gives the place, amplitude, height and slope of its two highest maxima, then the
/// place and amplitude of its two deepest minima. Diastole gives the place and amplitude of
/// its highest maximum and two deepest minima. Places are in samples after Q. A feature is NaN
/// where its window holds a gap or too few extrema.
pub fn beat_features(x: &[f64], q: &[f64], phases: &Phases) -> Vec<[f64; FEATURES]> {
    q.iter().map(|&q| one_beat(x, q, phases)).collect()
}

fn one_beat(x: &[f64], q: f64, phases: &Phases) -> [f64; FEATURES] {
    let extrema = |span, sign| window(x, q, span).map_or([None; 2], |w| top_two(x, w, sign));
    let point = |at: Option<usize>| at.map_or([f64::NAN; 2], |at| [at as f64 - q, x[at]]);
    let rise = |at: Option<usize>| at.map_or([f64::NAN; 2], |at| rise(x, at, phases.systole.len()));

    let [first, second] = extrema(&phases.systole, 1.0);
    let [first_low, second_low] = extrema(&phases.systole, -1.0);
    let [late, _] = extrema(&phases.diastole, 1.0);
    let [first_late_low, second_late_low] = extrema(&phases.diastole, -1.0);
    let pairs = [
        point(first),
        rise(first),
        point(second),
        rise(second),
        point(first_low),
        point(second_low),
        point(late),
        point(first_late_low),
        point(second_late_low),
    ];
    std::array::from_fn(|index| pairs[index / 2][index % 2])
}

/// The two highest local maxima of `sign · x` inside the window, the higher first.
fn top_two(x: &[f64], window: Range<usize>, sign: f64) -> [Option<usize>; 2] {
    let mut best = [None; 2];
    let mut heights = [f64::NEG_INFINITY; 2];
    for (offset, three) in x[window.clone()].windows(3).enumerate() {
        let (at, height) = (Some(window.start + offset + 1), sign * three[1]);
        if height > heights[1] && height > sign * three[0] && height >= sign * three[2] {
            (best, heights) = if height > heights[0] {
                ([at, best[0]], [height, heights[0]])
            } else {
                ([best[0], at], [heights[0], height])
            };
        }
    }
    best
}

/// The height and mean slope of the unbroken climb to `peak`, of at most `longest` samples.
fn rise(x: &[f64], peak: usize, longest: usize) -> [f64; 2] {
    let steps = x[peak.saturating_sub(longest)..=peak]
        .windows(2)
        .rev()
        .take_while(|pair| pair[0] < pair[1] && pair[0].is_finite())
        .count();
    let height = x[peak] - x[peak - steps];
    [height, height / steps as f64]
}
