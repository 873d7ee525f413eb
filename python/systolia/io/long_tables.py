"""Long tables, in which a column says whose each row is."""

import re
from collections.abc import Sequence
from unicodedata import normalize

import attrs
import numpy as np

from systolia.io import names
from systolia.io.contents import Column
from systolia.io.limits import MOST_CHANNELS

_NUMBERED_KEY = re.compile(
    r"(?:channel|chan|ch|sensor|stream|lead|axis)(?: (?:id|no|number|type))?"
)
_WORDED_KEY = re.compile(rf"{_NUMBERED_KEY.pattern}|(?:\w+ )?(?:signal|type|name|variable|source)")
_FEWEST_ROWS = 3  # fewer are events
_INTERLEAVED = 0.2  # of the rows change their key; a remark changes far less often
_FEWEST_TURNS = 4  # for each key, when rows come packet by packet


def parts_of(columns: Sequence[Column], times: Sequence[Column]) -> list[tuple[str, list[Column]]]:
    """The columns of each key's rows, named after it. A wide table is one part without a key."""
    values = [c for c in columns if c not in times and not c.labels]
    keys = [c for c in columns if c not in times and _is_key(c, values, times)]
    values, keys = [c for c in values if c not in keys], list(map(_spelt_alike, keys))
    if not (keys and values):
        return [("", list(columns))]
    code = np.zeros(len(keys[0].values))
    for key in keys[:4]:
        code = code * (MOST_CHANNELS + 1) + np.unique(key.values, return_inverse=True)[1]
    firsts = np.sort(np.unique(code, return_index=True)[1])
    parts, number = [], values[0].number
    for first in firsts[: 2 * MOST_CHANNELS].tolist():
        rows = code == code[first]
        if np.count_nonzero(rows) < _FEWEST_ROWS:
            continue
        label = " ".join(_label(key, first) for key in keys)
        filled = [column for column in values if not np.isnan(column.values[rows]).all()]
        own = [attrs.evolve(column, values=column.values[rows]) for column in times]
        for column in filled:
            is_sole = len(filled) == 1 and not names.kind_named(column.name)
            name = label if is_sole else f"{label} {column.name}"
            own.append(attrs.evolve(column, name=name, number=number, values=column.values[rows]))
            number += 1
        parts.append((label, own))
    return parts


def _spelt_alike(key: Column) -> Column:
    """`ECG` and `ecg.` are one key."""
    if not key.labels:
        return key
    firsts: dict[str, int] = {}
    spellings = (re.sub(r"[.\s]", "", normalize("NFKC", label).casefold()) for label in key.labels)
    indices = [firsts.setdefault(spelling, n) for n, spelling in enumerate(spellings)]
    own = np.nan_to_num(key.values, nan=len(indices)).astype(np.int64)
    return attrs.evolve(key, values=np.array([*indices, np.nan])[own])


def _label(key: Column, row: int) -> str:
    if np.isnan(value := key.values[row]):
        return f"no {key.name}"
    return key.labels[int(value)] if key.labels else f"{key.name} {value:g}"


def _is_key(column: Column, values: Sequence[Column], times: Sequence[Column]) -> bool:
    title = " ".join(names.words(column.name))
    is_titled = bool((_WORDED_KEY if column.labels else _NUMBERED_KEY).fullmatch(title))
    if not (column.labels or is_titled) or np.isnan(column.values).mean() > 0.01:
        return False
    count = len(np.unique(column.values))
    if not column.labels and (
        (column.values % 1).any() or count > min(64, len(column.values) / 20)
    ):
        return False
    names_kinds = any(map(names.kind_named, column.labels))
    if names_kinds and not any(names.kind_named(c.name) for c in values):
        return True
    turns = np.flatnonzero(np.diff(column.values))
    if count < 2 or (count > 2 and count > len(column.values) / 20):
        return False
    restarts = any((c.values[turns + 1] < c.values[turns]).any() for c in times)
    is_mixed = restarts or len(turns) > _FEWEST_TURNS * count
    return len(turns) > _INTERLEAVED * len(column.values) or (is_titled and is_mixed)
