//! Zero-phase filtering: a recursive filter run forwards, then backwards.

use super::design::Section;
use super::gaps::finite_runs;

/// Keeps a decaying filter out of subnormal numbers, which would make a flat line slow.
const ANTI_SUBNORMAL: f64 = 1e-200;

/// Filters each finite run of `x` on its own, in place. Gaps become NaN.
///
/// A run is continued for up to `pad` samples by its point reflection, and the filter starts
/// at rest on that continuation.
pub fn zero_phase(x: &mut [f64], sections: &[Section], pad: usize) {
    let mut done = 0;
    for run in finite_runs(x) {
        x[done..run.start].fill(f64::NAN);
        done = run.end;
        filter_run(&mut x[run], sections, pad);
    }
    x[done..].fill(f64::NAN);
}

fn filter_run(x: &mut [f64], sections: &[Section], pad: usize) {
    let last = x.len() - 1;
    let pad = pad.min(last);
    let mut head: Vec<f64> = (1..=pad).rev().map(|i| 2.0 * x[0] - x[i]).collect();
    let mut tail: Vec<f64> = (1..=pad).map(|i| 2.0 * x[last] - x[last - i]).collect();

    let mut states = at_rest(sections, *head.first().unwrap_or(&x[0]));
    for part in [&mut head[..], x, &mut tail[..]] {
        advance::<false>(part, sections, &mut states);
    }
    let mut states = at_rest(sections, *tail.last().unwrap_or(&x[last]));
    for part in [&mut tail[..], x] {
        advance::<true>(part, sections, &mut states);
    }
}

/// The states after an endless input of `level`.
fn at_rest(sections: &[Section], mut level: f64) -> Vec<[f64; 2]> {
    let state = |&[b0, b1, b2, a1, a2]: &Section| {
        let input = level;
        level = input * (b0 + b1 + b2) / (1.0 + a1 + a2);
        [level - b0 * input, b2 * input - a2 * level]
    };
    sections.iter().map(state).collect()
}

/// Sections run three at a time, so that their recurrences overlap in the processor.
fn advance<const BACKWARDS: bool>(x: &mut [f64], sections: &[Section], states: &mut [[f64; 2]]) {
    for (sections, states) in sections.chunks(3).zip(states.chunks_mut(3)) {
        match sections.len() {
            1 => cascade::<1, BACKWARDS>(x, sections, states),
            2 => cascade::<2, BACKWARDS>(x, sections, states),
            _ => cascade::<3, BACKWARDS>(x, sections, states),
        }
    }
}

fn cascade<const N: usize, const BACKWARDS: bool>(
    x: &mut [f64],
    sections: &[Section],
    states: &mut [[f64; 2]],
) {
    let sections: [Section; N] = std::array::from_fn(|i| sections[i]);
    let mut held: [[f64; 2]; N] = std::array::from_fn(|i| states[i]);
    let step = |sample: &mut f64| {
        for (&[b0, b1, b2, a1, a2], state) in sections.iter().zip(&mut held) {
            let input = *sample;
            *sample = b0 * input + state[0];
            *state = [
                (b1 * input + state[1]) - a1 * *sample,
                (b2 * input + ANTI_SUBNORMAL) - a2 * *sample,
            ];
        }
    };
    if BACKWARDS {
        x.iter_mut().rev().for_each(step);
    } else {
        x.iter_mut().for_each(step);
    }
    states.copy_from_slice(&held);
}
