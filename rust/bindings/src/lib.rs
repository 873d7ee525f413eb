//! `systolia._kernels`: each function checks its settings, releases the GIL, calls one kernel
//! and wraps the result.

mod boundary;
mod ecg;
mod motion;
mod papers;
mod signal;
mod sound;
mod valves;

use pyo3::prelude::*;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const FAMILIES: [(&str, Register); 6] = [
    ("ecg", ecg::register),
    ("motion", motion::register),
    ("papers", papers::register),
    ("signal", signal::register),
    ("sound", sound::register),
    ("valves", valves::register),
];

#[pymodule]
fn _kernels(root: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = root.py();
    root.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    root.add("PORTABLE", systolia_kernels::simd::is_portable())?;
    let imported = py.import("sys")?.getattr("modules")?;
    for (name, register) in FAMILIES {
        let path = format!("systolia._kernels.{name}");
        let family = PyModule::new(py, &path)?;
        register(&family)?;
        root.add(name, &family)?;
        imported.set_item(path, family)?;
    }
    Ok(())
}
