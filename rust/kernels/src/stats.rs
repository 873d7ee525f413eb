//! Order statistics by selection.

/// The value at `share` (0 to 1) of the way through `values`, interpolated; NaN if empty.
/// Reorders `values`, which should hold no NaN.
pub fn quantile_in_place(values: &mut [f64], share: f64) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    let position = share.clamp(0.0, 1.0) * (values.len() - 1) as f64;
    let (_, &mut low, above) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    let fraction = position - (position as usize) as f64;
    if fraction > 0.0 {
        low + fraction * (above.iter().copied().fold(f64::INFINITY, f64::min) - low)
    } else {
        low
    }
}

/// The quantile of those values that are finite; NaN if none is.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut finite: Vec<f64> = values.into_iter().filter(|v| v.is_finite()).collect();
    quantile_in_place(&mut finite, share)
}

/// The median of those values that are finite; NaN if none is.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}
