"""Sharma's outputs beside the statistics: the rate second by second, the histograms, and words."""

import attrs
import numpy as np
import polars as pl

from systolia._kernels import rhythm as kernels
from systolia.values.arrays import Floats
from systolia.values.intervals import Intervals
from systolia.values.rhythm import Rhythm

_GAP_BIN_MS = 20.0
_RATE_BIN_BPM = 30.0  # what one sound adds to a one-second window
_STATISTICS = (
    "systole_variance_ms2",
    "diastole_variance_ms2",
    "cycle_ms",
    "cycle_variance_ms2",
    "cycle_rate_bpm",
    "window_rate_bpm",
    "window_rate_variance_bpm2",
)


def _windows(intervals: Intervals) -> tuple[Floats, Floats]:
    rr_ms = kernels.without_miscounts(intervals.beats.rr_ms)
    found = kernels.phase_statistics(intervals.s1_s, intervals.s2_s, rr_ms)
    return found.window_starts_s, found.window_rates_bpm


def rate_table(intervals: Intervals) -> pl.DataFrame:
    """One row for each whole second that lies within unbroken cycles."""
    start_s, rate_bpm = _windows(intervals)
    return pl.DataFrame({"start_s": start_s, "rate_bpm": rate_bpm})


def histogram_table(intervals: Intervals) -> pl.DataFrame:
    """One row for each bin that holds anything, from `low` up to but not including `high`."""
    gaps = {"systole_ms": intervals.systole_ms, "diastole_ms": intervals.diastole_ms}
    bins = [(name, values, _GAP_BIN_MS, 0.0) for name, values in gaps.items()]
    bins.append(("rate_bpm", _windows(intervals)[1], _RATE_BIN_BPM, _RATE_BIN_BPM / 2))
    rows = []
    for name, values, width, shift in bins:
        lows = np.floor((values[np.isfinite(values)].round(6) + shift) / width) * width - shift
        for low, count in zip(*np.unique(lows, return_counts=True), strict=True):
            rows.append((name, float(low), float(low) + width, int(count)))
    schema = {"quantity": pl.String, "low": pl.Float64, "high": pl.Float64, "count": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row")


def phase_figures(rhythm: Rhythm) -> dict[str, float | None]:
    """The summary's columns."""
    own = attrs.asdict(rhythm.phases) if rhythm.phases else {}
    figures = {name: own.get(name) for name in _STATISTICS}
    return figures | {"phase_correlation": own.get("correlation")}


def phase_rows(rhythm: Rhythm) -> list[tuple[str, str]]:
    """The paper's two tables as pairs of a heading and its text."""
    if (phases := rhythm.phases) is None:
        return []

    def gap(mean_ms: float, span: str, variance_ms2: float) -> str:
        return f"{mean_ms:.0f} ms from {span}, variance {variance_ms2:.0f} ms²"

    rates = f"{phases.cycle_rate_bpm:.1f} bpm by cycles"
    if phases.window_rate_bpm is not None:
        rates += f", {phases.window_rate_bpm:.1f} by one-second windows"
    if phases.window_rate_variance_bpm2 is not None:
        rates += f" (variance {phases.window_rate_variance_bpm2:.0f})"
    rows = [
        ("Systole", gap(phases.systole_ms, "S1 to S2", phases.systole_variance_ms2)),
        ("Diastole", gap(phases.diastole_ms, "S2 to S1", phases.diastole_variance_ms2)),
        ("Cycle", gap(phases.cycle_ms, "S1 to S1", phases.cycle_variance_ms2)),
        ("Rate of sounds", rates),
    ]
    if phases.correlation is not None:
        rows.append(("Correlation", f"{phases.correlation:+.2f}, of systole with diastole"))
    if rhythm.arrhythmia:
        rows.append(("Arrhythmia", f"{rhythm.arrhythmia}, by the phase that makes the cycle vary"))
    return rows
