//! The statistics of systole and diastole that Sharma et al. report.

use crate::stats::Moments;

/// Means and variances over the whole cycles, in milliseconds and beats a minute.
#[derive(Debug)]
pub struct Phases {
    pub cycles: usize,
    pub systole: Moments,
    pub diastole: Moments,
    pub cycle: Moments,
    pub correlation: f64,
    pub window_rate: Moments,
    /// The start of each one-second window, and its rate.
    pub windows: Vec<(f64, f64)>,
}

/// The longest cycle that counts, which also bounds the windows that a cycle holds.
const LONGEST_S: f64 = 10.0;
/// A variance below this (ms²) is rounding, and has no correlation.
const STEADY: f64 = 1e-9;

/// Half the number of sounds in each whole second of an unbroken run, as beats a minute.
fn window_rates(run: &[[f64; 3]]) -> Vec<(f64, f64)> {
    let (start, end) = (run[0][0].ceil(), run[run.len() - 1][2].floor());
    let mut rates = vec![0.0; ((end - start) as usize).min(run.len() * LONGEST_S as usize)];
    for &sound in run
        .iter()
        .flat_map(|cycle| &cycle[..2])
        .filter(|&&sound| sound >= start)
    {
        if let Some(rate) = rates.get_mut((sound - start) as usize) {
            *rate += 30.0;
        }
    }
    (0..).map(|at| start + f64::from(at)).zip(rates).collect()
}

/// Over the cycles that have S1, S2 and the next S1, and whose closing interval is not NaN.
pub fn phases(s1_s: &[f64], s2_s: &[f64], rr_ms: &[f64]) -> Phases {
    let cycles: Vec<[f64; 3]> = (s1_s.windows(2).zip(s2_s).zip(rr_ms.iter().skip(1)))
        .filter(|(_, rr)| rr.is_finite())
        .map(|((s1, &s2), _)| [s1[0], s2, s1[1]])
        .filter(|&[s1, s2, next]| s1 < s2 && s2 < next && next - s1 <= LONGEST_S)
        .collect();
    let span = |from: usize, to: usize| {
        Moments::of(
            cycles
                .iter()
                .map(move |cycle| (cycle[to] - cycle[from]) * 1000.0),
        )
    };
    let (systole, diastole, cycle) = (span(0, 1), span(1, 2), span(0, 2));
    let covariance = (cycle.variance - systole.variance - diastole.variance) / 2.0;
    let correlation = match systole.variance > STEADY && diastole.variance > STEADY {
        true => (covariance / (systole.variance * diastole.variance).sqrt()).clamp(-1.0, 1.0),
        false => f64::NAN,
    };
    let windows: Vec<(f64, f64)> = cycles
        .chunk_by(|a, b| a[2] == b[0])
        .flat_map(window_rates)
        .collect();
    let window_rate = Moments::of(windows.iter().map(|window| window.1));
    Phases {
        cycles: cycles.len(),
        systole,
        diastole,
        cycle,
        correlation,
        window_rate,
        windows,
    }
}
