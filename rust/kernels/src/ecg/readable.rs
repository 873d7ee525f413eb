//! Telling stretches of beats from stretches of noise, whose peaks also form a path.

use super::matching::Leads;
use super::shapes::Sorted;
use super::strength::Peak;

const NOISE_CONTRAST: f64 = 3.3;
const SWITCH_COST: f64 = 2.0;

/// For each beat, how much more it looks like a beat than like a peak of noise.
pub fn clarities(_leads: &Leads, peaks: &[Peak], sorted: &[Sorted]) -> Vec<f64> {
    let clarity = |(peak, (_, fit)): (&Peak, &Sorted)| {
        (peak.height / peak.noise / NOISE_CONTRAST).ln().min(1.0)
            + 2.0 * (fit.likeness.max(0.6) - 0.8)
    };
    peaks.iter().zip(sorted).map(clarity).collect()
}

/// The stretches whose summed clarity is highest, when each start and end has a cost.
pub fn readable(clarity: &[f64]) -> Vec<bool> {
    // How far the best labelling that ends readable is ahead of the best that does not.
    let mut lead = 0.0_f64;
    let advance = |clarity: &f64| {
        lead = lead.clamp(-SWITCH_COST, SWITCH_COST) + clarity;
        lead
    };
    let leads: Vec<f64> = clarity.iter().map(advance).collect();
    let mut is_readable = lead > 0.0;
    let trace_back = |lead: &f64| {
        if lead.abs() > SWITCH_COST {
            is_readable = *lead > 0.0;
        }
        is_readable
    };
    let mut labels: Vec<bool> = leads.iter().rev().map(trace_back).collect();
    labels.reverse();
    labels
}
