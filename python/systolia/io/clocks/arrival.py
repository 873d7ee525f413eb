"""Stamps that were made later, when evenly taken samples reached a computer.

A delay is never negative and passes, so the least delayed stamps trace the device's clock. Lost
samples are told from a stall because the stamps after them never catch up.
"""

import attrs
import numpy as np
import polars as pl
from attrs import frozen

from systolia.io.clocks.even import PACKET_DOUBT, Stamps, shared_edges
from systolia.io.clocks.grid import Fit, Grid, line, off_grid, round_rate
from systolia.io.clocks.pace import bunch_ends
from systolia.io.contents import Doubt
from systolia.values.arrays import Floats, Integers

LEAST_DELAY_S = 0.02  # what USB or Bluetooth may add to every stamp alike, and none shows
STRAYING_S = 0.1  # stamps that scatter by more about their clock misplace beats
_STEADY_S = 0.002  # stamps that jitter by less, and never bunch, were made at the device
_CATCH_UP_S, _CATCH_UP_STAMPS = 5.0, 16  # a stall is over within this, whichever is longer
_WINDOW_S, _WINDOW_STAMPS = 2.0, 4  # in which one stamp is likely to be little delayed
_REFINING_SPANS_S = (0.25, 1.0, 3.0)
_WINDOWS_A_KNOT = 8
_SHORTEST_PAUSE_S = 1.0  # beside an unbroken counter, a shorter jump is a change of delay
_FEWEST_STAMPS = 8


@frozen(eq=False)
class _Anchors:
    """The rows whose stamps are nearest their own times, and the first row of each one's bunch."""

    rows: Integers
    firsts: Integers
    is_shared: bool

    @property
    def size(self) -> float:
        return float(np.median(np.diff(self.firsts)))


def arrival(stamps: Stamps) -> Fit | None:
    """A counter that the stamps contradict, such as one that was reset, is set aside."""
    fit = _arrival(stamps)
    if stamps.counter is None or (fit and fit.scatter_s < STRAYING_S):
        return fit
    fits = filter(None, (fit, _arrival(attrs.evolve(stamps, counter=None))))
    return min(fits, key=lambda own: own.scatter_s, default=None)


def _arrival(stamps: Stamps) -> Fit | None:
    anchors = _anchors(stamps)
    if len(anchors.rows) < _FEWEST_STAMPS:
        return None
    counter = stamps.counter
    indices = counter.counts if counter else np.arange(len(stamps.times_s), dtype=np.float64)
    times_s = stamps.times_s[anchors.rows]
    step_s = _refined(indices[anchors.rows], times_s, stamps.step_s, anchors.size)
    if not step_s > 0:
        return None
    jumps_s, jitter_s = _jumps(times_s - step_s * indices[anchors.rows], step_s, anchors, stamps)
    lost, delays_s = _lost(jumps_s, step_s, anchors, stamps)
    skipped = np.zeros(len(indices))
    skipped[anchors.firsts] = lost
    indices = indices + np.cumsum(skipped)
    times_s = times_s - np.cumsum(delays_s)

    own = indices[anchors.rows]
    is_bunched = bool(len(anchors.rows) < 0.995 * len(indices)) and not anchors.is_shared
    is_delayed = is_bunched or anchors.is_shared or _is_one_sided(times_s - step_s * own)
    at, floor_s = _traced(own, times_s, step_s, anchors.size, is_delayed)
    if len(at) < 2 or not (fitted := _smoothed(at, floor_s, indices, stamps.nominal_hz)):
        return None
    rate_hz, true_s, scatter_s = fitted
    error_s = scatter_s + float(np.abs(delays_s).sum())
    cause = "the stamps were made on arrival, with a delay that they cannot show"
    if is_delayed and (is_bunched or jitter_s > _STEADY_S):
        error_s += LEAST_DELAY_S
    else:
        error_s, cause = error_s + jitter_s / 2, "the stamps jitter"
    if anchors.is_shared and not stamps.packet_stamp:
        error_s, cause = error_s + anchors.size * step_s, PACKET_DOUBT
    account = f"an even clock, stamped {'on arrival' if is_delayed else 'with jitter'}"
    doubt = Doubt(error_s, cause)
    if rate_hz:
        fit = Fit(account, rate_hz, float(true_s[0]), Grid.of(indices), doubt)
    elif (np.diff(true_s) > 0).all():
        fit = off_grid(f"{account}, resampled for its drift", true_s, np.diff(indices) > 1, doubt)
    else:
        return None
    return attrs.evolve(fit, scatter_s=scatter_s)


def _anchors(stamps: Stamps) -> _Anchors:
    times_s, edges = stamps.times_s, shared_edges(stamps)
    if edges is not None:
        is_slow_clock = stamps.tick_s > 0.75 * np.median(np.diff(edges)) * stamps.step_s
        if (stamps.packet_stamp or ("first" if is_slow_clock else "last")) == "first":
            return _Anchors(edges[1:-1], edges[1:-1], is_shared=True)
    ends = bunch_ends(times_s, stamps.step_s) if edges is None else edges[1:-1] - 1
    # A bunch may be split, where the clock ticks on while it is being stamped.
    is_end = np.append(np.diff(times_s[ends]) > np.diff(ends) * stamps.step_s / 3, True)
    ends = ends[is_end]
    return _Anchors(ends, np.concatenate(([0], ends[:-1] + 1)), is_shared=edges is not None)


def _traced(
    indices: Floats, times_s: Floats, step_s: float, size: float, is_delayed: bool
) -> tuple[Floats, Floats]:
    """For each window, the index and the time of its least delayed stamp, or of its middle one."""
    width = max(_WINDOW_STAMPS, round(_WINDOW_S / (size * step_s)))
    width = max(1, min(width, len(indices) // 4))
    late_s = (times_s - step_s * indices)[: len(indices) // width * width].reshape(-1, width)
    rank = 0 if is_delayed else width // 2
    chosen = np.argpartition(late_s, rank, axis=1)[:, rank] + width * np.arange(len(late_s))
    return indices[chosen], times_s[chosen]


def _refined(indices: Floats, times_s: Floats, step_s: float, size: float) -> float:
    """The step over ever longer spans. Most spans are alike, and those with a loss stand apart."""
    for span_s in _REFINING_SPANS_S:
        lag = max(1, min(round(span_s / (size * step_s)), len(indices) // 6))
        thinned = slice(None, None, 1 + len(indices) // 100_000)
        counts = (indices[lag:] - indices[:-lag])[thinned]
        late_s = (times_s[lag:] - times_s[:-lag])[thinned] - step_s * counts
        ordered_s, many = np.sort(late_s), max(1, len(late_s) // 3)
        widths_s = ordered_s[many:] - ordered_s[:-many]
        low_s, width_s = ordered_s[np.argmin(widths_s)], widths_s.min()
        alike = np.abs(late_s - low_s - width_s / 2) <= max(3 * width_s, size * step_s / 4)
        if abs(late_s[alike].mean()) < max(width_s, size * step_s / 2) or lag == 1:
            step_s += float(late_s[alike].sum() / counts[alike].sum())
    return step_s


def _least(values: Floats, width: int) -> Floats:
    """Of each value and those before it, `width` in all."""
    return pl.Series(values).rolling_min(width, min_samples=1).to_numpy()


def _jumps(
    late_s: Floats, step_s: float, anchors: _Anchors, stamps: Stamps
) -> tuple[Floats, float]:
    """By how much the stamps fall behind for good at each anchor, and how much they jitter."""
    bunch_s = anchors.size * step_s
    width = min(len(late_s), max(_CATCH_UP_STAMPS, round(_CATCH_UP_S / bunch_s)))
    ahead_s = _least(late_s[::-1], width)[::-1]
    jitter_s = float(np.quantile(late_s - ahead_s, 0.9))
    least_s = max(bunch_s / 2, 1.5 * jitter_s, min(stamps.tick_s, bunch_s / 2 + step_s))
    # At the very end there is no time to catch up, and only a pause is sure.
    limits_s = np.full(len(late_s), least_s)
    limits_s[-max(3, round(0.1 / bunch_s)) :] = max(least_s, _SHORTEST_PAUSE_S)
    places = np.flatnonzero(np.diff(ahead_s) > limits_s[1:] / 2) + 1
    jumps_s, since = np.zeros(len(late_s)), 0
    for at in places.tolist():
        if (jump_s := ahead_s[at] - late_s[max(since, at - width) : at].min()) > limits_s[at]:
            jumps_s[at], since = jump_s, at
    return jumps_s, jitter_s


def _lost(
    jumps_s: Floats, step_s: float, anchors: _Anchors, stamps: Stamps
) -> tuple[Floats, Floats]:
    """Each jump as lost samples, in whole packets where it is near that, or as a longer delay."""
    counter = stamps.counter if stamps.counter and stamps.counter.is_devices else None
    lots = (counter.period if counter else None) or anchors.size
    whole = lots * np.rint(jumps_s / step_s / lots)
    is_near = (np.abs(jumps_s / step_s - whole) < lots / 4) & (whole > 0)
    lost = np.where(is_near, whole, np.rint(jumps_s / step_s))
    if counter:
        lost[(jumps_s < _SHORTEST_PAUSE_S) & ~(is_near & bool(counter.period))] = 0
    return lost, np.where(lost > 0, 0.0, jumps_s)


def _is_one_sided(late_s: Floats) -> bool:
    """Delays have a long tail or last for a packet. Noise in reading a clock does neither."""
    lag = min(64, len(late_s) // 4)
    near_s, far_s = (float(np.median(np.abs(late_s[n:] - late_s[:-n]))) for n in (1, lag))
    windows_s = late_s[: len(late_s) // (4 * lag) * 4 * lag].reshape(-1, 4 * lag)
    low_s, high_s = np.quantile(windows_s - np.median(windows_s, axis=1)[:, None], [0.02, 0.98])
    return near_s < far_s / 4 or bool(high_s > -1.5 * low_s)


def _smoothed(
    at: Floats, floor_s: Floats, indices: Floats, nominal_hz: float | None
) -> tuple[float | None, Floats, float] | None:
    """The rate, each row's time and its error. There is no one rate if the two clocks drift."""
    step_s, off_s = line(at, floor_s)
    noise_s = float(np.median(np.abs(np.diff(off_s))))
    # A window may lie wholly within a stall.
    if (usual := off_s - np.median(off_s) <= 4 * np.median(np.abs(off_s)) + 1e-4).sum() > 2:
        at, floor_s = at[usual], floor_s[usual]
        step_s, off_s = line(at, floor_s)
    if not step_s > 0:
        return None
    blocks = np.array_split(np.arange(len(at)), max(1, len(at) // _WINDOWS_A_KNOT))
    knots = np.array([(at[block].mean(), np.median(off_s[block])) for block in blocks])
    if len(knots) < 2 or np.abs(knots[:, 1]).max() <= max(1e-3, 2 * noise_s):
        rate_hz = round_rate(step_s, at[-1] - at[0], 1e-5 + 2 * noise_s, nominal_hz)
        off_s = floor_s - at / rate_hz
        start_s = float(np.median(off_s))
        return rate_hz, start_s + indices / rate_hz, _spread(off_s - start_s)
    start_s = float(np.mean(floor_s - step_s * at))
    true_s = start_s + step_s * indices + _through(knots, indices)
    return None, true_s, _spread(off_s - _through(knots, at))


def _through(knots: Floats, at: Floats) -> Floats:
    """Straight lines through the knots, which go on past the first and the last."""
    slopes = np.diff(knots[:, 1]) / np.diff(knots[:, 0])
    left = np.clip(np.searchsorted(knots[:, 0], at) - 1, 0, len(slopes) - 1)
    values: Floats = knots[left, 1] + slopes[left] * (at - knots[left, 0])
    return values


def _spread(errors_s: Floats) -> float:
    return float(np.quantile(np.abs(errors_s), 0.95))
