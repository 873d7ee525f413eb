//! Finding the beats in the outlines of one or more leads.
//!
//! A first pass goes by height alone. It gives the usual shape, height and interval, by which
//! a second pass judges every peak again.

use super::echo::Echo;
use super::matching::{Leads, Match};
use super::numeric::running_quantile;
use super::path::{Candidate, best_path};
use super::readable::{readable, stand_out};
use super::shapes::sort_by_shape;
use super::strength::{Peak, Strength};
use crate::signal::gaps::all_finite;

/// The share of the larger beats' height at which a peak is as likely a beat as not.
const FIRST_SHARE: f64 = 0.3;
/// The same for the second pass, of the smaller beats' height.
const SECOND_SHARE: f64 = 0.2;
const NOISE_TIMES: f64 = 3.0;
const ECHO_TIMES: f64 = 1.8;
const TALLEST: f64 = 1.5;
/// However loud the noise, the threshold stays below this share of the beats' height.
const HIGHEST_SHARE: f64 = 0.7;
const LIKENESS_GAIN: f64 = 1.8;
const NEUTRAL_LIKENESS: f64 = 0.75;
const LEAST_LIKENESS: f64 = 0.6;
const STEADY_ODD_COST: f64 = 0.6;
const UNSTEADY_ODD_COST: f64 = 0.2;
/// The typical change between intervals, as a share, at which the rhythm says little.
const UNSTEADY_CHANGE: f64 = 0.2;
/// A peak this far below the threshold cannot be saved by shape or rhythm.
const HOPELESS: f64 = -1.2;

/// One beat.
#[derive(Clone, Copy, Debug)]
pub struct Beat {
    /// From the first sample to the point that all beats of this shape share.
    pub time_s: f64,
    /// Zero for the usual shape; `None` for a shape that does not recur.
    pub shape: Option<usize>,
    /// The correlation with its shape, or else with the usual one.
    pub likeness: f64,
    /// Its height over that of the noise around it.
    pub contrast: f64,
    /// Whether a gap or an unreadable stretch, or nothing, comes before it.
    pub follows_break: bool,
}

/// The beats in outlines of one length, in order. Stretches of noise yield none.
pub fn find_beats(outlines: &[&[f64]], rate_hz: f64) -> Vec<Beat> {
    if outlines.is_empty() {
        return Vec::new();
    }
    let strength = Strength::of(outlines, rate_hz);
    let leads = Leads {
        outlines,
        strength: &strength,
    };
    let peaks = strength.peaks();
    let first = by_height(&peaks, rate_hz);
    if first.len() < 2 {
        return Vec::new();
    }
    let (peaks, fits): (Vec<Peak>, Vec<Match>) = by_all_signs(&leads, &peaks, &first, rate_hz)
        .into_iter()
        .unzip();
    let sorted = sort_by_shape(&leads, &peaks, &fits);
    let keep = readable(&peaks, &sorted);
    let mut beats: Vec<Beat> = Vec::with_capacity(peaks.len());
    for index in (0..peaks.len()).filter(|&index| keep[index]) {
        let (peak, (shape, fit)) = (peaks[index], sorted[index]);
        let is_joined = index > 0
            && keep[index - 1]
            && all_finite(&strength.energy[peaks[index - 1].index..peak.index]);
        beats.push(Beat {
            time_s: if fit.likeness > NEUTRAL_LIKENESS {
                fit.position
            } else {
                peak.index as f64
            } / rate_hz,
            shape,
            likeness: fit.likeness,
            contrast: peak.contrast(),
            follows_break: !is_joined,
        });
    }
    beats
}

fn height_evidence(peak: &Peak, level: f64, share: f64, echo: f64) -> f64 {
    let above_noise = (NOISE_TIMES * peak.noise)
        .max(ECHO_TIMES * echo)
        .min(HIGHEST_SHARE * level);
    // An artefact gains nothing by towering over the beats.
    (peak.height.min(TALLEST * level) / (share * level).max(above_noise)).ln()
}

fn by_height(peaks: &[Peak], rate_hz: f64) -> Vec<Peak> {
    let tall: Vec<&Peak> = peaks
        .iter()
        .filter(|peak| peak.height > FIRST_SHARE * peak.level)
        .collect();
    let candidate = |peak: &&Peak| Candidate {
        time_s: peak.index as f64 / rate_hz,
        log_height: peak.height.ln(),
        evidence: height_evidence(peak, peak.level, FIRST_SHARE, 0.0),
        usual_rr_s: 1.0,
        odd_cost: 0.0,
    };
    let candidates: Vec<Candidate> = tall.iter().map(candidate).collect();
    best_path(&candidates)
        .iter()
        .map(|&index| *tall[index])
        .collect()
}

/// The beats by height, shape and rhythm, each with its fit to the commonest shape.
fn by_all_signs(leads: &Leads, peaks: &[Peak], first: &[Peak], rate_hz: f64) -> Vec<(Peak, Match)> {
    let template = leads.commonest(&outside_noise(first));
    let echo = Echo::after(first, &leads.strength.energy, rate_hz);
    let heights: Vec<f64> = first.iter().map(|peak| peak.height).collect();
    let levels = running_quantile(&heights, 5, 0.4);
    let rr_s: Vec<f64> = first
        .windows(2)
        .map(|pair| (pair[1].index - pair[0].index) as f64 / rate_hz)
        .collect();
    let usual_rr_s = running_quantile(&rr_s, 8, 0.5);
    let changes: Vec<f64> = rr_s
        .iter()
        .zip(&usual_rr_s)
        .map(|(rr, usual)| (rr / usual - 1.0).abs())
        .collect();
    let unsteadiness = running_quantile(&changes, 12, 0.4);

    let (mut kept, mut candidates, mut near) = (Vec::new(), Vec::new(), 0);
    for peak in peaks {
        while near + 1 < first.len() && first[near].index + first[near + 1].index < 2 * peak.index {
            near += 1;
        }
        let mut earlier = first[..=near].iter().rev();
        let before = earlier.find(|beat| beat.index < peak.index);
        let explained = before.map_or(0.0, |beat| echo.height(beat, peak.index));
        let by_height =
            height_evidence(peak, levels[near].min(peak.level), SECOND_SHARE, explained);
        if by_height > HOPELESS {
            let fit = leads.fit(&template, peak.index);
            let interval = near.min(rr_s.len() - 1);
            let doubt = (unsteadiness[interval] / UNSTEADY_CHANGE).min(1.0);
            candidates.push(Candidate {
                time_s: peak.index as f64 / rate_hz,
                log_height: peak.height.ln(),
                evidence: by_height
                    + LIKENESS_GAIN * (fit.likeness.max(LEAST_LIKENESS) - NEUTRAL_LIKENESS),
                usual_rr_s: usual_rr_s[interval],
                odd_cost: STEADY_ODD_COST + doubt * (UNSTEADY_ODD_COST - STEADY_ODD_COST),
            });
            kept.push((*peak, fit));
        }
    }
    best_path(&candidates)
        .iter()
        .map(|&index| kept[index])
        .collect()
}

/// The samples of the peaks that lie outside noise; of all of them, if too few do.
fn outside_noise(peaks: &[Peak]) -> Vec<usize> {
    let is_clear = stand_out(peaks);
    let are_few = is_clear.iter().filter(|&&clear| clear).count() < 5;
    let chosen = peaks
        .iter()
        .zip(is_clear)
        .filter(|(_, clear)| *clear || are_few);
    chosen.map(|(peak, _)| peak.index).collect()
}
