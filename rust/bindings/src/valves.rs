//! `systolia._kernels.valves`

use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use systolia_kernels::valves::join::Timed;

use systolia_kernels::valves::windows::{Channel, Curve, MS, ONSET, RATE_HZ};
use systolia_kernels::valves::{envelope, faults, follow, motion, quality, sound};

use crate::boundary::{Floats, FloatsOut, released, require, require_within, samples};

type TableOut<'py> = Bound<'py, PyArray2<f64>>;

/// A row for each mark in ms since the QRS onset, then the two uncertainties and the evidence.
fn table<'py, const MARKS: usize>(
    py: Python<'py>,
    beats: &[Timed<MARKS>],
) -> PyResult<TableOut<'py>> {
    let mut rows = Vec::with_capacity((MARKS + 3) * beats.len());
    for mark in 0..MARKS {
        rows.extend(
            beats
                .iter()
                .map(|beat| (beat.marks[mark] - ONSET as f64) / MS),
        );
    }
    rows.extend(beats.iter().map(|beat| beat.mark_sd / MS));
    rows.extend(beats.iter().map(|beat| beat.lag_sd / MS));
    rows.extend(beats.iter().map(|beat| beat.evidence));
    rows.into_pyarray(py).reshape([MARKS + 3, beats.len()])
}

#[pyfunction]
fn halved_envelope<'py>(py: Python<'py>, x: Floats<'py>) -> PyResult<FloatsOut<'py>> {
    let x = samples(&x)?;
    Ok(released(py, || envelope::halved_envelope(&x))?.into_pyarray(py))
}

#[pyfunction]
fn without_hum<'py>(
    py: Python<'py>,
    x: Floats<'py>,
    rate_hz: f64,
    mains_hz: Vec<f64>,
) -> PyResult<Option<FloatsOut<'py>>> {
    let x = samples(&x)?;
    require_within("rate_hz", rate_hz, 200.0..=1e5)?;
    mains_hz
        .iter()
        .try_for_each(|&hz| require_within("mains_hz", hz, 40.0..=70.0))?;
    let clean = released(py, || faults::without_hum(&x, rate_hz, &mains_hz))?;
    Ok(clean.map(|clean| clean.into_pyarray(py)))
}

#[pyfunction]
fn clipped_share(py: Python<'_>, x: Floats<'_>) -> PyResult<f64> {
    let x = samples(&x)?;
    released(py, || faults::clipped_share(&x))
}

#[pyfunction]
fn score_beats<'py>(
    py: Python<'py>,
    amplitude: Floats<'py>,
    start_s: f64,
    onsets_s: Floats<'py>,
    typical: Floats<'py>,
) -> PyResult<(FloatsOut<'py>, FloatsOut<'py>)> {
    let (amplitude, onsets_s) = (samples(&amplitude)?, samples(&onsets_s)?);
    let typical: Vec<bool> = samples(&typical)?.iter().map(|&flag| flag > 0.0).collect();
    require(
        typical.len() == onsets_s.len(),
        "typical must have one entry a beat",
    )?;
    let curve = Curve {
        samples: &amplitude,
        start_s,
    };
    let scores = released(py, || quality::score_beats(curve, &onsets_s, &typical))?;
    Ok((
        scores.contrast_db.into_pyarray(py),
        scores.quality.into_pyarray(py),
    ))
}

#[pyfunction]
fn smooth_posteriors<'py>(
    py: Python<'py>,
    log_odds: Floats<'py>,
    lags: usize,
    drift: f64,
) -> PyResult<FloatsOut<'py>> {
    let log_odds = samples(&log_odds)?;
    require_within("lags", lags as f64, 1.0..=1e4)?;
    require_within("drift", drift, 0.01..=1e4)?;
    require(log_odds.len() % lags == 0, "log_odds must hold whole rows")?;
    Ok(released(py, || follow::smooth_posteriors(&log_odds, lags, drift))?.into_pyarray(py))
}

/// A curve, the time of its first sample, and the beats' weights.
type ChannelIn<'py> = (Floats<'py>, f64, Floats<'py>);

fn on_channels<T: Send>(
    py: Python<'_>,
    channels: &[ChannelIn<'_>],
    onsets_s: &Floats<'_>,
    kernel: impl FnOnce(&[Channel], &[f64]) -> T + Send,
) -> PyResult<T> {
    let onsets_s = samples(onsets_s)?;
    let mut held = Vec::new();
    for (curve, start_s, weights) in channels {
        let weights = samples(weights)?;
        require(
            weights.len() == onsets_s.len(),
            "weights must have one entry a beat",
        )?;
        held.push((samples(curve)?, *start_s, weights));
    }
    let channels: Vec<Channel> = held
        .iter()
        .map(|(samples, start_s, weights)| Channel {
            curve: Curve {
                samples,
                start_s: *start_s,
            },
            weights,
        })
        .collect();
    released(py, || kernel(&channels, &onsets_s))
}

#[pyfunction]
fn time_sounds<'py>(
    py: Python<'py>,
    channels: Vec<ChannelIn<'py>>,
    onsets_s: Floats<'py>,
) -> PyResult<(TableOut<'py>, TableOut<'py>)> {
    let (firsts, seconds) = on_channels(py, &channels, &onsets_s, sound::time_sounds)?;
    Ok((table(py, &firsts)?, table(py, &seconds)?))
}

#[pyfunction]
fn orient<'py>(
    py: Python<'py>,
    axis: ChannelIn<'py>,
    onsets_s: Floats<'py>,
) -> PyResult<(f64, f64, f64, f64)> {
    let found = on_channels(py, &[axis], &onsets_s, |axes, onsets_s| {
        motion::orient(&axes[0], onsets_s)
    })?;
    Ok((
        found.sign,
        found.fit,
        found.margin,
        (found.opening - ONSET as f64) / MS,
    ))
}

#[pyfunction]
fn time_motion<'py>(
    py: Python<'py>,
    axis: ChannelIn<'py>,
    sign: f64,
    onsets_s: Floats<'py>,
) -> PyResult<(TableOut<'py>, TableOut<'py>)> {
    let (openings, closings) = on_channels(py, &[axis], &onsets_s, |axes, onsets_s| {
        motion::time_motion(&axes[0], sign, onsets_s)
    })?;
    Ok((table(py, &openings)?, table(py, &closings)?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("RATE_HZ", RATE_HZ)?;
    module.add_function(wrap_pyfunction!(halved_envelope, module)?)?;
    module.add_function(wrap_pyfunction!(clipped_share, module)?)?;
    module.add_function(wrap_pyfunction!(without_hum, module)?)?;
    module.add_function(wrap_pyfunction!(orient, module)?)?;
    module.add_function(wrap_pyfunction!(time_motion, module)?)?;
    module.add_function(wrap_pyfunction!(score_beats, module)?)?;
    module.add_function(wrap_pyfunction!(smooth_posteriors, module)?)?;
    module.add_function(wrap_pyfunction!(time_sounds, module)?)
}
