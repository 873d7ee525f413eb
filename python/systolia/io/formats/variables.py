"""From named arrays to groups: which are signals, and which their rates, times and names."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from systolia.io import names
from systolia.io.columns import group_of, time_columns
from systolia.io.contents import Column, Contents, Epoch, Start, stated_start
from systolia.io.formats.labchart import MATLAB_VARIABLES, matlab_contents
from systolia.io.limits import check_column_count
from systolia.io.refusal import no_samples

FEWEST_SAMPLES = 64  # shorter arrays are settings
DEEPEST_NESTING = 6
MOST_CELLS = 4096
_RATE_WORD = re.compile(r"fs|sr|srate|sfreq|fsample|rate|freq|frequency|hz|sampl(?:e|ing)(?:rate)?")
_INTERVAL = re.compile(r"(?:sampl(?:e|ing) )?(?:interval|period)|dt|delta t|wf increment")
_START = re.compile(r"start(?:ing)?(?: ?time)?|t 0")
_FILLER_WORD = re.compile(
    r"start|starting|starttime|interval|period|isi|wf|increment|delta|unix|cal|nominal|0"
)
_LABEL_WORD = re.compile(r"labels?|names?|titles?|channels|columns|leads?|items|sensor")


@frozen(eq=False)
class Variable:
    name: str
    array: NDArray[Any]

    @property
    def is_numeric(self) -> bool:
        return self.array.dtype.kind in "iuf"

    @property
    def is_series(self) -> bool:
        is_long = max(self.array.shape, default=0) >= FEWEST_SAMPLES
        return self.array.dtype.kind not in "US" and self.array.ndim <= 2 and is_long

    @property
    def structure(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def field(self) -> str:
        return self.name.rpartition(".")[2]


def flattened(name: str, value: Any, depth: int = 0) -> Iterator[Variable]:
    """Fields of structures as `data.ecg`, cells as `data.1`, and cells of text as one array."""
    if depth > DEEPEST_NESTING or value is None:
        return
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel()[:MOST_CELLS])
    if isinstance(value, list):
        texts = [np.ravel(cell) for cell in value if isinstance(cell, str | bytes | np.ndarray)]
        if len(texts) == len(value) and all(t.dtype.kind in "US" and t.size < 2 for t in texts):
            value = np.array(["".join(_words(text)) for text in texts], dtype=str)
        else:
            value = {str(n): cell for n, cell in enumerate(value[:MOST_CELLS], start=1)}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from flattened(f"{name}.{field}".strip("."), inner, depth + 1)
    elif (array := np.squeeze(np.asarray(value))).dtype.kind in "iufUSMm" and array.size:
        yield Variable(name or "data", array)


def _words(array: NDArray[Any]) -> list[str]:
    cells = np.ravel(array).tolist()
    return [(c.decode("utf-8", "replace") if isinstance(c, bytes) else c).strip() for c in cells]


def variables_contents(path: Path, variables: Sequence[Variable]) -> Contents:
    if {variable.name for variable in variables} >= MATLAB_VARIABLES:
        return matlab_contents(path, {v.name: v.array for v in variables})
    series = [variable for variable in variables if variable.is_series]
    check_column_count(path, sum(v.array.size // max(v.array.shape) for v in series))
    homes: dict[Column, Variable] = {}
    for variable in series:
        homes |= dict.fromkeys(_columns(variable, variables, len(homes)), variable)
    clocks = time_columns(list(homes))
    plain = dict(zip(homes, names.without_device([c.name for c in homes]), strict=True))
    parts: dict[tuple[tuple[Column, ...], Variable | None, Variable | None], list[Column]] = {}
    for column, home in homes.items():
        if column not in clocks:
            topics = f"{home.name} {column.name}"
            rate = _nearest(topics, variables, _is_rate) or _nearest(topics, variables, _is_step)
            start = _nearest(topics, variables, _is_start)
            own = _clocks_of(column, clocks, homes, plain)
            parts.setdefault((own, rate, start), []).append(column)
    groups = [
        group_of(own, columns, _rate_hz(rate, variables), None if own else _start(start))
        for (own, rate, start), columns in parts.items()
    ]
    if not any(groups):
        cause = (
            "none of its variables is a long array of plain numbers, as a table or object is not"
        )
        raise no_samples(path, cause)
    return Contents(path, tuple(filter(None, groups)))


def _columns(variable: Variable, variables: Sequence[Variable], before: int) -> list[Column]:
    """The longer axis of a matrix is time."""
    array = variable.array
    if not variable.is_numeric:
        origin = np.datetime64(0, "s") if array.dtype.kind == "M" else np.timedelta64(0, "s")
        seconds = (array.ravel() - origin) / np.timedelta64(1, "s")
        epoch: Epoch = "local" if array.dtype.kind == "M" else "relative"
        return [Column(variable.name, before + 1, seconds, epoch=epoch)]
    rows = np.atleast_2d(array if array.shape[-1] >= array.shape[0] else array.T)
    titles = _titles(variable, len(rows), variables)
    with np.errstate(all="ignore"):
        floats = [np.where(np.isfinite(row), row, np.nan).astype(np.float64) for row in rows]
    column = Column("", 0, floats[0], is_whole=array.dtype.kind != "f", alias=variable.name)
    return [
        attrs.evolve(column, name=title, number=before + n, values=values)
        for n, (title, values) in enumerate(zip(titles, floats, strict=True), start=1)
    ]


def _titles(variable: Variable, count: int, variables: Sequence[Variable]) -> list[str]:
    """Labels name the array that they belong to or lie beside, else the only one that they fit."""
    labels = [
        v
        for v in variables
        if v.array.dtype.kind in "US" and v.array.size == count
        if any(map(_LABEL_WORD.fullmatch, names.words(v.field)))
    ]
    alike = [
        v
        for v in variables
        if v.is_series and v.array.size == count * max(v.array.shape) and not names.is_time(v.field)
    ]
    is_alone = [v for v in alike if v.structure == variable.structure] == [variable]
    own = [v for v in labels if v.structure == variable.name]
    own = own or [v for v in labels if v.structure == variable.structure and is_alone]
    own = own or (labels if len(labels) == 1 and alike == [variable] else [])
    if own and (count > 1 or not names.kind_named(variable.name)):
        choices = [_words(v.array) for v in own]
        return max(choices, key=lambda titles: sum(bool(names.kind_named(t)) for t in titles))
    return [variable.name] if count == 1 else [f"{variable.name} {n + 1}" for n in range(count)]


def _topic(name: str) -> set[str]:
    """The words that tie `fs_ecg` or `ecg.time` to `ecg`."""
    return {
        word
        for word in names.words(name)
        if not (_RATE_WORD.fullmatch(word) or _FILLER_WORD.fullmatch(word) or names.is_time(word))
    }


def _clocks_of(
    column: Column,
    clocks: Sequence[Column],
    homes: dict[Column, Variable],
    plain: dict[Column, str],
) -> tuple[Column, ...]:
    """The time arrays of the same length whose names are nearest the signal's."""
    fitting = [clock for clock in clocks if len(clock.values) == len(column.values)]
    words = set(names.words(f"{homes[column].name} {column.name}"))
    if own := [clock for clock in fitting if _topic(clock.name) <= words]:
        nearest = max(len(_topic(clock.name)) for clock in own)
        return tuple(clock for clock in own if len(_topic(clock.name)) == nearest)
    unclaimed = [clock for clock in fitting if not names.sensor_named(plain[clock])]
    return tuple(unclaimed) if len({homes[c].structure for c in unclaimed}) == 1 else ()


def _nearest(
    name: str, variables: Sequence[Variable], is_wanted: Callable[[str], bool]
) -> Variable | None:
    """The setting whose name is nearest the signal's; None if equally near ones disagree."""
    stated: dict[int, list[Variable]] = {}
    for v in variables:
        if not (v.is_numeric and v.array.size == 1 and is_wanted(v.field)):
            continue
        if (topic := _topic(v.name)) <= set(names.words(name)):
            stated.setdefault(len(topic), []).append(v)
        elif not _topic(v.field) and not any(_is_in(s, v.structure) for s in variables):
            stated.setdefault(-1, []).append(v)  # as in `settings.fs`
    nearest = stated[max(stated)] if stated else []
    return nearest[0] if len({float(v.array) for v in nearest}) == 1 else None


def _is_in(variable: Variable, structure: str) -> bool:
    return variable.is_series and f"{variable.name}.".startswith(f"{structure}.")


def _is_rate(field: str) -> bool:
    parts = [word for word in names.words(field) if _RATE_WORD.fullmatch(word)]
    return bool(set(parts) - {"sample", "sampling", "freq", "frequency"}) or len(parts) > 1


def _core(field: str) -> str:
    words = names.words(field)
    return " ".join(w for w in words if not (names.seconds_per_unit(w) or names.kind_named(w)))


def _is_step(field: str) -> bool:
    return field == "isi" or bool(_INTERVAL.fullmatch(_core(field)))


def _is_start(field: str) -> bool:
    return bool(_START.fullmatch(_core(field)))


def rate_of(name: str, variables: Sequence[Variable]) -> float | None:
    return _rate_hz(_nearest(name, variables, _is_rate), variables)


def _rate_hz(setting: Variable | None, variables: Sequence[Variable]) -> float | None:
    """From a rate or an interval. AcqKnowledge gives the interval's unit in `isi_units`."""
    if setting is None or not (value := float(setting.array)):
        return None
    if _is_rate(setting.field):
        return value
    units = [str(v.array) for v in variables if v.name == f"{setting.name}_units"]
    unit_s = names.seconds_per_unit(*units, setting.field)
    # Without a unit, an interval that gives under 20 Hz in seconds may well be in milliseconds.
    return 1 / (value * (unit_s or 1.0)) if unit_s or value < 0.05 else None


def _start(setting: Variable | None) -> Start | None:
    if setting is None or not np.isfinite(setting.array):
        return None
    time_s = float(setting.array) * (names.seconds_per_unit(setting.field) or 1.0)
    if time_s > 1e11:  # Unix milliseconds
        time_s /= 1000
    return stated_start(time_s, "unix") if time_s > 1e9 else Start(time_s)
