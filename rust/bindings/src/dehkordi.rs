//! `systolia._kernels.dehkordi`

use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use systolia_kernels::methods::dehkordi::correlation;
use systolia_kernels::methods::dehkordi::features::{self, FEATURES, Phases};

use crate::boundary::{Floats, FloatsOut, released, require, require_within, samples};

const LONGEST_WINDOW: f64 = 10_000.0;

#[pyfunction]
fn beat_features<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    q: Floats<'py>,
    systole: (usize, usize),
    diastole: (usize, usize),
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    for (start, end) in [systole, diastole] {
        require(start < end, "a window must end after it starts")?;
        require_within("a window's end", end as f64, 1.0..=LONGEST_WINDOW)?;
    }
    let phases = Phases {
        systole: systole.0..systole.1,
        diastole: diastole.0..diastole.1,
    };
    let (x, q) = (samples(&x)?, samples(&q)?);
    let rows = released(py, || features::beat_features(&x, &q, &phases))?;
    rows.into_flattened()
        .into_pyarray(py)
        .reshape([q.len(), FEATURES])
}

#[pyfunction]
fn beat_correlations<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    q: Floats<'py>,
    length: usize,
    reach: usize,
) -> PyResult<FloatsOut<'py>> {
    require_within("length", length as f64, 2.0..=LONGEST_WINDOW)?;
    require_within("reach", reach as f64, 1.0..=100.0)?;
    let (x, q) = (samples(&x)?, samples(&q)?);
    Ok(released(py, || correlation::beat_correlations(&x, &q, length, reach))?.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(beat_correlations, module)?)?;
    module.add_function(wrap_pyfunction!(beat_features, module)?)?;
    Ok(())
}
