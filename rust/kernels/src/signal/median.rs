//! The moving median.

use crate::signal::gaps::finite_runs;

/// The median of the samples within `reach` of each sample, in its own finite run.
///
/// The window shortens at the ends of a run. Gaps stay NaN.
pub fn moving_median(x: &[f64], reach: usize) -> Vec<f64> {
    let mut out = vec![f64::NAN; x.len()];
    let mut sorted = Vec::new();
    for run in finite_runs(x) {
        let (x, out) = (&x[run.clone()], &mut out[run]);
        let reach = reach.min(x.len());
        sorted.clear();
        sorted.extend_from_slice(&x[..reach]);
        sorted.sort_unstable_by(f64::total_cmp);
        for (index, median) in out.iter_mut().enumerate() {
            let leaving = index.checked_sub(reach + 1).map(|at| x[at]);
            match (leaving, x.get(index + reach).copied()) {
                (Some(old), Some(new)) => replace(&mut sorted, old, new),
                (None, Some(new)) => sorted.insert(rank(&sorted, new), new),
                (Some(old), None) => _ = sorted.remove(rank(&sorted, old)),
                (None, None) => {}
            }
            *median = f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2]);
        }
    }
    out
}

fn rank(sorted: &[f64], value: f64) -> usize {
    sorted.partition_point(|held| *held < value)
}

/// Moves only the values that lie between `old` and `new`.
fn replace(sorted: &mut [f64], old: f64, new: f64) {
    let (from, to) = (rank(sorted, old), rank(sorted, new));
    if to > from {
        sorted.copy_within(from + 1..to, from);
        sorted[to - 1] = new;
    } else {
        sorted.copy_within(to..from, to + 1);
        sorted[to] = new;
    }
}
