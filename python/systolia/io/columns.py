"""From the columns of any table to groups: which are signals, and which tell their times."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

from systolia.io import names
from systolia.io.clocks.pace import paces
from systolia.io.clocks.stamps import counter_in
from systolia.io.contents import Channel, Column, Contents, Group, Start
from systolia.io.long_tables import parts_of
from systolia.io.refusal import Refusal, no_samples, quoted
from systolia.values.problem import Problem

_DATE = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])")
_HOST_WORDS = frozenset(
    {"host", "pc", "computer", "phone", "system", "local", "wall", "arrival", "received", "recv"}
)


def time_columns(columns: Sequence[Column]) -> list[Column]:
    meanings = names.without_device([column.name for column in columns])
    return [
        column
        for column, meaning in zip(columns, meanings, strict=True)
        if (_is_date(column) if column.labels else column.epoch or names.is_time(meaning))
    ]


def _is_date(column: Column) -> bool:
    return all(map(_DATE.fullmatch, column.labels))


def table_contents(
    path: Path,
    columns: Sequence[Column],
    stated_hz: float | None = None,
    warnings: Sequence[Problem] = (),
    start: Start | None = None,
    label: str = "",
) -> Contents:
    """Each signal column follows the time column to its left, or else the first one."""
    groups = [
        group
        for key, own in parts_of(columns, time_columns(columns))
        for times, signals in _sections(own)
        if (group := group_of(times, signals, stated_hz, start, f"{label} {key}".strip()))
    ]
    if not groups:
        if spoilt := [warning for warning in warnings if warning.code == "unreadable_cells"]:
            raise Refusal(spoilt[0])
        raise no_samples(path, "no column but the time has numbers in it")
    noticed = list(warnings)
    if empty := [c.name for c in columns if names.kind_named(c.name) and np.isnan(c.values).all()]:
        message = f"{quoted(path)} has no numbers under {', '.join(map(quoted, empty))}."
        noticed.append(Problem("empty_channel", message))
    return Contents(path, tuple(groups), tuple(noticed))


def group_of(
    times: Sequence[Column],
    others: Sequence[Column],
    stated_hz: float | None,
    start: Start | None = None,
    label: str = "",
) -> Group | None:
    """None if no column is a signal. A counter is none, though `i` is also a lead."""
    filled = [c for c in others if not (c.labels or np.isnan(c.values).all())]
    unnamed = (
        c
        for c in filled
        if not (names.sensor_named(c.name) and names.kind_named(c.name)) or names.is_counter(c.name)
    )
    counters = {column: counter for column in unnamed if (counter := counter_in(column))}
    channels = [Channel(c.name, c.number, c.values, c.alias) for c in filled if c not in counters]
    if not channels:
        return None
    # Among arrays, one may count the samples of only some.
    fitting = (
        c for c in counters.values() if all(len(c.counts) == len(s.samples) for s in channels)
    )
    counter = max(fitting, key=lambda c: (c.is_devices, c.counts[-1]), default=None)
    return Group(tuple(channels), stated_hz, start, tuple(times), counter, label)


def _sections(columns: Sequence[Column]) -> list[tuple[list[Column], list[Column]]]:
    """The time columns and the other columns of each sensor that has times of its own."""
    times = time_columns(columns)
    sections: list[tuple[list[Column], list[Column]]] = [([], [])]
    for at, column in enumerate(columns):
        own_times, signals = sections[-1]
        if column in times and own_times and signals:
            is_last = all(c in times or c.labels for c in columns[at:])
            if not is_last and _is_another_sensors(column, own_times):
                sections.append(([], []))
        if column in times or not column.labels:
            sections[-1][0 if column in times else 1].append(column)
    return sections


def _is_another_sensors(column: Column, earlier: Sequence[Column]) -> bool:
    """Rather than a second account of the same rows, or no clock at all."""
    known = column.values[~np.isnan(column.values)]
    if column.labels or len(known) < 2 or names.is_time_step(column.name):
        return False
    steps = np.diff(known)
    if not (own := paces(known)) or (steps < 0).mean() > 0.05 or known[-1] <= known[0]:
        return False
    if names.sensor_named(column.name) or any(c.name == column.name for c in earlier):
        return True
    if _HOST_WORDS & set(names.words(column.name)):
        return False
    for other in earlier:
        values = other.values[~np.isnan(other.values)]
        if len(values) != len(known) or not (pace := paces(values)):
            continue
        decades = math.log10(own[0].step) - math.log10(pace[0].step)
        is_alike = abs(decades - 3 * round(decades / 3)) < 0.01
        if is_alike and not (values[0] < known[-1] and known[0] < values[-1]):
            return False
    return any(
        np.ptp(c.values[~np.isnan(c.values)]) > 0 for c in earlier if not np.isnan(c.values).all()
    )


def renamed(columns: Sequence[Column], titles: Sequence[str]) -> list[Column]:
    """Under the titles that a header or a sidecar gives them, by their numbers."""
    return [attrs.evolve(column, name=titles[column.number - 1]) for column in columns]


def numbered_on(path: Path, parts: Sequence[Contents]) -> Contents:
    """The tables of one file, with their columns numbered on from each to the next."""
    groups: list[Group] = []
    warnings: list[Problem] = []
    for part in parts:
        before = max((c.number for group in groups for c in group.channels), default=0)
        for group in part.groups:
            channels = tuple(attrs.evolve(c, number=before + c.number) for c in group.channels)
            times = tuple(attrs.evolve(c, number=before + c.number) for c in group.times)
            groups.append(attrs.evolve(group, channels=channels, times=times))
        warnings += part.warnings
    return Contents(path, tuple(groups), tuple(warnings))
