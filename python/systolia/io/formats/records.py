"""JSON: arrays under names, or a list of records, each of one sample or of a packet."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import polars as pl

from systolia.io.columns import numbered_on, table_contents
from systolia.io.contents import Contents
from systolia.io.formats.variables import FEWEST_SAMPLES, flattened, rate_of, variables_contents
from systolia.io.limits import check_column_count, check_loadable
from systolia.io.refusal import Refusal, decoding, unknown_format
from systolia.io.series import column_of

_DEEPEST_NESTING = 8
_FEWEST_RECORDS = 8
_Table = dict[str, list[Any]]


def is_json(start: str) -> bool:
    return bool(re.match(r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*(?:[\[{]|-?[\d.eE+-]+\s*,))', start[:999]))


def read_json(path: Path, text: str) -> Contents:
    with decoding(path, "JSON"):
        check_loadable(path, len(text))
        lists: list[tuple[str, list[Any]]] = []
        variables = list(flattened("", _without_records("", _parsed(text), lists)))
        parts = [
            _table_contents(path, table, rate_of(name, variables))
            for name, records in lists
            for table in _tables(name, records)
        ]
        if any(variable.is_series for variable in variables):
            parts.append(variables_contents(path, variables))
    if not (found := list(filter(None, parts))):
        remedy = "save each signal as a list of numbers under its name, or export CSV"
        raise unknown_format(path, "JSON without a list of samples", remedy)
    return numbered_on(path, found)


def _parsed(text: str) -> Any:
    """One value, or one on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _without_records(name: str, value: Any, lists: list[tuple[str, list[Any]]]) -> Any:
    """The value with its lists as arrays. Long lists of records are moved to `lists`."""
    if isinstance(value, dict):
        return {k: _without_records(f"{name}.{k}".strip("."), v, lists) for k, v in value.items()}
    if isinstance(value, str) and re.fullmatch(r"\d{1,15}(?:\.\d+)?", value):
        return float(value)
    if not isinstance(value, list) or not value:
        return value
    if isinstance(value[0], dict) and len(value) >= _FEWEST_RECORDS and not _are_channels(value):
        lists.append((name, value))
        return None
    try:
        return np.array(value, np.float64)
    except (TypeError, ValueError):
        if len(value) >= FEWEST_SAMPLES and not isinstance(value[0], list | dict):
            text = pl.Series([cell if cell is None else str(cell) for cell in value])
            if (column := column_of(text, 0)) and not column.labels:
                is_time = column.epoch is not None
                return (1e6 * column.values).astype("datetime64[us]") if is_time else column.values
        return [_without_records(f"{name}.{n}", v, lists) for n, v in enumerate(value, start=1)]


def _are_channels(records: Sequence[Any]) -> bool:
    """Twelve leads, each with a name of its own, are no twelve packets."""
    titles = [
        r.get("name") or r.get("label") or r.get("lead")
        for r in records[:64]
        if isinstance(r, dict)
    ]
    return all(isinstance(title, str) for title in titles) and len(set(titles)) == len(records)


def _fields(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """A record's fields, each a single value or a list with one for each sample."""
    if depth > _DEEPEST_NESTING:
        return
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(f"{name} {key}".strip(), inner, depth + 1)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from ((f"{name} {key}", [row.get(key) for row in value]) for key in value[0])
    elif isinstance(value, list) and value and isinstance(value[0], list):
        yield from ((f"{name} {n + 1}", [row[n] for row in value]) for n in range(len(value[0])))
    elif value is not None and value != []:
        yield name, value


def _tables(name: str, records: Sequence[Any]) -> list[_Table]:
    """Records with the same fields make one table. A packet's single values go on every row."""
    tables: dict[frozenset[str], _Table] = {}
    prefix = name.rpartition(".")[2]
    for record in records:
        fields = dict(_fields("" if prefix in ("data", "samples") else prefix, record))
        size = max((len(v) for v in fields.values() if isinstance(v, list)), default=1)
        fields = {k: v for k, v in fields.items() if not isinstance(v, list) or len(v) == size}
        # A field that few records have, such as a marker, does not part them from the rest.
        known = (keys for keys in tables if keys < fields.keys() and len(keys) > 1)
        table = tables.setdefault(next(known, frozenset(fields)), {key: [] for key in fields})
        for key, cells in table.items():
            cells += fields[key] if isinstance(fields[key], list) else [fields[key]] * size
    return [t for t in tables.values() if t and len(next(iter(t.values()))) >= FEWEST_SAMPLES]


def _table_contents(path: Path, table: _Table, rate_hz: float | None) -> Contents | None:
    check_column_count(path, len(table))
    columns = []
    for number, (name, cells) in enumerate(table.items(), start=1):
        is_text = isinstance(cells[len(cells) // 2], str)
        series = pl.Series(name, cells, pl.String if is_text else pl.Float64, strict=False)
        if column := column_of(series, number):
            columns.append(attrs.evolve(column, is_whole=isinstance(cells[0], int)))
    flat = [v for c in columns if np.ptp(c.values) == 0 for v in flattened(c.name, c.values[0])]
    rate_hz = rate_of("", flat) or rate_hz
    try:
        return table_contents(
            path, [c for c in columns if c.labels or np.ptp(c.values) != 0], rate_hz
        )
    except Refusal:
        return None
