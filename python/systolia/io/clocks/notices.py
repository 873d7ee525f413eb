"""What the user is told of a time column."""

from pathlib import Path

import numpy as np

from systolia.io.clocks.units import Unit
from systolia.io.contents import Column
from systolia.io.refusal import Refusal, quoted
from systolia.values.arrays import Floats
from systolia.values.problem import Problem


def backwards(path: Path, column: Column, values: Floats) -> Refusal:
    row = int(np.argmax(np.diff(values) < 0))
    message = (
        f"Time runs backwards in column {quoted(column.name)} of {quoted(path)}, from "
        f"{values[row]:.15g} to {values[row + 1]:.15g} at sample {row + 2}; "
        "sort the rows by time, or put each recording in a file of its own."
    )
    return Refusal(Problem("time_runs_backwards", message))


def unit_assumed(path: Path, column: Column, unit: Unit) -> Problem:
    return Problem(
        "time_unit_assumed",
        f"Column {quoted(column.name)} of {quoted(path)} states no unit and was read in {unit}, "
        f"which gives {1 / unit.step_s:.5g} Hz; if that is wrong, give the true rate with "
        "rate_hz= (--rate), or put the unit in the column's name.",
    )


def disagreement(
    path: Path,
    used: Column | None,
    used_hz: float | None,
    other: Column | None,
    other_hz: float | None,
) -> Problem:
    first, second = (quoted(column.name if column else "") for column in (used, other))
    return Problem(
        "clocks_disagree",
        f"In {quoted(path)}, column {first} gives {used_hz:.5g} Hz and was used, but {second} "
        f"gives {other_hz:.5g} Hz; give the true rate with rate_hz= (--rate).",
    )


def straying(path: Path, column: Column, scatter_s: float) -> Problem:
    return Problem(
        "stamps_stray",
        f"The stamps in column {quoted(column.name)} of {quoted(path)} stray by {scatter_s:.2f} s "
        "from the best steady clock, so samples may be lost where no gap shows; record the "
        "device's own time or a sample counter.",
    )
