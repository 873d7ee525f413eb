//! `systolia._kernels.shokouhmand`

use numpy::IntoPyArray;
use pyo3::prelude::*;
use systolia_kernels::methods::shokouhmand::{self as sounds, Sound};
use systolia_kernels::signal::design::Section;

use crate::boundary::{Column, Floats, FloatsOut, column, indices, released, samples};

#[pyfunction]
fn homomorphic_envelope<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    sections: Vec<Section>,
    pad: usize,
) -> PyResult<FloatsOut<'py>> {
    let x = samples(&x)?;
    Ok(released(py, || sounds::homomorphic_envelope(&x, &sections, pad))?.into_pyarray(py))
}

#[pyfunction]
fn sound_peaks(
    py: Python<'_>,
    envelope: Floats<'_>,
    threshold: f64,
    distance: usize,
) -> PyResult<Column<i64>> {
    let envelope = samples(&envelope)?;
    let peaks = released(py, || sounds::sound_peaks(&envelope, threshold, distance))?;
    Ok(indices(py, peaks))
}

/// Which sounds are S1 and which S2.
#[pyclass(frozen, get_all)]
pub struct Labels {
    is_s1: Column<bool>,
    is_s2: Column<bool>,
}

#[pyfunction]
fn label_sounds(py: Python<'_>, times: Floats<'_>) -> PyResult<Labels> {
    let times = samples(&times)?;
    let labels = released(py, || sounds::label_sounds(&times))?.unwrap_or_default();
    let flags = |sound| {
        column(
            py,
            (0..times.len()).map(|at| labels.get(at) == Some(&sound)),
        )
    };
    Ok(Labels {
        is_s1: flags(Sound::S1),
        is_s2: flags(Sound::S2),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Labels>()?;
    module.add_function(wrap_pyfunction!(homomorphic_envelope, module)?)?;
    module.add_function(wrap_pyfunction!(label_sounds, module)?)?;
    module.add_function(wrap_pyfunction!(sound_peaks, module)?)?;
    Ok(())
}
