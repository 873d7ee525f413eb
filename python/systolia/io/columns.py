"""From the columns of any table to channels on even clocks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from systolia.io.clock import Clock, fit_clock, typical_step
from systolia.io.contents import Channel, Contents
from systolia.io.names import is_time, kind_named, sensor_named
from systolia.io.refusal import Refusal, no_samples, quoted
from systolia.io.stamps import Column, Stamps, sample_counts, stamps_of
from systolia.values.arrays import Flags
from systolia.values.problem import Problem

_FASTEST_STAMPS_HZ = 1e9


def tells_time(column: Column) -> bool:
    return column.epoch is not None or is_time(column.name)


def table_contents(
    path: Path,
    columns: Sequence[Column],
    stated_hz: float | None,
    given_hz: float | None,
    warnings: Sequence[Problem] = (),
) -> Contents:
    """Each signal column follows the time column to its left, or else the first one."""
    channels: list[Channel] = []
    noticed = list(warnings)
    for clocks, signals in _groups(columns):
        stamps = _finest(path, clocks, stated_hz or given_hz)
        noticed += stamps.warnings if stamps else ()
        channels += _channels(path, signals, stamps, stated_hz or given_hz)
    if not channels:
        if spoilt := [warning for warning in warnings if warning.code == "unreadable_cells"]:
            raise Refusal(spoilt[0])
        raise no_samples(path, "no column but the time has numbers in it")
    empty = [c.name for c in columns if kind_named(c.name) and np.isnan(c.values).all()]
    if empty:
        message = f"{quoted(path)} has no numbers under {', '.join(map(quoted, empty))}."
        noticed.append(Problem("empty_channel", message))
    return Contents(path, tuple(channels), tuple(noticed))


def _groups(columns: Sequence[Column]) -> list[tuple[list[Column], list[Column]]]:
    groups: list[tuple[list[Column], list[Column]]] = [([], [])]
    for column in columns:
        if tells_time(column) and all(groups[-1]):
            groups.append(([], []))
        groups[-1][0 if tells_time(column) else 1].append(column)
    if len(groups) > 1 and not groups[-1][1]:
        trailing, _ = groups.pop()
        groups[-1][0].extend(trailing)
    return groups


def _finest(path: Path, clocks: Sequence[Column], nominal_hz: float | None) -> Stamps | None:
    """Of time columns side by side, the one that repeats least; a date beats a stopwatch."""

    def merit(column: Column) -> tuple[int, float]:
        rises = int(np.count_nonzero(column.values[1:] > column.values[:-1]))
        return rises, float(np.fmax.reduce(column.values, initial=0.0))

    ranked = sorted(clocks, key=merit, reverse=True)
    return next(filter(None, (stamps_of(path, column, nominal_hz) for column in ranked)), None)


def _channels(
    path: Path, signals: Sequence[Column], stamps: Stamps | None, nominal_hz: float | None
) -> list[Channel]:
    signals = [column for column in signals if not np.isnan(column.values).all()]
    # A counter is no signal, though `i` is also a lead; without times it shows lost rows.
    counted = ((c, sample_counts(c)) for c in signals if not sensor_named(c.name))
    counters = {c: counts for c, counts in counted if counts is not None}
    signals = [column for column in signals if column not in counters]
    if stamps is None and counters and nominal_hz:
        stamps = Stamps(next(iter(counters.values())) / nominal_hz, "relative", ())
    if stamps is None:
        return [Channel(c.name, c.number, c.values, nominal_hz) for c in signals]
    stamped = ~np.isnan(stamps.times_s)
    shared = _clock(path, stamps, stamped)
    channels = []
    for column in signals:
        rows, clock = stamped, shared
        if _is_slower(present := stamped & ~np.isnan(column.values)):
            rows, clock = present, _clock(path, stamps, present)
        if clock is None:
            channels.append(Channel(column.name, column.number, column.values, nominal_hz))
            continue
        samples = clock.laid_out(column.values if rows.all() else column.values[rows])
        channels.append(
            Channel(column.name, column.number, samples, clock.rate_hz, clock.start_s, stamps.epoch)
        )
    return channels


def _clock(path: Path, stamps: Stamps, rows: Flags) -> Clock | None:
    times_s = stamps.times_s[rows]
    if len(times_s) < 2 or typical_step(times_s) < 1 / _FASTEST_STAMPS_HZ:
        return None
    return fit_clock(path, times_s)


def _is_slower(present: Flags) -> bool:
    """Whether a column fills only every few rows, as a slower sensor in a merged table does."""
    interruptions = np.count_nonzero(present[:-1] & ~present[1:])
    return bool(interruptions > max(10, np.count_nonzero(present) / 10))
