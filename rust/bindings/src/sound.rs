//! `systolia._kernels.sound`

use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use systolia_kernels::sound::{bands, decoder, network, onsets, peaks, phases, rhythm};
use systolia_kernels::stats::median;

use crate::boundary::{Floats, FloatsOut, per_beat, released, require, require_within, samples};

/// A float32 argument with one row a frame.
type Frames<'py> = PyReadonlyArray2<'py, f32>;
type FramesOut<'py> = Bound<'py, PyArray2<f32>>;
type CycleColumns<'py> = (
    FloatsOut<'py>,
    FloatsOut<'py>,
    FloatsOut<'py>,
    FloatsOut<'py>,
    Bound<'py, PyArray1<bool>>,
);

fn rows<'a, const N: usize>(frames: &'a Frames<'_>) -> PyResult<&'a [[f32; N]]> {
    require(
        frames.shape()[1] == N && frames.is_c_contiguous(),
        &format!("the frames must be contiguous rows of {N} values"),
    )?;
    Ok(frames.as_slice()?.as_chunks().0)
}

fn table<const N: usize>(py: Python<'_>, rows: Vec<[f32; N]>) -> PyResult<FramesOut<'_>> {
    let shape = [rows.len(), N];
    rows.into_flattened().into_pyarray(py).reshape(shape)
}

#[pyfunction]
fn band_energies<'py>(py: Python<'py>, x: Floats<'py>, hop: usize) -> PyResult<FramesOut<'py>> {
    require_within("hop", hop as f64, 1.0..=1000.0)?;
    let x = samples(&x)?;
    table(py, released(py, || bands::band_energies(&x, hop))?)
}

#[pyfunction]
fn relative_levels<'py>(py: Python<'py>, energies: Frames<'py>) -> PyResult<FramesOut<'py>> {
    let energies = rows(&energies)?;
    table(py, released(py, || bands::relative_levels(energies))?)
}

#[pyfunction]
fn state_probabilities<'py>(
    py: Python<'py>,
    levels: Frames<'py>,
    weights: PyReadonlyArray1<'py, f32>,
) -> PyResult<FramesOut<'py>> {
    let (levels, weights) = (rows(&levels)?, weights.as_slice()?);
    require(
        weights.len() == network::WEIGHTS,
        &format!("the network takes {} weights", network::WEIGHTS),
    )?;
    let weights = &weights.as_chunks().0[0];
    table(
        py,
        released(py, || network::state_probabilities(levels, weights))?,
    )
}

#[pyfunction]
fn decode_cycles<'py>(py: Python<'py>, probabilities: Frames<'py>) -> PyResult<CycleColumns<'py>> {
    let probabilities = rows(&probabilities)?;
    let cycles = released(py, || decoder::cycles(probabilities))?;
    let column =
        |field: fn(&decoder::Cycle) -> f64| PyArray1::from_iter(py, cycles.iter().map(field));
    Ok((
        column(|cycle| cycle.s1),
        column(|cycle| cycle.s2),
        column(|cycle| cycle.s1_belief),
        column(|cycle| cycle.s2_belief),
        PyArray1::from_iter(py, cycles.iter().map(|cycle| cycle.follows)),
    ))
}

#[pyfunction]
fn burst_onsets<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    middles: Floats<'py>,
) -> PyResult<(FloatsOut<'py>, FloatsOut<'py>)> {
    let (x, middles) = (samples(&x)?, samples(&middles)?);
    let (onsets, likenesses) = released(py, || onsets::onsets(&x, &middles))?;
    Ok((onsets.into_pyarray(py), likenesses.into_pyarray(py)))
}

#[pyfunction]
fn binary_peaks<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    window: usize,
    threshold: f64,
    spacing: usize,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    require(window > 0, "window must be positive")?;
    let x = samples(&x)?;
    let found = released(py, || peaks::binary_peaks(&x, window, threshold, spacing))?;
    Ok(PyArray1::from_iter(
        py,
        found.into_iter().map(|at| at as i64),
    ))
}

#[pyfunction]
fn without_miscounts<'py>(py: Python<'py>, rr_ms: Floats<'py>) -> PyResult<FloatsOut<'py>> {
    let rr_ms = samples(&rr_ms)?;
    Ok(per_beat(py, rr_ms.len(), || rhythm::without_miscounts(&rr_ms))?.into_pyarray(py))
}

#[pyfunction]
fn interval_statistics(py: Python<'_>, rr_ms: Floats<'_>) -> PyResult<(usize, f64, f64, f64, f64)> {
    let rr_ms = samples(&rr_ms)?;
    released(py, || {
        let known = rr_ms.iter().copied().filter(|rr| rr.is_finite());
        let [sdnn, rmssd] = rhythm::variability(&rr_ms);
        let mean = phases::mean_and_variance(known.clone())[0];
        (known.clone().count(), mean, median(known), sdnn, rmssd)
    })
}

#[pyfunction]
fn unevenness<'py>(
    py: Python<'py>,
    rr_ms: Floats<'py>,
    fewest: usize,
) -> PyResult<(FloatsOut<'py>, FloatsOut<'py>, FloatsOut<'py>)> {
    let rr_ms = samples(&rr_ms)?;
    let stretches = per_beat(py, rr_ms.len(), || rhythm::unevenness(&rr_ms, fewest))?;
    Ok((
        PyArray1::from_iter(py, stretches.iter().map(|stretch| stretch.step)),
        PyArray1::from_iter(py, stretches.iter().map(|stretch| stretch.surprise)),
        PyArray1::from_iter(py, stretches.iter().map(|stretch| stretch.turns)),
    ))
}

#[pyfunction]
fn phase_statistics(
    py: Python<'_>,
    s1_s: Floats<'_>,
    s2_s: Floats<'_>,
    rr_ms: Floats<'_>,
) -> PyResult<(usize, Vec<f64>)> {
    let (s1_s, s2_s, rr_ms) = (samples(&s1_s)?, samples(&s2_s)?, samples(&rr_ms)?);
    let found = per_beat(py, rr_ms.len(), || phases::phases(&s1_s, &s2_s, &rr_ms))?;
    let moments = [
        found.systole,
        found.diastole,
        found.cycle,
        found.window_rate,
    ];
    Ok((
        found.cycles,
        [moments.as_flattened(), &[found.correlation]].concat(),
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(binary_peaks, module)?)?;
    module.add_function(wrap_pyfunction!(interval_statistics, module)?)?;
    module.add_function(wrap_pyfunction!(phase_statistics, module)?)?;
    module.add_function(wrap_pyfunction!(unevenness, module)?)?;
    module.add_function(wrap_pyfunction!(without_miscounts, module)?)?;
    module.add_function(wrap_pyfunction!(band_energies, module)?)?;
    module.add_function(wrap_pyfunction!(burst_onsets, module)?)?;
    module.add_function(wrap_pyfunction!(decode_cycles, module)?)?;
    module.add_function(wrap_pyfunction!(relative_levels, module)?)?;
    module.add_function(wrap_pyfunction!(state_probabilities, module)?)
}
