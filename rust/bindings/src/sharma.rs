//! `systolia._kernels.sharma`

use pyo3::prelude::*;
use systolia_kernels::methods::sharma;

use crate::boundary::{Column, Floats, indices, released, require, samples};

#[pyfunction]
fn binary_peaks(
    py: Python<'_>,
    x: Floats<'_>,
    window: usize,
    threshold: f64,
    spacing: usize,
) -> PyResult<Column<i64>> {
    require(window > 0, "window must be positive")?;
    let x = samples(&x)?;
    let peaks = released(py, || sharma::binary_peaks(&x, window, threshold, spacing))?;
    Ok(indices(py, peaks))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(binary_peaks, module)?)?;
    Ok(())
}
