//! From what each block and channel saw to one timing for each beat.

use std::ops::Range;

use super::alignment::Aligned;
use super::blocks::fade;
use super::curves::Spread;
use super::windows::MS;
use crate::stats::median;

/// A channel further than this from the clearest shows another sound, or is out of step.
const FURTHEST_SITE: f64 = 20.0 * MS;

/// The blocks on each side that help to place a block's marks.
const NEIGHBOURS: usize = 2;

/// One event of one beat, in steps of its window.
#[derive(Clone, Copy)]
pub struct Timed<const MARKS: usize> {
    pub marks: [f64; MARKS],
    /// The uncertainty of the last mark on the average.
    pub mark_sd: f64,
    /// The uncertainty of this beat's lag behind the average.
    pub lag_sd: f64,
    pub evidence: f64,
}

/// An event as one block saw it.
pub struct Seen<const MARKS: usize> {
    pub beats: Range<usize>,
    pub aligned: Vec<Aligned>,
    /// For each channel that holds the event.
    pub readings: Vec<Reading<MARKS>>,
}

/// The marks on one channel's average, and the uncertainty of the last.
pub struct Reading<const MARKS: usize> {
    pub channel: usize,
    pub marks: [f64; MARKS],
    pub sd: f64,
    pub weight: f64,
}

impl<const MARKS: usize> Seen<MARKS> {
    /// The weighted mean over the channels; NaN without any.
    fn agreed(&self, value: impl Fn(&Reading<MARKS>) -> f64) -> f64 {
        Spread::of(
            self.readings
                .iter()
                .map(|reading| (value(reading), reading.weight)),
        )
        .mean
    }

    /// How much more this block's lags are than another's, on the beats that both aligned.
    fn lag_over(&self, other: &Self) -> Option<f64> {
        let lag = |block: &Self, beat: usize| {
            Some(
                block
                    .aligned
                    .get(beat.checked_sub(block.beats.start)?)?
                    .lag
                    .mean,
            )
        };
        let shifts = self
            .beats
            .clone()
            .filter_map(|beat| Some(lag(self, beat)? - lag(other, beat)?));
        Some(median(shifts)).filter(|shift| shift.is_finite())
    }
}

/// How much later each channel shows a mark than all of them do together.
///
/// Each site on the chest hears a sound a little differently. Taking that out keeps the loss of
/// a channel from showing as a step.
fn site_offsets<const MARKS: usize>(
    seen: &[Seen<MARKS>],
    channels: usize,
    mark: usize,
) -> Vec<f64> {
    let mut offsets = vec![0.0; channels];
    let mut weights = vec![0.0; channels];
    for reading in seen.iter().flat_map(|block| &block.readings) {
        weights[reading.channel] += reading.weight;
    }
    let mut order: Vec<usize> = (0..channels)
        .filter(|&channel| weights[channel] > 0.0)
        .collect();
    order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    for (placed, &channel) in order.iter().enumerate().skip(1) {
        let mut differences = Vec::new();
        for (index, block) in seen.iter().enumerate() {
            let Some(own) = block
                .readings
                .iter()
                .find(|reading| reading.channel == channel)
            else {
                continue;
            };
            for neighbour in &seen[index.saturating_sub(1)..(index + 2).min(seen.len())] {
                let Some(shift) = block.lag_over(neighbour) else {
                    continue;
                };
                for other in neighbour
                    .readings
                    .iter()
                    .filter(|other| order[..placed].contains(&other.channel))
                {
                    let later =
                        own.marks[mark] + shift - (other.marks[mark] - offsets[other.channel]);
                    differences.push((later, own.weight.min(other.weight)));
                }
            }
        }
        let offset = Spread::of(differences).mean;
        offsets[channel] = if offset.is_finite() { offset } else { 0.0 };
    }
    let agreeing = offsets
        .iter()
        .copied()
        .zip(weights)
        .filter(|(offset, _)| offset.abs() < FURTHEST_SITE);
    let centre = Spread::of(agreeing).mean;
    offsets.iter().map(|offset| offset - centre).collect()
}

/// Each block's mark, as the median of where it and its neighbours would put it.
///
/// Blocks share beats, whose lags tell how far the heart has moved from one to the next. What
/// their marks differ by beyond that is the error of reading them, and would show as a step.
fn steadied<const MARKS: usize>(seen: &[Seen<MARKS>], marks: &[f64]) -> Vec<f64> {
    let moves: Vec<Option<f64>> = (1..seen.len())
        .map(|next| {
            let moved = seen[next - 1].lag_over(&seen[next])?;
            ((marks[next] - marks[next - 1] - moved).abs() < FURTHEST_SITE).then_some(moved)
        })
        .collect();
    let with_neighbours = |own: usize| {
        let mut views = vec![marks[own]];
        let mut moved = 0.0;
        for (other, step) in (0..own)
            .rev()
            .take(NEIGHBOURS)
            .map_while(|i| Some((i, moves[i]?)))
        {
            moved += step;
            views.push(marks[other] + moved);
        }
        moved = 0.0;
        for (before, step) in (own..moves.len())
            .take(NEIGHBOURS)
            .map_while(|i| Some((i, moves[i]?)))
        {
            moved += step;
            views.push(marks[before + 1] - moved);
        }
        median(views)
    };
    (0..seen.len()).map(with_neighbours).collect()
}

/// Each beat's marks: those of its blocks' averages plus its own lag, cross-faded.
pub fn join<const MARKS: usize>(
    seen: &[Seen<MARKS>],
    channels: usize,
    count: usize,
) -> Vec<Timed<MARKS>> {
    let offsets: [Vec<f64>; MARKS] = std::array::from_fn(|mark| site_offsets(seen, channels, mark));
    let unseen = Timed {
        marks: [f64::NAN; MARKS],
        mark_sd: f64::NAN,
        lag_sd: f64::NAN,
        evidence: f64::NAN,
    };
    let (mut timed, mut shares) = (vec![unseen; count], vec![0.0; count]);
    let steadied: [Vec<f64>; MARKS] = std::array::from_fn(|mark| {
        let own = |block: &Seen<MARKS>| block.agreed(|r| r.marks[mark] - offsets[mark][r.channel]);
        steadied(seen, &seen.iter().map(own).collect::<Vec<_>>())
    });
    for (index, block) in seen
        .iter()
        .enumerate()
        .filter(|(_, block)| !block.readings.is_empty())
    {
        let marks: [f64; MARKS] = std::array::from_fn(|mark| steadied[mark][index]);
        // Channels that disagree cannot all be right.
        let disagreement = Spread::of(
            block
                .readings
                .iter()
                .map(|r| (r.marks[MARKS - 1], r.weight)),
        )
        .sd;
        let mark_sd = block.agreed(|reading| reading.sd).hypot(disagreement);
        for (beat, &Aligned { lag, evidence }) in block.beats.clone().zip(&block.aligned) {
            let own = Timed {
                marks: marks.map(|mark| mark + lag.mean),
                mark_sd,
                lag_sd: lag.sd,
                evidence,
            };
            let share = fade(&block.beats, beat);
            timed[beat] = if shares[beat] > 0.0 {
                own.blended(&timed[beat], shares[beat] / (shares[beat] + share))
            } else {
                own
            };
            shares[beat] += share;
        }
    }
    timed
}

impl<const MARKS: usize> Timed<MARKS> {
    /// Two blocks' results for one beat. Their disagreement adds to the uncertainty.
    fn blended(&self, other: &Self, other_share: f64) -> Self {
        let mix = |own: f64, others: f64| own + other_share * (others - own);
        let disagreement = (self.marks[MARKS - 1] - other.marks[MARKS - 1])
            * (other_share * (1.0 - other_share)).sqrt();
        Self {
            marks: std::array::from_fn(|mark| mix(self.marks[mark], other.marks[mark])),
            mark_sd: mix(self.mark_sd, other.mark_sd),
            lag_sd: mix(self.lag_sd, other.lag_sd).hypot(disagreement),
            evidence: mix(self.evidence, other.evidence),
        }
    }
}
