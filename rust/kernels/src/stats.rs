//! Moments, and order statistics by selection.

use std::f64::consts::PI;

/// A mean and a sample variance; NaN where there are too few values.
#[derive(Clone, Copy, Debug)]
pub struct Moments {
    pub mean: f64,
    pub variance: f64,
}

impl Moments {
    pub fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let (sum, count) = values
            .clone()
            .fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
        let mean = sum / count;
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        let variance = if count > 1.0 {
            squares / (count - 1.0)
        } else {
            f64::NAN
        };
        Self { mean, variance }
    }
}

/// A median and the ends of its confidence interval.
pub struct MedianInterval {
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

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
        let high = above.iter().copied().fold(f64::INFINITY, f64::min);
        ((1.0 - fraction) * low + fraction * high)
            .max(low)
            .min(high)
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

/// The median of a series without NaN, and the order statistics that hold it with 95% confidence.
///
/// Neighbours resemble each other, so the interval is widened as for a first-order autoregressive
/// series that crosses its median as often.
pub fn median_interval(series: &[f64]) -> MedianInterval {
    if series.is_empty() {
        return MedianInterval {
            median: f64::NAN,
            low: f64::NAN,
            high: f64::NAN,
        };
    }
    let (count, middle) = (series.len() as f64, median(series.iter().copied()));
    let crossings = series
        .windows(2)
        .filter(|pair| (pair[0] > middle) != (pair[1] > middle))
        .count();
    let autocorrelation = (PI * crossings as f64 / (count - 1.0))
        .cos()
        .clamp(0.0, 0.99);
    let reach = 0.98 * (count * (1.0 + autocorrelation) / (1.0 - autocorrelation)).sqrt();
    let outer = (count / 2.0 - reach - 0.5) as usize;
    let mut ordered = series.to_vec();
    let mut ranked = |rank: usize| *ordered.select_nth_unstable_by(rank, f64::total_cmp).1;
    MedianInterval {
        median: middle,
        low: ranked(outer),
        high: ranked(series.len() - 1 - outer),
    }
}
