"""From a time stamp for each sample to an even clock."""

from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from systolia.io.contents import Samples
from systolia.io.limits import check_length
from systolia.io.sources import WithGaps, interpolated
from systolia.values.arrays import Flags, Floats, Integers

# Stamps this near a straight line, beyond their rounding, are those of an even clock.
_NEGLIGIBLE_S = 1e-4
_NEGLIGIBLE_STEPS = 0.02
_SHORTEST_GAP_STEPS = 2.5  # of an uneven clock, whose ordinary steps can be nearly double
_SMOOTHED_STAMPS = 101


@frozen(eq=False)
class Clock:
    """An even grid of times, and where the stamped samples lie on it.

    The runs between gaps start at rows `edges[:-1]`. `positions` holds the fractional index of
    every row when they are off the grid, and `places` the index at which each run starts.
    """

    rate_hz: float
    start_s: float
    edges: Integers
    places: Floats
    positions: Floats | None = None

    def laid_out(self, values: NDArray[Any]) -> Samples:
        edges = self.edges
        if self.positions is not None:
            counts = (np.rint(self.positions[edges[1:] - 1]) - self.places + 1).astype(np.int64)
            edges = np.concatenate(([0], np.cumsum(counts)))
            wanted = np.arange(edges[-1]) + np.repeat(self.places - edges[:-1], counts)
            values = _resampled(self.positions, values, wanted, self.edges, edges)
        return values if len(self.places) == 1 else WithGaps(values, edges, self.places)


def _resampled(
    positions: Floats, values: NDArray[Any], wanted: Floats, rows: Integers, edges: Integers
) -> Floats:
    """Interpolate each run by itself, so that nothing is drawn across a gap."""
    runs = zip(rows[:-1], rows[1:], edges[:-1], edges[1:], strict=True)
    return np.concatenate(
        [interpolated(positions[a:b], values[a:b], wanted[c:d]) for a, b, c, d in runs]
    )


def typical_step(times: Floats) -> float:
    """The usual time between samples, also when stamps are coarse, bunched or interrupted."""
    for lag in (min(64, max(1, len(times) // 8)), max(1, len(times) // 4)):
        if (step := float(np.median(times[lag:] - times[:-lag])) / lag) > 0:
            return step
    return 0.0


def fit_clock(path: Path, stamps_s: Floats) -> Clock:
    """The clock of stamps that never fall and whose `typical_step` is above zero."""
    origin_s = float(stamps_s[0])
    times_s = stamps_s - origin_s
    step_s = typical_step(times_s)
    check_length(path, times_s[-1] / step_s, 1 / step_s)
    tick_s = _tick(times_s)
    if clock := _even_clock(times_s, tick_s, origin_s):
        return clock
    spread_s = _unbunched(times_s, step_s)
    clock = None if spread_s is times_s else _even_clock(spread_s, tick_s, origin_s)
    return clock or _uneven_clock(spread_s, tick_s, origin_s)


def _even_clock(times_s: Floats, tick_s: float, origin_s: float) -> Clock | None:
    countings = _countings(np.diff(times_s), typical_step(times_s), tick_s)
    return next(filter(None, (_fitted(times_s, c, tick_s, origin_s) for c in countings)), None)


def _tick(times_s: Floats) -> float:
    """The decimal place to which stamps are rounded.

    With a fixed number of digits the last stamps are the coarsest, but steps that are all alike
    show no rounding, and then every stamp has its say.
    """
    steps_s = np.diff(times_s[-4096:])
    if np.ptp(steps_s) < 1e-6:
        steps_s = np.diff(times_s)
    for tick_s in (1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5):
        if steps_s.any() and np.abs(steps_s - np.rint(steps_s / tick_s) * tick_s).max() < 1e-6:
            return tick_s if steps_s.max() > tick_s / 2 else 0.0
    return 0.0


def _countings(steps_s: Floats, step_s: float, tick_s: float) -> list[Floats]:
    """Ways to count how many samples each step stands for, the likeliest first."""
    none_lost = np.ones(len(steps_s))
    ordinary_s = min(step_s, float(np.median(steps_s))) or step_s
    countings = [none_lost]
    for longest_s in (1.5 * ordinary_s, 1.01 * (step_s + tick_s)):
        skips = steps_s > longest_s
        if skips.any() and steps_s[~skips].any():
            countings.append(np.where(skips, np.rint(steps_s / steps_s[~skips].mean()), 1.0))
    # A drifting clock skips a tick again and again; once or twice, samples were lost.
    if len(countings) > 1 and steps_s.all() and np.count_nonzero(countings[1] > 1) <= 2:
        countings[:2] = countings[1], none_lost
    return countings


def _fitted(times_s: Floats, counts: Floats, tick_s: float, origin_s: float) -> Clock | None:
    indices = np.concatenate(([0.0], np.cumsum(counts)))
    centred = indices - indices.mean()
    step_s = float(centred @ (times_s - times_s.mean()) / (centred @ centred))
    errors_s = times_s - times_s.mean() - step_s * centred
    allowed_s = 0.55 * tick_s + max(_NEGLIGIBLE_S, _NEGLIGIBLE_STEPS * step_s)
    if not (step_s > 0 and np.abs(errors_s).max() <= allowed_s):
        return None
    rate_hz = 1 / step_s
    precision_s = 1e-6 + float(errors_s.std()) / 10
    if (whole_hz := round(rate_hz)) and abs(1 / whole_hz - step_s) * indices[-1] < precision_s:
        rate_hz = float(whole_hz)
    offset_s = float(times_s.mean() - indices.mean() / rate_hz)
    edges = _edges(counts > 1)
    start_s = origin_s + (offset_s if abs(offset_s) > precision_s else 0.0)
    return Clock(rate_hz, start_s, edges, indices[edges[:-1]])


def _edges(gaps: Flags) -> Integers:
    return np.concatenate(([0], np.flatnonzero(gaps) + 1, [len(gaps) + 1]))


def _unbunched(times_s: Floats, step_s: float) -> Floats:
    """Spread out samples that share a stamp, or that were stamped as their packet arrived."""
    steps_s = np.diff(times_s)
    bunched = steps_s < step_s / 4
    if bunched.mean() < 0.25:
        bunched = steps_s <= 0
    if not bunched.any():
        return times_s
    edges = _edges(~bunched)
    firsts, sizes = edges[:-1], np.diff(edges)
    own_steps_s = np.diff(times_s[firsts], append=np.inf) / sizes
    before_gap = own_steps_s > 1.75 * step_s
    own_steps_s[before_gap] = step_s if before_gap.all() else own_steps_s[~before_gap].mean()
    ranks = np.arange(len(times_s)) - np.repeat(firsts, sizes)
    return np.repeat(times_s[firsts], sizes) + ranks * np.repeat(own_steps_s, sizes)


def _uneven_clock(times_s: Floats, tick_s: float, origin_s: float) -> Clock:
    steps_s = np.diff(times_s)
    gaps = steps_s > _SHORTEST_GAP_STEPS * max(typical_step(times_s), float(steps_s.min()))
    rate_hz = 1 / float(steps_s[~gaps].mean())
    edges = _edges(gaps)
    runs = [_unrounded(run, tick_s) for run in np.split(times_s, edges[1:-1])]
    start_s = float(runs[0][0])
    positions = (np.concatenate(runs) - start_s) * rate_hz
    return Clock(rate_hz, origin_s + start_s, edges, np.rint(positions[edges[:-1]]), positions)


def _unrounded(times_s: Floats, tick_s: float) -> Floats:
    """Smooth away the rounding of stamps, unless they stray by more than rounding explains."""
    half = _SMOOTHED_STAMPS // 2
    if tick_s < 1e-4 or len(times_s) < 2 * _SMOOTHED_STAMPS:
        return times_s
    line_s = np.linspace(times_s[0], times_s[-1], len(times_s))
    padded_s = np.pad(times_s - line_s, half, mode="reflect")
    smooth_s = line_s + np.convolve(padded_s, np.ones(_SMOOTHED_STAMPS), "valid") / _SMOOTHED_STAMPS
    return smooth_s if np.abs(smooth_s - times_s).max() <= 0.75 * tick_s else times_s
