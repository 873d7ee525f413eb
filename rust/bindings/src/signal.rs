//! `systolia._kernels.signal`

use numpy::IntoPyArray;
use pyo3::prelude::*;
use systolia_kernels::signal::design::{self, Section};
use systolia_kernels::signal::{self as kernels, envelope, gaps};
use systolia_kernels::stats;

use crate::boundary::{Floats, FloatsOut, per_beat, released, require, require_within, samples};

const MOST_SAMPLES: usize = 1 << 31;
const LONGEST_WINDOW: f64 = 10_000.0;

fn share_of_rate(name: &str, frequency_hz: f64, rate_hz: f64) -> PyResult<f64> {
    let share = frequency_hz / rate_hz;
    require(
        rate_hz > 0.0 && share > 0.0 && share < 0.5,
        &format!("{name} must lie between 0 and half of rate_hz"),
    )?;
    Ok(share)
}

#[pyfunction]
fn butterworth(
    order: usize,
    low_hz: Option<f64>,
    high_hz: Option<f64>,
    rate_hz: f64,
) -> PyResult<Vec<Section>> {
    require_within("order", order as f64, 1.0..=12.0)?;
    let low = low_hz
        .map(|hz| share_of_rate("low_hz", hz, rate_hz))
        .transpose()?;
    let high = high_hz
        .map(|hz| share_of_rate("high_hz", hz, rate_hz))
        .transpose()?;
    Ok(match (low, high) {
        (Some(low), Some(high)) => {
            require(low < high, "low_hz must lie below high_hz")?;
            design::band_pass(order, low, high)
        }
        (Some(low), None) => design::high_pass(order, low),
        (None, Some(high)) => design::low_pass(order, high),
        (None, None) => Vec::new(),
    })
}

#[pyfunction]
fn notch(centre_hz: f64, quality: f64, rate_hz: f64) -> PyResult<Vec<Section>> {
    require_within("quality", quality, 1.0..=1e4)?;
    Ok(vec![design::notch(
        share_of_rate("centre_hz", centre_hz, rate_hz)?,
        quality,
    )])
}

#[pyfunction]
fn zero_phase<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    sections: Vec<Section>,
    pad: usize,
) -> PyResult<FloatsOut<'py>> {
    let x = samples(&x)?;
    let filtered = released(py, || {
        let mut out = x.into_owned();
        kernels::filter::zero_phase(&mut out, &sections, pad);
        out
    })?;
    Ok(filtered.into_pyarray(py))
}

#[pyfunction]
fn resample<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    from_hz: f64,
    to_hz: f64,
) -> PyResult<FloatsOut<'py>> {
    let (x, step) = (samples(&x)?, from_hz / to_hz);
    require(from_hz > 0.0, "from_hz must be positive")?;
    require_within("from_hz / to_hz", step, 1e-3..=1e5)?;
    let len = kernels::resample::resampled_len(x.len(), step);
    require(
        len <= MOST_SAMPLES,
        "the result would be too long; resample it in pieces",
    )?;
    Ok(released(py, || kernels::resample::resample(&x, step))?.into_pyarray(py))
}

#[pyfunction]
fn analytic_envelope<'py>(py: Python<'py>, x: Floats<'py>) -> PyResult<FloatsOut<'py>> {
    let x = samples(&x)?;
    Ok(released(py, || kernels::analytic::analytic_envelope(&x))?.into_pyarray(py))
}

#[pyfunction]
fn bridge_gaps<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    longest: usize,
) -> PyResult<Option<FloatsOut<'py>>> {
    let x = samples(&x)?;
    let bridged = released(py, || {
        (!gaps::all_finite(&x)).then(|| {
            let mut out = x.into_owned();
            gaps::bridge_gaps(&mut out, longest);
            out
        })
    })?;
    Ok(bridged.map(|out| out.into_pyarray(py)))
}

#[pyfunction]
fn median(py: Python<'_>, x: Floats<'_>) -> PyResult<f64> {
    let x = samples(&x)?;
    per_beat(py, x.len(), || stats::median(x.iter().copied()))
}

/// A median and the ends of its 95% interval.
#[pyclass(frozen, get_all)]
pub struct MedianInterval {
    median: f64,
    low: f64,
    high: f64,
}

#[pyfunction]
fn median_interval(py: Python<'_>, x: Floats<'_>) -> PyResult<MedianInterval> {
    let x = samples(&x)?;
    let stats::MedianInterval { median, low, high } =
        per_beat(py, x.len(), || stats::median_interval(&x))?;
    Ok(MedianInterval { median, low, high })
}

#[pyfunction]
fn moving_median<'py>(py: Python<'py>, x: Floats<'py>, reach: usize) -> PyResult<FloatsOut<'py>> {
    require_within("reach", reach as f64, 0.0..=LONGEST_WINDOW)?;
    let x = samples(&x)?;
    Ok(released(py, || kernels::median::moving_median(&x, reach))?.into_pyarray(py))
}

#[pyfunction]
fn savitzky_golay<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    frame: usize,
    order: usize,
) -> PyResult<FloatsOut<'py>> {
    require_within("frame", frame as f64, 1.0..=501.0)?;
    require_within("order", order as f64, 0.0..=8.0)?;
    require(
        frame % 2 == 1 && frame > order,
        "frame must be odd and above order",
    )?;
    let x = samples(&x)?;
    let smooth = || kernels::savitzky_golay::savitzky_golay(&x, frame, order);
    Ok(released(py, smooth)?.into_pyarray(py))
}

#[pyfunction]
fn halved_envelope<'py>(py: Python<'py>, x: Floats<'py>) -> PyResult<FloatsOut<'py>> {
    let x = samples(&x)?;
    Ok(released(py, || envelope::halved_envelope(&x))?.into_pyarray(py))
}

#[pyfunction]
fn short_envelope<'py>(py: Python<'py>, x: Floats<'py>) -> PyResult<FloatsOut<'py>> {
    let x = samples(&x)?;
    Ok(released(py, || envelope::short_envelope(&x))?.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<MedianInterval>()?;
    module.add_function(wrap_pyfunction!(analytic_envelope, module)?)?;
    module.add_function(wrap_pyfunction!(bridge_gaps, module)?)?;
    module.add_function(wrap_pyfunction!(butterworth, module)?)?;
    module.add_function(wrap_pyfunction!(halved_envelope, module)?)?;
    module.add_function(wrap_pyfunction!(median, module)?)?;
    module.add_function(wrap_pyfunction!(median_interval, module)?)?;
    module.add_function(wrap_pyfunction!(moving_median, module)?)?;
    module.add_function(wrap_pyfunction!(notch, module)?)?;
    module.add_function(wrap_pyfunction!(resample, module)?)?;
    module.add_function(wrap_pyfunction!(savitzky_golay, module)?)?;
    module.add_function(wrap_pyfunction!(short_envelope, module)?)?;
    module.add_function(wrap_pyfunction!(zero_phase, module)?)?;
    Ok(())
}
