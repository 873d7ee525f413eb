//! How long each phase of the cycle may last, in frames of 20 ms.

use crate::stats::median;

/// The longest S1, systole, S2 and diastole. A longer pause counts as no heartbeat.
pub const LONGEST: [usize; 4] = [16, 24, 16, 112];
const SHORTEST: [usize; 4] = [3, 1, 2, 2];
/// Beats on each side that set the pace.
const NEIGHBOURS: usize = 6;
const STIFFNESS: f32 = 3.0;

/// The log weight of each duration of one phase, from the longest down to one frame.
pub type Weights = Vec<f32>;

/// The weights that hold from a frame on, for systole and diastole.
pub struct Pace {
    pub from: usize,
    pub systole: Weights,
    pub diastole: Weights,
}

fn weights(phase: usize, weigh: impl Fn(f32) -> f32) -> Weights {
    let weight = |frames| match frames < SHORTEST[phase] {
        true => f32::NEG_INFINITY,
        false => weigh(frames as f32),
    };
    (1..=LONGEST[phase]).rev().map(weight).collect()
}

/// Heavy tails, so that clear sounds outweigh the expectation: a premature beat stays premature.
fn around(phase: usize, usual: f64, spread: f64) -> Weights {
    weights(phase, |frames| {
        let squared = ((frames - usual as f32) / spread as f32).powi(2);
        -STIFFNESS * 4.0 * squared / (squared + 12.0)
    })
}

/// The weights of S1 (phase 0) or S2 (phase 2).
pub fn sound(phase: usize) -> Weights {
    let usual = if phase == 0 { 6.0 } else { 5.0 };
    weights(phase, |frames| -0.1 * (frames - usual).powi(2))
}

/// Any heart rate from 25 to over 200 a minute.
pub fn any_pace() -> Vec<Pace> {
    vec![Pace {
        from: 0,
        systole: weights(1, |_| 0.0),
        diastole: weights(3, |_| 0.0),
    }]
}

/// The usual value, and the median step between neighbours.
fn usual_and_step(values: &[f64]) -> (f64, f64) {
    let steps = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    (median(values.iter().copied()), median(steps))
}

/// The pace around each of the cycles, given as its first frame, systole and diastole.
///
/// Diastole is held only as tightly as the neighbours agree, which leaves fibrillation free.
pub fn paces(cycles: &[(usize, f64, f64)]) -> Vec<Pace> {
    let systoles: Vec<f64> = cycles.iter().map(|cycle| cycle.1).collect();
    let diastoles: Vec<f64> = cycles.iter().map(|cycle| cycle.2).collect();
    let pace = |at: usize| {
        let near = at.saturating_sub(NEIGHBOURS)..cycles.len().min(at + NEIGHBOURS + 2);
        let systole = median(systoles[near.clone()].iter().copied());
        let (diastole, step) = usual_and_step(&diastoles[near]);
        Pace {
            from: cycles[at].0,
            systole: around(1, systole, 1.2),
            diastole: around(3, diastole, (1.0 + 0.06 * diastole).max(step)),
        }
    };
    (0..cycles.len()).step_by(2).map(pace).collect()
}
