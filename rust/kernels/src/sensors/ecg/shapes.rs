//! Sorting beats by the shape of their QRS complex.

use super::matching::{Leads, Match, Template};
use super::neighbours::{outside_noise, stand_out, timeliness};
use super::numeric::{argmax, around, spread};
use super::strength::Peak;
use crate::stats::{median, quantile};

const MOST_SHAPES: usize = 5;
pub const FEWEST_OF_A_SHAPE: usize = 3;
/// Beats more alike than this share a shape, however clean the lead.
const SURELY_ALIKE: f64 = 0.9;
/// Beats less alike than this do not, however noisy.
const SURELY_UNLIKE: f64 = 0.75;
/// Between those, a beat may misfit by this many times what most beats do.
const MISFITS: f64 = 5.0;
/// Breathing changes a complex no further than this.
const VARIANT_CORRELATION: f64 = 0.75;
const EARLY: f64 = 0.85;
const BLUNT: f64 = 0.85;
/// A beat this many times larger or smaller than its neighbours is not one of them.
const ODD_SIZE: f64 = 2.0;
const ODD_SIZE_IF_EARLY: f64 = 1.4;

/// A beat's shape, if it recurs, and its fit to that shape; otherwise to the conducted one.
pub type Sorted = (Option<usize>, Match);

/// The beats that fit one template.
struct Group {
    members: Vec<(usize, Match)>,
    template: Template,
    /// The typical interval before a member over the interval after it.
    timeliness: f64,
}

/// Sorts beats, given their fits to the commonest shape. Shape zero is the conducted beat's.
pub fn sort_by_shape(leads: &Leads, peaks: &[Peak], fits: &[Match]) -> Vec<Sorted> {
    let clear = outside_noise(peaks);
    let typical = quantile(spread(&clear, 200).map(|&beat| fits[beat].correlation), 0.7);
    let least = (1.0 - MISFITS * (1.0 - typical)).clamp(SURELY_UNLIKE, SURELY_ALIKE);
    let mut groups = groups(leads, peaks, fits, least);
    if groups.is_empty() {
        return fits.iter().map(|&fit| (None, fit)).collect();
    }
    let conducted = conducted(&groups, peaks);
    groups.swap(0, conducted);
    let refit = |peak: &Peak| {
        let fit = leads.fit(&groups[0].template, peak.index);
        ((fit.correlation >= least).then_some(0), fit)
    };
    let mut sorted: Vec<Sorted> = peaks.iter().map(refit).collect();
    let mut shapes = 0;
    for group in &groups[1..] {
        let correlation = median(
            group
                .members
                .iter()
                .map(|&(beat, _)| sorted[beat].1.correlation),
        );
        let is_variant = correlation > VARIANT_CORRELATION && !group.is_ectopic_beside(&groups[0]);
        shapes += usize::from(!is_variant);
        for &(beat, fit) in &group.members {
            if is_variant || sorted[beat].1.correlation > fit.correlation {
                sorted[beat].0 = Some(0);
            } else {
                sorted[beat] = (Some(shapes), fit);
            }
        }
    }
    exclude_odd_sizes(&mut sorted, peaks);
    sorted
}

/// Takes the commonest shape out of what is left, again and again.
fn groups(leads: &Leads, peaks: &[Peak], fits: &[Match], least: f64) -> Vec<Group> {
    let mut left: Vec<(usize, Match)> = fits.iter().copied().enumerate().collect();
    let mut groups = Vec::new();
    loop {
        let (members, rest): (Vec<_>, Vec<_>) =
            left.iter().partition(|(_, fit)| fit.correlation >= least);
        if members.len() < FEWEST_OF_A_SHAPE {
            return groups;
        }
        let positions: Vec<f64> = members
            .iter()
            .map(|(_, fit): &(usize, Match)| fit.position)
            .collect();
        groups.push(Group {
            template: leads.template(&positions),
            timeliness: median(spread(&members, 100).map(|&(beat, _)| timeliness(peaks, beat))),
            members,
        });
        if rest.len() < FEWEST_OF_A_SHAPE || groups.len() == MOST_SHAPES {
            return groups;
        }
        let indices: Vec<usize> = rest.iter().map(|&(beat, _)| peaks[beat].index).collect();
        let template = leads.commonest(&indices);
        left = rest
            .iter()
            .map(|&(beat, _)| (beat, leads.fit(&template, peaks[beat].index)))
            .collect();
    }
}

/// The largest group outside noise, unless it is ectopic beside another large one.
fn conducted(groups: &[Group], peaks: &[Peak]) -> usize {
    let is_clear = stand_out(peaks);
    let clear_count = |group: &Group| {
        group
            .members
            .iter()
            .filter(|(beat, _)| is_clear[*beat])
            .count() as f64
    };
    let largest = argmax(groups.iter().map(clear_count));
    let is_better = |group: &Group| {
        3.0 * clear_count(group) > clear_count(&groups[largest])
            && groups[largest].is_ectopic_beside(group)
            && !group.is_ectopic_beside(&groups[largest])
    };
    groups.iter().position(is_better).unwrap_or(largest)
}

impl Group {
    fn is_ectopic_beside(&self, other: &Group) -> bool {
        self.timeliness < EARLY * other.timeliness.min(1.0)
            || self.template.sharpness() < BLUNT * other.template.sharpness()
    }
}

/// In one lead, an ectopic beat or an artefact may differ from the conducted beat in size alone.
fn exclude_odd_sizes(sorted: &mut [Sorted], peaks: &[Peak]) {
    let is_early = |beat| timeliness(peaks, beat) < EARLY;
    let usual_size =
        |(beat, (shape, fit)): (usize, &Sorted)| match *shape == Some(0) && !is_early(beat) {
            true => fit.size,
            false => f64::NAN,
        };
    let sizes: Vec<f64> = sorted.iter().enumerate().map(usual_size).collect();
    for (beat, (shape, fit)) in sorted.iter_mut().enumerate() {
        let limit = if is_early(beat) {
            ODD_SIZE_IF_EARLY
        } else {
            ODD_SIZE
        };
        let (mut alike, mut unlike) = (0, 0);
        for size in sizes[around(beat, 4, sizes.len())]
            .iter()
            .filter(|size| !size.is_nan())
        {
            match fit.size < limit * size && *size < limit * fit.size {
                true => alike += 1,
                false => unlike += 1,
            }
        }
        if *shape == Some(0) && unlike > 2 * alike + 1 {
            *shape = None;
        }
    }
}
