"""A time column as seconds in rising order."""

import math
from pathlib import Path

import numpy as np
from attrs import frozen

from systolia.io.clock import typical_step
from systolia.io.contents import DAY_S, Epoch
from systolia.io.names import seconds_per_unit
from systolia.io.refusal import Refusal, quoted
from systolia.values.arrays import Floats
from systolia.values.problem import Problem

_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
# Units are a thousand times apart, so only one gives a rate between 49 Hz and 49 kHz.
_MIDDLE_RATE_HZ = 49.0 * math.sqrt(1000.0)
_UNIX_YEARS_S = (6e8, 4.2e9)  # 1989 to 2103
_MOST_OUT_OF_ORDER = 0.05


@frozen(eq=False)
class Column:
    """The numbers of one column. One of clock times holds seconds, and has an `epoch`."""

    name: str
    number: int
    values: Floats
    unit: str = ""
    epoch: Epoch | None = None
    is_whole: bool = False  # stored or written as integers


@frozen(eq=False)
class Stamps:
    """A time for each row, NaN for rows that are left out."""

    times_s: Floats
    epoch: Epoch
    warnings: tuple[Problem, ...]


def stamps_of(path: Path, column: Column, nominal_hz: float | None) -> Stamps | None:
    """None when the column tells no time: it stands still, or it may only count rows."""
    values = _filled(column.values)
    if column.epoch == "midnight":
        values = _past_midnight(values)
    known = values[~np.isnan(values)]
    if len(known) < 2:
        return None
    if (step := typical_step(known)) <= 0 and not (np.diff(known) < 0).any():
        return None
    unit_s = 1.0 if column.epoch else seconds_per_unit(column.unit, column.name)
    middle = float(np.median(known))
    dates = (unit for unit in _UNITS_S if _is_unix(middle * unit) and step * unit < 0.5)
    unit_s = unit_s or next(dates, None)
    warnings: tuple[Problem, ...] = ()
    if unit_s is None and (np.diff(known) == 1).mean() > 0.99 and not (known % 1).any():
        if nominal_hz is None and column.is_whole:
            return None
        unit_s = 1 / (nominal_hz or 1000.0)
        warnings = () if nominal_hz else (_taken_as_milliseconds(path, column),)
    unit_s = unit_s or _likely_unit(step, nominal_hz or _MIDDLE_RATE_HZ)
    times_s, disorder = _in_order(path, column, np.round(values * unit_s, 10))
    epoch = column.epoch or ("unix" if _is_unix(middle * unit_s) else "relative")
    return Stamps(times_s, epoch, warnings + disorder)


def sample_counts(column: Column) -> Floats | None:
    """Samples since the first, if the column is a counter. One may wrap, and skips lost samples."""
    sequence = column.values
    if len(sequence) < 3 or (np.diff(sequence[:1000]) == 1).mean() < 0.8:
        return None
    if not (np.abs(sequence) < 2**40).all() or (sequence % 1).any():
        return None
    steps = np.diff(sequence) % (np.ptp(sequence) + 1)
    if (steps == 1).mean() < 0.9:
        return None
    return np.concatenate(([0.0], np.cumsum(np.maximum(steps, 1))))


def _is_unix(time_s: float) -> bool:
    return _UNIX_YEARS_S[0] < time_s < _UNIX_YEARS_S[1]


def _likely_unit(step: float, near_hz: float) -> float:
    decades = math.log10(step) + math.log10(near_hz) if step > 0 else 0.0
    return min(_UNITS_S, key=lambda unit_s: abs(decades + math.log10(unit_s)))


def _taken_as_milliseconds(path: Path, column: Column) -> Problem:
    return Problem(
        "time_unit_assumed",
        f"Column {quoted(column.name)} of {quoted(path)} rises by 1.0 and was read as "
        "milliseconds; if it counts samples, give rate_hz= (--rate).",
    )


def _filled(values: Floats) -> Floats:
    """Rows without a stamp, between rows with one, are evenly spaced."""
    stamped = np.abs(values) < 1e30
    if stamped.all():
        return values
    if not stamped.any():
        return np.full(len(values), np.nan)
    rows = np.arange(len(values))
    return np.interp(rows, rows[stamped], values[stamped], left=np.nan, right=np.nan)


def _past_midnight(times_s: Floats) -> Floats:
    return times_s + DAY_S * np.cumsum(np.diff(times_s, prepend=np.nan) < -DAY_S / 2)


def _in_order(path: Path, column: Column, times_s: Floats) -> tuple[Floats, tuple[Problem, ...]]:
    falls = np.flatnonzero(times_s[1:] < times_s[:-1])
    if not len(falls):
        return times_s, ()
    row = int(falls[0])
    where = (
        f"Time runs backwards in column {quoted(column.name)} of {quoted(path)}, from "
        f"{column.values[row]:.15g} to {column.values[row + 1]:.15g} at sample {row + 2}"
    )
    kept_s = times_s.copy()
    # One stamp far ahead is at fault itself, and not all the rows that follow it.
    inner = falls[falls > 0]
    kept_s[inner[times_s[inner + 1] >= times_s[inner - 1]]] = np.nan
    kept_s[kept_s < np.fmax.accumulate(kept_s)] = np.nan
    lost = int(np.isnan(kept_s).sum() - np.isnan(times_s).sum())
    if lost > _MOST_OUT_OF_ORDER * len(times_s):
        remedy = "sort the rows by time, or put each recording in a file of its own"
        raise Refusal(Problem("time_runs_backwards", f"{where}; {remedy}."))
    return kept_s, (Problem("time_runs_backwards", f"{where}; rows left out: {lost}."),)
