//! Shokouhmand's heart sounds: the homomorphic envelope, its peaks and their labels.

use crate::signal::analytic::analytic_envelope;
use crate::signal::design::Section;
use crate::signal::filter::zero_phase;

/// Silence has no logarithm, so amplitudes are raised to this share of their mean.
const FLOOR: f64 = 1e-3;

/// The instantaneous amplitude, smoothed in logarithms by the low-pass `sections`.
/// Gaps stay NaN, and silence throughout gives zeros.
pub fn homomorphic_envelope(x: &[f64], sections: &[Section], pad: usize) -> Vec<f64> {
    let mut envelope = analytic_envelope(x);
    let finite = || envelope.iter().filter(|size| size.is_finite());
    let floor = FLOOR * finite().sum::<f64>() / finite().count() as f64;
    if floor > 0.0 {
        for size in &mut envelope {
            *size = if *size < floor { floor } else { *size }.ln();
        }
        zero_phase(&mut envelope, sections, pad);
        envelope.iter_mut().for_each(|log| *log = log.exp());
    }
    envelope
}

/// The local maxima above `threshold`, in order. Of two less than `distance` samples apart, the
/// taller stays. A level top counts at its first sample, and the edge of a gap is no maximum.
pub fn sound_peaks(envelope: &[f64], threshold: f64, distance: usize) -> Vec<usize> {
    let peaks: Vec<usize> = (1..envelope.len().saturating_sub(1))
        .filter(|&at| envelope[at] > threshold && is_summit(envelope, at))
        .collect();
    let mut by_height: Vec<usize> = (0..peaks.len()).collect();
    by_height.sort_by(|&a, &b| envelope[peaks[b]].total_cmp(&envelope[peaks[a]]));
    let mut kept = vec![true; peaks.len()];
    for tall in by_height {
        if kept[tall] {
            let near = |other: &usize| peaks[*other].abs_diff(peaks[tall]) < distance;
            let earlier = (0..tall).rev().take_while(near);
            for other in earlier.chain((tall + 1..peaks.len()).take_while(near)) {
                kept[other] = false;
            }
        }
    }
    peaks
        .into_iter()
        .zip(kept)
        .filter_map(|(at, kept)| kept.then_some(at))
        .collect()
}

fn is_summit(envelope: &[f64], at: usize) -> bool {
    let top = envelope[at];
    let lower = |&side: &f64| side.is_finite() && side < top;
    top.is_finite()
        && lower(&envelope[at - 1])
        && envelope[at..]
            .iter()
            .find(|&&next| next != top)
            .is_some_and(lower)
}

/// Which of the two heart sounds a peak is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sound {
    S1,
    S2,
}

/// S2 for a sound whose next gap is longer than its last, otherwise S1. The first and last sounds
/// take the opposite of their neighbour; fewer than three sounds cannot be told.
pub fn label_sounds(times: &[f64]) -> Option<Vec<Sound>> {
    let label = |is_s2| if is_s2 { Sound::S2 } else { Sound::S1 };
    let inner: Vec<Sound> = times
        .windows(3)
        .map(|t| label(t[2] - t[1] > t[1] - t[0]))
        .collect();
    let [first, last] = [inner.first()?, inner.last()?].map(|&next| label(next == Sound::S1));
    Some([&[first], &inner[..], &[last]].concat())
}
