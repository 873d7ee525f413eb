//! Sorting beats by the shape of their QRS complex.

use super::matching::{Leads, Match};
use super::strength::Peak;
use crate::stats::{median, quantile};

const MOST_SHAPES: usize = 5;
const FEWEST_OF_A_SHAPE: usize = 3;
/// Beats more alike than this share a shape, however clean the lead.
const SURELY_ALIKE: f64 = 0.9;
/// Beats less alike than this do not, however noisy.
const SURELY_UNLIKE: f64 = 0.7;
/// Breathing changes a complex no further than this.
const VARIANT_LIKENESS: f64 = 0.75;
const EARLY: f64 = 0.88;
const BLUNT: f64 = 0.85;

/// A beat's shape, if it recurs, and its fit to that shape.
pub type Sorted = (Option<usize>, Match);

struct Group {
    members: Vec<(usize, Match)>,
    sharpness: f64,
    /// The typical interval before a member over the interval after it.
    timeliness: f64,
}

/// Sorts beats, given their fits to the commonest shape. Shape zero is the conducted beat's.
pub fn sort_by_shape(leads: &Leads, peaks: &[Peak], fits: &[Match]) -> Vec<Sorted> {
    let typical = quantile(fits.iter().map(|fit| fit.likeness), 0.7);
    let least = (1.0 - 5.0 * (1.0 - typical)).clamp(SURELY_UNLIKE, SURELY_ALIKE);
    let mut groups = groups(leads, peaks, fits, least);
    if groups.is_empty() {
        return fits.iter().map(|&fit| (None, fit)).collect();
    }
    let conducted = conducted(&groups, peaks.len());
    groups.swap(0, conducted);
    let usual = leads.template(&positions(&groups[0].members));
    let refit = |peak: &Peak| (None, leads.fit(&usual, peak.index));
    let mut sorted: Vec<Sorted> = peaks.iter().map(refit).collect();
    let mut shapes = 0;
    for (index, group) in groups.iter().enumerate() {
        let likeness = median(
            group
                .members
                .iter()
                .map(|&(beat, _)| sorted[beat].1.likeness),
        );
        let is_variant =
            index == 0 || (likeness > VARIANT_LIKENESS && !group.is_ectopic_beside(&groups[0]));
        shapes += usize::from(!is_variant);
        for &(beat, fit) in &group.members {
            if is_variant || sorted[beat].1.likeness > fit.likeness {
                sorted[beat].0 = Some(0);
            } else {
                sorted[beat] = (Some(shapes), fit);
            }
        }
    }
    for (shape, fit) in &mut sorted {
        *shape = shape.or((fit.likeness >= least).then_some(0));
    }
    sorted
}

fn positions(members: &[(usize, Match)]) -> Vec<f64> {
    members.iter().map(|(_, fit)| fit.position).collect()
}

/// Takes the commonest shape out of what is left, again and again.
fn groups(leads: &Leads, peaks: &[Peak], fits: &[Match], least: f64) -> Vec<Group> {
    let mut left: Vec<(usize, Match)> = fits.iter().copied().enumerate().collect();
    let mut groups = Vec::new();
    while groups.len() < MOST_SHAPES {
        let (members, rest): (Vec<_>, Vec<_>) =
            left.iter().partition(|(_, fit)| fit.likeness >= least);
        if members.len() < FEWEST_OF_A_SHAPE {
            break;
        }
        let timeliness = |&(beat, _): &(usize, Match)| match peaks
            .get(beat.wrapping_sub(1)..)
            .and_then(<[Peak]>::first_chunk)
        {
            Some([before, at, after]) => {
                (at.index - before.index) as f64 / (after.index - at.index) as f64
            }
            None => f64::NAN,
        };
        groups.push(Group {
            sharpness: leads.template(&positions(&members)).sharpness(),
            timeliness: median(members.iter().map(timeliness)),
            members,
        });
        if rest.len() < FEWEST_OF_A_SHAPE {
            break;
        }
        let indices: Vec<usize> = rest.iter().map(|&(beat, _)| peaks[beat].index).collect();
        let template = leads.commonest(&indices);
        left = rest
            .iter()
            .map(|&(beat, _)| (beat, leads.fit(&template, peaks[beat].index)))
            .collect();
    }
    groups
}

/// The largest group, unless it is ectopic beside another large one, as in bigeminy.
fn conducted(groups: &[Group], beats: usize) -> usize {
    let largest = super::numeric::highest(groups.iter().map(|group| group.members.len() as f64));
    let is_better = |group: &Group| {
        5 * group.members.len() >= beats
            && groups[largest].is_ectopic_beside(group)
            && !group.is_ectopic_beside(&groups[largest])
    };
    groups.iter().position(is_better).unwrap_or(largest)
}

impl Group {
    fn is_ectopic_beside(&self, other: &Group) -> bool {
        self.timeliness < EARLY * other.timeliness.min(1.0)
            || self.sharpness < BLUNT * other.sharpness
    }
}
