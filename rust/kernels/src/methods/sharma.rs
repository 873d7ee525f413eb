//! The binary peak search of Sharma et al.

/// The index of a local peak of `x` from `low` to `high`, if the search meets one.
///
/// Both ends must have a neighbour in `x`. The peak need not be the window's highest.
fn search(x: &[f64], mut low: usize, mut high: usize) -> Option<usize> {
    while low <= high {
        let middle = (low + high) / 2;
        if x[middle - 1] > x[middle] {
            high = middle - 1;
        } else if x[middle] < x[middle + 1] {
            low = middle + 1;
        } else {
            return Some(middle);
        }
    }
    None
}

/// Searches each `window` samples (positive) of `x` for a peak above `threshold`.
///
/// A peak less than `spacing` after the last one kept takes its place if higher, or is dropped.
pub fn binary_peaks(x: &[f64], window: usize, threshold: f64, spacing: usize) -> Vec<usize> {
    let mut peaks: Vec<usize> = Vec::new();
    let end = x.len().saturating_sub(1);
    let found = (1..end)
        .step_by(window)
        .filter_map(|low| search(x, low, low.saturating_add(window).min(end) - 1));
    for peak in found.filter(|&peak| x[peak] > threshold) {
        match peaks.last_mut() {
            Some(last) if peak - *last < spacing => {
                if x[peak] > x[*last] {
                    *last = peak;
                }
            }
            _ => peaks.push(peak),
        }
    }
    peaks
}
