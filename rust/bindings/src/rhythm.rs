//! `systolia._kernels.rhythm`

use numpy::IntoPyArray;
use pyo3::prelude::*;
use systolia_kernels::sensors::weissler;
use systolia_kernels::stages::{phases, rhythm};

use crate::boundary::{Column, Floats, FloatsOut, column, per_beat, samples};

#[pyfunction]
fn without_miscounts<'py>(py: Python<'py>, rr_ms: Floats<'py>) -> PyResult<FloatsOut<'py>> {
    let rr_ms = samples(&rr_ms)?;
    Ok(per_beat(py, rr_ms.len(), || rhythm::without_miscounts(&rr_ms))?.into_pyarray(py))
}

#[pyfunction]
fn usual_lvet_ms(py: Python<'_>, cycle_ms: Floats<'_>) -> PyResult<Column<f64>> {
    Ok(column(
        py,
        samples(&cycle_ms)?
            .iter()
            .map(|&ms| weissler::usual_lvet_ms(ms)),
    ))
}

/// Of the intervals that are known.
#[pyclass(frozen, get_all)]
pub struct IntervalStatistics {
    count: usize,
    mean_ms: f64,
    median_ms: f64,
    sdnn_ms: f64,
    rmssd_ms: f64,
}

#[pyfunction]
fn interval_statistics(py: Python<'_>, rr_ms: Floats<'_>) -> PyResult<IntervalStatistics> {
    let rr_ms = samples(&rr_ms)?;
    let found = per_beat(py, rr_ms.len(), || rhythm::interval_statistics(&rr_ms))?;
    Ok(IntervalStatistics {
        count: found.count,
        mean_ms: found.mean,
        median_ms: found.median,
        sdnn_ms: found.sd,
        rmssd_ms: found.rms_step,
    })
}

/// One entry a stretch of beats.
#[pyclass(frozen, get_all)]
pub struct Unevenness {
    step: Column<f64>,
    surprise: Column<f64>,
    turns: Column<f64>,
}

#[pyfunction]
fn unevenness(py: Python<'_>, rr_ms: Floats<'_>, fewest: usize) -> PyResult<Unevenness> {
    let rr_ms = samples(&rr_ms)?;
    let stretches = per_beat(py, rr_ms.len(), || rhythm::unevenness(&rr_ms, fewest))?;
    let of = |field: fn(&rhythm::Unevenness) -> f64| column(py, stretches.iter().map(field));
    Ok(Unevenness {
        step: of(|stretch| stretch.step),
        surprise: of(|stretch| stretch.surprise),
        turns: of(|stretch| stretch.turns),
    })
}

/// Over the whole cycles.
#[pyclass(frozen, get_all)]
pub struct PhaseStatistics {
    cycles: usize,
    systole_ms: f64,
    systole_variance_ms2: f64,
    diastole_ms: f64,
    diastole_variance_ms2: f64,
    cycle_ms: f64,
    cycle_variance_ms2: f64,
    window_rate_bpm: f64,
    window_rate_variance_bpm2: f64,
    correlation: f64,
    window_starts_s: Column<f64>,
    window_rates_bpm: Column<f64>,
}

#[pyfunction]
fn phase_statistics(
    py: Python<'_>,
    s1_s: Floats<'_>,
    s2_s: Floats<'_>,
    rr_ms: Floats<'_>,
) -> PyResult<PhaseStatistics> {
    let (s1_s, s2_s, rr_ms) = (samples(&s1_s)?, samples(&s2_s)?, samples(&rr_ms)?);
    let found = per_beat(py, rr_ms.len(), || phases::phases(&s1_s, &s2_s, &rr_ms))?;
    Ok(PhaseStatistics {
        cycles: found.cycles,
        systole_ms: found.systole.mean,
        systole_variance_ms2: found.systole.variance,
        diastole_ms: found.diastole.mean,
        diastole_variance_ms2: found.diastole.variance,
        cycle_ms: found.cycle.mean,
        cycle_variance_ms2: found.cycle.variance,
        window_rate_bpm: found.window_rate.mean,
        window_rate_variance_bpm2: found.window_rate.variance,
        correlation: found.correlation,
        window_starts_s: column(py, found.windows.iter().map(|window| window.0)),
        window_rates_bpm: column(py, found.windows.iter().map(|window| window.1)),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<IntervalStatistics>()?;
    module.add_class::<PhaseStatistics>()?;
    module.add_class::<Unevenness>()?;
    module.add_function(wrap_pyfunction!(interval_statistics, module)?)?;
    module.add_function(wrap_pyfunction!(phase_statistics, module)?)?;
    module.add_function(wrap_pyfunction!(unevenness, module)?)?;
    module.add_function(wrap_pyfunction!(usual_lvet_ms, module)?)?;
    module.add_function(wrap_pyfunction!(without_miscounts, module)?)?;
    Ok(())
}
