"""From named arrays to channels: which are signals, and which their rates, times and names."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from systolia.io import names
from systolia.io.columns import table_contents, tells_time
from systolia.io.contents import Channel, Contents
from systolia.io.limits import check_channel_count
from systolia.io.refusal import no_samples, unreadable
from systolia.io.stamps import Column
from systolia.values.problem import Problem

_FEWEST_SAMPLES = 64  # shorter arrays are settings
_RATE_WORD = re.compile(r"fs|sr|srate|sfreq|fsample|rate|freq|frequency|hz|sampl(?:e|ing)(?:rate)?")
_LABEL_WORD = re.compile(r"labels?|names?|titles?|channels|columns|leads")


@frozen(eq=False)
class Variable:
    name: str
    array: NDArray[Any]

    @property
    def is_numeric(self) -> bool:
        return self.array.dtype.kind in "iuf"

    @property
    def is_series(self) -> bool:
        is_long = max(self.array.shape, default=0) >= _FEWEST_SAMPLES
        return self.array.dtype.kind not in "US" and self.array.ndim <= 2 and is_long


def variables_contents(
    path: Path, variables: Sequence[Variable], given_hz: float | None
) -> Contents:
    if {"data", "datastart", "dataend", "titles", "samplerate"} <= {v.name for v in variables}:
        variables = list(_from_labchart(path, {v.name: v.array for v in variables}))
    series = [variable for variable in variables if variable.is_series]
    check_channel_count(path, sum(v.array.size // max(v.array.shape) for v in series))
    columns: list[Column] = []
    for variable in series:
        columns += _columns(variable, variables, len(columns))
    clocks = [column for column in columns if tells_time(column)]
    groups: dict[tuple[Column | None, float | None], list[Column]] = {}
    for column in columns:
        if column not in clocks and not np.isnan(column.values).all():
            key = _clock_of(column, clocks), _rate_hz(column.name, variables)
            groups.setdefault(key, []).append(column)
    if not groups:
        raise no_samples(path, "none of its variables is a long array of plain numbers")
    channels: list[Channel] = []
    warnings: list[Problem] = []
    for (clock, rate_hz), own in groups.items():
        part = table_contents(path, [clock, *own] if clock else own, rate_hz, given_hz)
        channels += part.channels
        warnings += part.warnings
    return Contents(path, tuple(sorted(channels, key=lambda c: c.column)), tuple(warnings))


def _columns(variable: Variable, variables: Sequence[Variable], before: int) -> list[Column]:
    """The longer axis of a matrix is time."""
    array = variable.array
    if not variable.is_numeric:
        origin = np.datetime64(0, "s") if array.dtype.kind == "M" else np.timedelta64(0, "s")
        seconds = (array.ravel() - origin) / np.timedelta64(1, "s")
        epoch: Any = "unix" if array.dtype.kind == "M" else "relative"
        return [Column(variable.name, before + 1, seconds, epoch=epoch)]
    rows = np.atleast_2d(array if array.shape[-1] >= array.shape[0] else array.T)
    titles = _titles(variable, len(rows), variables)
    with np.errstate(all="ignore"):
        floats = [np.where(np.isfinite(row), row, np.nan).astype(np.float64) for row in rows]
    return [
        Column(title, before + n, values, is_whole=array.dtype.kind != "f")
        for n, (title, values) in enumerate(zip(titles, floats, strict=True), start=1)
    ]


def _titles(variable: Variable, count: int, variables: Sequence[Variable]) -> list[str]:
    """A list of labels names a matrix when no other array has as many channels."""
    labels = [
        np.ravel(v.array)
        for v in variables
        if v.array.dtype.kind in "US" and v.array.size == count
        if any(map(_LABEL_WORD.fullmatch, names.words(v.name.rpartition(".")[2])))
    ]
    alike = [
        v
        for v in variables
        if v.is_series and v.array.size == count * max(v.array.shape) and not names.is_time(v.name)
    ]
    if (
        len(labels) == 1
        and alike == [variable]
        and (count > 1 or not names.kind_named(variable.name))
    ):
        return [str(label).strip() for label in labels[0].astype(str)]
    if count == 1:
        return [variable.name]
    return [f"{variable.name} {n}" for n in range(1, count + 1)]


def _topic(name: str) -> set[str]:
    """The words that tie `fs_ecg` or `ecg.time` to `ecg`."""
    return {
        word
        for word in names.words(name)
        if not (_RATE_WORD.fullmatch(word) or names.is_time(word))
    }


def _clock_of(column: Column, clocks: Sequence[Column]) -> Column | None:
    """The time array of the same length whose name is nearest the signal's, if there is one."""
    fitting = [clock for clock in clocks if len(clock.values) == len(column.values)]
    own = [clock for clock in fitting if _topic(clock.name) <= set(names.words(column.name))]
    if own:
        return max(own, key=lambda clock: len(_topic(clock.name)))
    is_unclaimed = len(fitting) == 1 and not names.sensor_named(fitting[0].name)
    return fitting[0] if is_unclaimed else None


def _rate_hz(name: str, variables: Sequence[Variable]) -> float | None:
    """The rate whose name is nearest the signal's; None if equally near ones disagree."""
    stated: dict[int, set[float]] = {}
    for variable in variables:
        if not (variable.is_numeric and variable.array.size == 1 and _is_rate(variable.name)):
            continue
        structure, _, field = variable.name.rpartition(".")
        if (topic := _topic(variable.name)) <= set(names.words(name)):
            stated.setdefault(len(topic), set()).add(float(variable.array))
        elif not _topic(field) and not any(v.is_series and _is_in(v, structure) for v in variables):
            stated.setdefault(-1, set()).add(float(variable.array))  # as in `settings.fs`
    nearest = stated[max(stated)] if stated else _biopac_rate_hz(variables)
    return nearest.pop() if len(nearest) == 1 else None


def _is_in(variable: Variable, structure: str) -> bool:
    return variable.name.startswith(f"{structure}.")


def _is_rate(name: str) -> bool:
    parts = [word for word in names.words(name.rpartition(".")[2]) if _RATE_WORD.fullmatch(word)]
    return bool(set(parts) - {"sample", "sampling", "freq", "frequency"}) or len(parts) > 1


def _biopac_rate_hz(variables: Sequence[Variable]) -> set[float]:
    """AcqKnowledge exports the interval between samples, `isi`, and its unit."""
    saved = {v.name: v.array for v in variables if v.array.size == 1}
    unit_s = names.seconds_per_unit(str(saved.get("isi_units", "")))
    return {1 / (float(saved["isi"]) * unit_s)} if unit_s and saved.get("isi") else set()


def _from_labchart(path: Path, saved: dict[str, NDArray[Any]]) -> Iterator[Variable]:
    """LabChart exports all its channels end to end, in one array."""
    titles = np.ravel(saved["titles"])
    if saved["datastart"].size != len(titles):
        raise unreadable(path, "it has several LabChart blocks, which only the text export dates")
    spans = (np.ravel(saved[name]) for name in ("datastart", "dataend", "samplerate"))
    for title, first, last, rate_hz in zip(titles, *spans, strict=True):
        if first > 0:
            yield Variable(str(title).strip(), saved["data"][int(first) - 1 : int(last)])
            yield Variable(f"{title}.fs", np.asarray(rate_hz))
