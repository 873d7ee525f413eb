"""Walking, running and shaking, whose steady jolts would pass for a heartbeat.

A heart spreads its power over many harmonics, mostly above 5 Hz. A body or a hand that swings
puts most of its power into one slow line. The ratio of the two needs no unit.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from systolia import dsp
from systolia.values.arrays import Flags, Floats
from systolia.values.signal import Signal

# The line's power over the heart band's. A heart turns the chest more slowly than it pushes it.
ACCELEROMETER_LIMIT = 1.5
GYROSCOPE_LIMIT = 4.0

_RATE_HZ = 50.0  # the slowest that is supported, so every device is judged on the same band
_WINDOW, _HOP = 240, 120  # 4.8 s fits the shortest recording, and parts a stride from a breath
_NEIGHBOURS = 2  # on each side, in the median that tells a steady swing from a fidget
_FEWEST_WINDOWS = 4  # in a row; drift makes a line now and then by chance
_BINS_HZ = np.fft.rfftfreq(_WINDOW, 1 / _RATE_HZ)
_LINES = np.flatnonzero((_BINS_HZ > 0.75) & (_BINS_HZ < 13.0))  # from a slow stride to a tremor
_IS_HEART_BAND = _BINS_HZ > 4.5
# Above any cadence a line may be one of the heart's own harmonics, so it counts for less.
_LINE_WEIGHTS = np.where(_BINS_HZ[_LINES] < 3.8, 1.0, 0.2)
_LEAST_PROMINENCE = 5.0  # over both flanks of the line; drift and breathing only fall away


def swaying_spans(axis: Signal, limit: float) -> Floats:
    """The start and end, in seconds, of each run of windows in which the axis swings steadily."""
    swings = sway(axis) > limit
    if not swings.any():
        return np.empty((0, 2))
    run = min(_FEWEST_WINDOWS, len(swings))
    windows = np.flatnonzero(sliding_window_view(swings, run).all(axis=1))
    starts_s = axis.start_s + windows * _HOP / _RATE_HZ
    # A hop more on each side takes in the first and last steps, and the recording's tail.
    return np.asarray(starts_s[:, None] + np.array([-_HOP, _WINDOW + run * _HOP]) / _RATE_HZ)


def sway(axis: Signal) -> Floats:
    """For each window, the power of the strongest slow line over the rest of the heart band."""
    power = _steady_spectra(axis)
    below, at, above = (power[:, _LINES + step] for step in (-1, 0, 1))
    flanks = np.maximum(power[:, _LINES - 2], power[:, _LINES + 2])
    is_line = (at > below) & (at >= above) & (at > _LEAST_PROMINENCE * flanks)
    lines = is_line * _LINE_WEIGHTS * (below + at + above)
    is_apart = np.abs(np.arange(len(_BINS_HZ)) - _LINES[lines.argmax(axis=1), None]) > 2
    rest = (power * (_IS_HEART_BAND & is_apart)).sum(axis=1)
    return np.asarray(lines.max(axis=1) / np.maximum(rest, 1e-20))


def _steady_spectra(axis: Signal) -> Floats:
    samples = dsp.as_floats(dsp.resampled(dsp.bridged(dsp.without_offset(axis)), _RATE_HZ))
    is_known = np.isfinite(samples)
    size = np.abs(samples[is_known]).max(initial=0.0)
    if len(samples) < _WINDOW or not size:
        return np.empty((0, len(_BINS_HZ)))
    (known,) = is_known.nonzero()
    samples = np.interp(np.arange(len(samples)), known, samples[known] / size)
    windows = sliding_window_view(samples, _WINDOW)[::_HOP]
    windows = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(_WINDOW)
    power = np.pad(np.abs(np.fft.rfft(windows)) ** 2, [(_NEIGHBOURS,) * 2, (0, 0)], "reflect")
    return np.sort(sliding_window_view(power, 2 * _NEIGHBOURS + 1, axis=0))[..., _NEIGHBOURS]


def within(times_s: Floats, spans: Floats) -> Flags:
    """Whether each time lies in any of the spans, which may overlap."""
    begun, ended = (np.sort(edges).searchsorted(times_s, "right") for edges in spans.T)
    return np.asarray(begun > ended)


def without(axes: Sequence[Signal], spans: Floats) -> list[Signal]:
    """The axes, with a gap for each span."""
    return [
        dsp.with_samples(axis, np.where(within(axis.times_s, spans), np.nan, axis.samples))
        for axis in axes
    ]
