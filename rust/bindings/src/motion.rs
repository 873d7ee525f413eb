//! `systolia._kernels.motion`

use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use systolia_kernels::motion::features::{self, FEATURES, Phases};
use systolia_kernels::motion::{self as kernels, likeness, median};

use crate::boundary::{Floats, FloatsOut, released, require, require_within, samples};

const LONGEST_WINDOW: f64 = 10_000.0;

#[pyfunction]
fn moving_median<'py>(py: Python<'py>, x: Floats<'py>, reach: usize) -> PyResult<FloatsOut<'py>> {
    require_within("reach", reach as f64, 0.0..=LONGEST_WINDOW)?;
    let x = samples(&x)?;
    Ok(released(py, || median::moving_median(&x, reach))?.into_pyarray(py))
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
fn beat_likeness<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    q: Floats<'py>,
    length: usize,
    reach: usize,
) -> PyResult<FloatsOut<'py>> {
    require_within("length", length as f64, 2.0..=LONGEST_WINDOW)?;
    require_within("reach", reach as f64, 1.0..=100.0)?;
    let (x, q) = (samples(&x)?, samples(&q)?);
    Ok(released(py, || likeness::beat_likeness(&x, &q, length, reach))?.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(beat_features, module)?)?;
    module.add_function(wrap_pyfunction!(beat_likeness, module)?)?;
    module.add_function(wrap_pyfunction!(moving_median, module)?)?;
    module.add_function(wrap_pyfunction!(savitzky_golay, module)?)
}
