//! `systolia._kernels.ecg`

use std::borrow::Cow;

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use systolia_kernels::ecg::average::MeanBeat;
use systolia_kernels::ecg::delimit::Complex;
use systolia_kernels::ecg::lead::{Grid, on_grid};
use systolia_kernels::ecg::{self as kernels, find, hum};

use crate::boundary::{Floats, FloatsOut, per_beat, released, require, require_within, samples};

type FlagsOut<'py> = Bound<'py, PyArray1<bool>>;
type BeatsOut<'py> = (
    FloatsOut<'py>,
    Bound<'py, PyArray1<i64>>,
    FloatsOut<'py>,
    FloatsOut<'py>,
    FlagsOut<'py>,
);

const MOST_SAMPLES: usize = 1 << 28;
const MOST_REACH: f64 = 4000.0;

fn require_grid_rate(rate_hz: f64) -> PyResult<()> {
    require_within("the grid's rate", rate_hz, 150.0..=2000.0)
}

/// The samples of arrays that must all have one length.
fn rows<'a>(arrays: &'a [Floats<'_>]) -> PyResult<Vec<Cow<'a, [f64]>>> {
    let rows = arrays.iter().map(samples).collect::<PyResult<Vec<_>>>()?;
    require(
        rows.iter().all(|row| row.len() == rows[0].len()),
        "the leads must have one length",
    )?;
    Ok(rows)
}

#[pyfunction]
fn condition<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    rate_hz: f64,
    start_s: f64,
    grid: (f64, usize),
    mains_hz: Vec<f64>,
) -> PyResult<(FloatsOut<'py>, f64, Option<f64>, f64)> {
    let (x, grid) = (
        samples(&x)?,
        Grid {
            rate_hz: grid.0,
            len: grid.1,
        },
    );
    require_grid_rate(grid.rate_hz)?;
    require_within("rate_hz", rate_hz, 10.0..=1e6)?;
    require_within("start_s", start_s, -1e9..=1e9)?;
    require(
        grid.len <= MOST_SAMPLES,
        "the grid is too long; work in pieces",
    )?;
    mains_hz
        .iter()
        .try_for_each(|&hz| require_within("mains_hz", hz, 30.0..=500.0))?;
    let (lead, swing, hum) = released(py, || {
        let (mut lead, swing) = on_grid(&x, rate_hz, start_s, grid);
        let hum = hum::remove_hum(&mut lead, grid.rate_hz, &mains_hz);
        (lead, swing, hum)
    })?;
    let amplitude = hum.map_or(0.0, |hum| hum.amplitude);
    Ok((
        lead.into_pyarray(py),
        swing,
        hum.map(|hum| hum.nominal_hz),
        amplitude,
    ))
}

#[pyfunction]
fn outline<'py>(
    py: Python<'py>,
    lead: Floats<'py>,
    rate_hz: f64,
    step: usize,
) -> PyResult<FloatsOut<'py>> {
    let lead = samples(&lead)?;
    require_grid_rate(rate_hz)?;
    require_within("step", step as f64, 1.0..=20.0)?;
    Ok(released(py, || kernels::outline::outline(&lead, rate_hz, step))?.into_pyarray(py))
}

#[pyfunction]
fn find_beats<'py>(
    py: Python<'py>,
    outlines: Vec<Floats<'py>>,
    rate_hz: f64,
) -> PyResult<BeatsOut<'py>> {
    let rows = rows(&outlines)?;
    require_within("rate_hz", rate_hz, 90.0..=160.0)?;
    let outlines: Vec<&[f64]> = rows.iter().map(AsRef::as_ref).collect();
    let beats = released(py, || find::find_beats(&outlines, rate_hz))?;
    let column = |of: fn(&find::Beat) -> f64| PyArray1::from_iter(py, beats.iter().map(of));
    Ok((
        column(|beat| beat.time_s),
        PyArray1::from_iter(
            py,
            beats.iter().map(|beat| beat.shape.map_or(-1, |s| s as i64)),
        ),
        column(|beat| beat.likeness),
        column(|beat| beat.contrast),
        PyArray1::from_iter(py, beats.iter().map(|beat| beat.follows_break)),
    ))
}

#[pyfunction]
fn mean_beat<'py>(
    py: Python<'py>,
    lead: Floats<'py>,
    positions: Floats<'py>,
    reach: usize,
) -> PyResult<(FloatsOut<'py>, FloatsOut<'py>)> {
    let (lead, positions) = (samples(&lead)?, samples(&positions)?);
    require_within("reach", reach as f64, 0.0..=MOST_REACH)?;
    let mean = released(py, || kernels::average::mean_beat(&lead, &positions, reach))?;
    Ok((mean.wave.into_pyarray(py), mean.error.into_pyarray(py)))
}

#[pyfunction]
fn slow_share(py: Python<'_>, wave: Floats<'_>, rate_hz: f64) -> PyResult<f64> {
    let wave = samples(&wave)?;
    require_grid_rate(rate_hz)?;
    released(py, || kernels::artefacts::slow_share(&wave, rate_hz))
}

#[pyfunction]
fn delimit(
    py: Python<'_>,
    means: Vec<(Floats<'_>, Floats<'_>)>,
    rate_hz: f64,
) -> PyResult<[f64; 5]> {
    require_grid_rate(rate_hz)?;
    let arrays: Vec<Floats> = means.into_iter().flat_map(<[Floats; 2]>::from).collect();
    let mean = |pair: &[Cow<[f64]>]| MeanBeat {
        wave: pair[0].to_vec(),
        error: pair[1].to_vec(),
    };
    let means: Vec<MeanBeat> = rows(&arrays)?.chunks(2).map(mean).collect();
    let qrs = released(py, || kernels::delimit::delimit(&means, rate_hz))?;
    Ok(marks(qrs))
}

#[pyfunction]
fn delimit_each<'py>(
    py: Python<'py>,
    leads: Vec<Floats<'py>>,
    positions: Floats<'py>,
    reach: usize,
    rate_hz: f64,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (rows, positions) = (rows(&leads)?, samples(&positions)?);
    require_grid_rate(rate_hz)?;
    require_within("reach", reach as f64, 0.0..=MOST_REACH)?;
    let leads: Vec<&[f64]> = rows.iter().map(AsRef::as_ref).collect();
    let each = released(py, || {
        kernels::delimit::delimit_each(&leads, &positions, reach, rate_hz)
    })?;
    PyArray1::from_iter(py, each.into_iter().flat_map(marks)).reshape([positions.len(), 5])
}

fn marks(qrs: Complex) -> [f64; 5] {
    [
        qrs.onset_s,
        qrs.q_peak_s,
        qrs.r_peak_s,
        qrs.end_s,
        f64::from(qrs.is_paced),
    ]
}

#[pyfunction]
fn premature<'py>(py: Python<'py>, rr: Floats<'py>) -> PyResult<FlagsOut<'py>> {
    let rr = samples(&rr)?;
    Ok(per_beat(py, rr.len(), || kernels::premature::premature(&rr))?.into_pyarray(py))
}

#[pyfunction]
fn pan_tompkins<'py>(
    py: Python<'py>,
    lead: Floats<'py>,
    rate_hz: f64,
) -> PyResult<(FloatsOut<'py>, FloatsOut<'py>)> {
    let lead = samples(&lead)?;
    require_grid_rate(rate_hz)?;
    let (r_s, q_s) = released(py, || kernels::pan_tompkins::pan_tompkins(&lead, rate_hz))?;
    Ok((r_s.into_pyarray(py), q_s.into_pyarray(py)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(condition, module)?)?;
    module.add_function(wrap_pyfunction!(delimit, module)?)?;
    module.add_function(wrap_pyfunction!(delimit_each, module)?)?;
    module.add_function(wrap_pyfunction!(find_beats, module)?)?;
    module.add_function(wrap_pyfunction!(mean_beat, module)?)?;
    module.add_function(wrap_pyfunction!(outline, module)?)?;
    module.add_function(wrap_pyfunction!(pan_tompkins, module)?)?;
    module.add_function(wrap_pyfunction!(slow_share, module)?)?;
    module.add_function(wrap_pyfunction!(premature, module)?)
}
