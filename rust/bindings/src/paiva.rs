//! `systolia._kernels.paiva`

use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use systolia_kernels::methods::paiva::posterior::{self, Priors};
use systolia_kernels::methods::paiva::{contour, contrast, prominence};

use crate::boundary::{
    Column, Floats, FloatsOut, column, released, require, require_within, samples,
};

type GridOut<'py> = Bound<'py, PyArray2<f64>>;

const LONGEST_WINDOW: f64 = 65_535.0;
const MOST_CELLS: usize = 1 << 27;

#[pyfunction]
fn half_hann_contour<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    taps: usize,
) -> PyResult<FloatsOut<'py>> {
    require_within("taps", taps as f64, 2.0..=LONGEST_WINDOW)?;
    let x = samples(&x)?;
    Ok(released(py, || contour::half_hann_contour(&x, taps))?.into_pyarray(py))
}

#[pyfunction]
fn contrasts<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    starts: Floats<'py>,
    length: usize,
    count: usize,
) -> PyResult<FloatsOut<'py>> {
    require_within("length", length as f64, 1.0..=LONGEST_WINDOW)?;
    require_within("count", count as f64, 1.0..=length as f64)?;
    let (x, starts) = (samples(&x)?, samples(&starts)?);
    Ok(released(py, || contrast::contrasts(&x, &starts, length, count))?.into_pyarray(py))
}

#[pyfunction]
fn prominences<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    starts: Floats<'py>,
    length: usize,
) -> PyResult<GridOut<'py>> {
    require_within("length", length as f64, 1.0..=LONGEST_WINDOW)?;
    let (x, starts) = (samples(&x)?, samples(&starts)?);
    require(
        starts.len() <= MOST_CELLS / length,
        "the result would be too large; pass fewer starts",
    )?;
    let rows = released(py, || prominence::prominences(&x, &starts, length))?;
    rows.into_pyarray(py).reshape([starts.len(), length])
}

/// A row of probabilities, a mode, a mean and a standard deviation for each beat.
#[pyclass(frozen, get_all)]
pub struct Posteriors {
    probabilities: Py<PyArray2<f64>>,
    modes: Column<f64>,
    means: Column<f64>,
    sds: Column<f64>,
}

#[pyfunction]
fn grid_posteriors<'py>(
    py: Python<'py>,
    log_evidence: PyReadonlyArray2<'py, f64>,
    centres: Floats<'py>,
    centre_sd: f64,
    first: f64,
    step_sd: f64,
    follows_mean: bool,
) -> PyResult<Posteriors> {
    let (beats, width) = (log_evidence.shape()[0], log_evidence.shape()[1]);
    require_within("the grid's width", width as f64, 1.0..=LONGEST_WINDOW)?;
    require(
        centres.len() == beats,
        "centres must have one entry for each row of log_evidence",
    )?;
    require(
        centre_sd > 0.0 && step_sd > 0.0,
        "centre_sd and step_sd must be positive",
    )?;
    require(first.is_finite(), "first must be finite")?;
    let cells: Floats<'py> = log_evidence.call_method0("ravel")?.extract()?;
    let (cells, centres) = (samples(&cells)?, samples(&centres)?);
    let priors = Priors {
        centre_sd,
        first,
        step_sd,
        follows_mean,
    };
    let found = released(py, || {
        posterior::grid_posteriors(&cells, width, &centres, priors)
    })?;
    Ok(Posteriors {
        probabilities: found
            .probabilities
            .into_pyarray(py)
            .reshape([beats, width])?
            .unbind(),
        modes: column(py, found.modes),
        means: column(py, found.means),
        sds: column(py, found.sds),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Posteriors>()?;
    module.add_function(wrap_pyfunction!(contrasts, module)?)?;
    module.add_function(wrap_pyfunction!(grid_posteriors, module)?)?;
    module.add_function(wrap_pyfunction!(half_hann_contour, module)?)?;
    module.add_function(wrap_pyfunction!(prominences, module)?)?;
    Ok(())
}
