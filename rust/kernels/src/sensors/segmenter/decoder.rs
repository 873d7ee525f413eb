//! The likeliest run of heart cycles through the frames: a hidden semi-Markov model.

use super::STATES;
use super::durations::{self, LONGEST, Pace};
use crate::simd::vectorised;

const PHASES: usize = 4;
const NO_HEARTBEAT: usize = 4;
/// Neighbouring frames say much the same, so each counts for less than one observation.
const EVIDENCE: f32 = 0.6;
/// No frame rules a state out.
const DOUBT: f32 = 0.002;
/// The cost of losing or finding the heartbeat.
const SWITCH: f32 = 8.0;
/// The score of a gap's frame as part of a cycle.
const IN_GAP: f32 = -50.0;
/// Room for the longest phase before the first frame.
const LEAD: usize = LONGEST[3];

/// A stretch of frames in one state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub state: usize,
    pub start: usize,
    pub end: usize,
}

/// One beat. A sound is given by its middle, in frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cycle {
    pub s1: f64,
    /// NaN where the heartbeat is lost or the recording ends first.
    pub s2: f64,
    /// The mean probability of S1 over its frames.
    pub s1_posterior: f64,
    pub s2_posterior: f64,
    /// Whether the beat before was tracked all the way to this one.
    pub follows: bool,
}

fn evidence(probabilities: &[[f32; STATES]]) -> Vec<[f32; STATES]> {
    let weigh = |frame: &[f32; STATES]| match frame.iter().all(|p| (0.0..=1.5).contains(p)) {
        true => frame.map(|p| EVIDENCE * (p + DOUBT).ln()),
        false => [IN_GAP, IN_GAP, IN_GAP, IN_GAP, 0.0],
    };
    probabilities.iter().map(weigh).collect()
}

/// The largest sum of a pair. Both lengths are the same multiple of eight.
#[inline(always)]
fn best_sum(entries: &[f32], weights: &[f32]) -> f32 {
    let larger = |a: f32, b: f32| if a > b { a } else { b };
    let mut best = [f32::NEG_INFINITY; 8];
    for (entries, weights) in entries
        .as_chunks::<8>()
        .0
        .iter()
        .zip(weights.as_chunks::<8>().0)
    {
        for lane in 0..8 {
            best[lane] = larger(entries[lane] + weights[lane], best[lane]);
        }
    }
    let half: [f32; 4] = std::array::from_fn(|lane| larger(best[lane], best[lane + 4]));
    larger(larger(half[0], half[2]), larger(half[1], half[3]))
}

/// The Viterbi scores, from which the path is read backwards.
struct Trellis<'a> {
    sounds: [Vec<f32>; 2],
    paces: &'a [Pace],
    /// At `LEAD + t`: the best score with the phase starting at frame t, less the phase's
    /// evidence before t. A phase may start before the first frame.
    entries: [Vec<f32>; PHASES],
    /// The best score with each state ending just before frame t.
    exits: Vec<[f32; STATES]>,
    /// Each phase's evidence over all the frames.
    totals: [f32; PHASES],
}

impl<'a> Trellis<'a> {
    #[inline(always)]
    fn weights(&self, phase: usize, pace: usize) -> &[f32] {
        match phase {
            1 => &self.paces[pace].systole,
            3 => &self.paces[pace].diastole,
            _ => &self.sounds[phase / 2],
        }
    }

    #[inline(always)]
    fn starts(&self, phase: usize, end: usize) -> &[f32] {
        &self.entries[phase][LEAD + end - LONGEST[phase]..LEAD + end]
    }

    #[inline(always)]
    fn fill(evidence: &[[f32; STATES]], paces: &'a [Pace]) -> Self {
        let mut trellis = Self {
            sounds: [durations::sound(0), durations::sound(2)],
            paces,
            entries: std::array::from_fn(|_| vec![0.0; LEAD + evidence.len() + 1]),
            exits: vec![[0.0; STATES]; evidence.len() + 1],
            totals: [0.0; PHASES],
        };
        let mut pace = 0;
        for (end, frame) in (1..).zip(evidence) {
            pace += usize::from(paces.get(pace + 1).is_some_and(|next| next.from <= end));
            let mut exit = [0.0; STATES];
            for phase in 0..PHASES {
                trellis.totals[phase] += frame[phase];
                let best = best_sum(trellis.starts(phase, end), trellis.weights(phase, pace));
                exit[phase] = best + trellis.totals[phase];
            }
            exit[NO_HEARTBEAT] =
                before(NO_HEARTBEAT, &trellis.exits[end - 1]).1 + frame[NO_HEARTBEAT];
            for phase in 0..PHASES {
                trellis.entries[phase][LEAD + end] = before(phase, &exit).1 - trellis.totals[phase];
            }
            trellis.exits[end] = exit;
        }
        trellis
    }

    /// The state of the last frame and its start. The recording's end may cut a phase short.
    fn last(&self) -> (usize, usize) {
        let end = self.exits.len() - 1;
        let mut best = (self.exits[end][NO_HEARTBEAT], NO_HEARTBEAT, end - 1);
        for (phase, longest) in LONGEST.into_iter().enumerate() {
            let mut weight = f32::NEG_INFINITY;
            let weights = self.weights(phase, self.paces.len() - 1);
            for (at, entry) in self.starts(phase, end).iter().enumerate() {
                weight = weight.max(weights[at]);
                let score = entry + weight + self.totals[phase];
                if score > best.0 {
                    best = (score, phase, (end + at).saturating_sub(longest));
                }
            }
        }
        (best.1, best.2)
    }

    fn start_of(&self, state: usize, end: usize) -> usize {
        if state == NO_HEARTBEAT {
            return end - 1;
        }
        let pace = self.paces[1..].partition_point(|pace| pace.from <= end);
        let (starts, weights) = (self.starts(state, end), self.weights(state, pace));
        let best = best_sum(starts, weights);
        let at = starts.iter().zip(weights).position(|(a, b)| a + b == best);
        (end + at.unwrap_or(0)).saturating_sub(LONGEST[state])
    }

    fn path(&self) -> Vec<Segment> {
        let ((state, start), end) = (self.last(), self.exits.len() - 1);
        let mut path = vec![Segment { state, start, end }];
        while let Some(later) = path.last_mut().filter(|later| later.start > 0) {
            let end = later.start;
            let state = before(later.state, &self.exits[end]).0;
            let start = self.start_of(state, end);
            match state == later.state {
                true => later.start = start,
                false => path.push(Segment { state, start, end }),
            }
        }
        path.reverse();
        path
    }
}

/// The best state to come from, and its score. The heartbeat may be lost and found
/// anywhere.
#[inline(always)]
fn before(state: usize, exits: &[f32; STATES]) -> (usize, f32) {
    let better = |a: (usize, f32), b: (usize, f32)| if b.1 > a.1 { b } else { a };
    let switch = |from: usize| (from, exits[from] - SWITCH);
    let previous = (state + PHASES - 1) % PHASES;
    match state {
        NO_HEARTBEAT => (0..PHASES).map(switch).fold((state, exits[state]), better),
        _ => better((previous, exits[previous]), switch(NO_HEARTBEAT)),
    }
}

fn best_path(evidence: &[[f32; STATES]], paces: &[Pace]) -> Vec<Segment> {
    vectorised(
        #[inline(always)]
        || Trellis::fill(evidence, paces),
    )
    .path()
}

/// The states of the frames. A first pass allows any pace; a second expects the pace it found.
pub fn segments(probabilities: &[[f32; STATES]]) -> Vec<Segment> {
    if probabilities.is_empty() {
        return Vec::new();
    }
    let evidence = evidence(probabilities);
    let rough = best_path(&evidence, &durations::any_pace());
    let length = |segment: &Segment| (segment.end - segment.start) as f64;
    let cycles: Vec<_> = rough
        .windows(PHASES + 1)
        .filter(|run| run.iter().map(|s| s.state).eq([0, 1, 2, 3, 0]))
        .map(|run| (run[0].start, length(&run[1]), length(&run[3])))
        .collect();
    match cycles.len() {
        0..3 => rough,
        _ => best_path(&evidence, &durations::paces(&cycles)),
    }
}

/// The beats in the frames, in order. A frame that holds no probabilities is a gap.
pub fn cycles(probabilities: &[[f32; STATES]]) -> Vec<Cycle> {
    let mut cycles: Vec<Cycle> = Vec::new();
    let mut tracked = false;
    for Segment { state, start, end } in segments(probabilities) {
        let middle = (start + end - 1) as f64 / 2.0;
        let posteriors = probabilities[start..end]
            .iter()
            .map(|frame| f64::from(frame[state]));
        let posterior = (posteriors.sum::<f64>() / (end - start) as f64).clamp(0.0, 1.0);
        let is_sliver = end - start < 3 && (start == 0 || end == probabilities.len());
        match (state, cycles.last_mut()) {
            (NO_HEARTBEAT, _) => tracked = false,
            (0, _) if !is_sliver => {
                cycles.push(Cycle {
                    s1: middle,
                    s2: f64::NAN,
                    s1_posterior: posterior,
                    s2_posterior: f64::NAN,
                    follows: tracked,
                });
                tracked = true;
            }
            (2, Some(cycle)) if tracked && !is_sliver => {
                (cycle.s2, cycle.s2_posterior) = (middle, posterior)
            }
            _ => {}
        }
    }
    cycles
}
