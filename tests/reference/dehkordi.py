"""Slow twins of the motion kernels."""

from itertools import groupby

import numpy as np
from scipy.signal import argrelextrema, savgol_filter


def _by_run(x, change):
    out = np.full(len(x), np.nan)
    for finite, indices in groupby(range(len(x)), key=lambda i: np.isfinite(x[i])):
        if finite:
            run = list(indices)
            out[run] = change(x[run])
    return out


def moving_median(x, reach):
    def medians(run):
        return [np.median(run[max(i - reach, 0) : i + reach + 1]) for i in range(len(run))]

    return _by_run(x, medians)


def savitzky_golay(x, frame, order):
    return _by_run(x, lambda run: savgol_filter(run, frame, order) if len(run) >= frame else np.nan)


def _window(x, q, start, end):
    """The indices of a window, or none of them unless it is whole."""
    if 0 <= q < len(x):
        indices = np.arange(start, end) + int(q + 0.5)
        if indices[-1] < len(x) and np.isfinite(x[indices]).all():
            return indices
    return np.arange(0)


def _largest_two(x, indices, sign):
    (peaks,) = argrelextrema(sign * x[indices], np.greater) if len(indices) else ([],)
    return [*sorted(indices[peaks], key=lambda i: -sign * x[i]), None, None][:2]


def _point(x, q, at):
    return [np.nan, np.nan] if at is None else [at - q, x[at]]


def _rise(x, at, longest):
    if at is None:
        return [np.nan, np.nan]
    foot = at
    while foot > max(at - longest, 0) and -np.inf < x[foot - 1] < x[foot]:
        foot -= 1
    return [x[at] - x[foot], (x[at] - x[foot]) / (at - foot)]


def beat_features(x, qs, systole, diastole):
    rows = []
    for q in qs:
        early, late = _window(x, q, *systole), _window(x, q, *diastole)
        for at in _largest_two(x, early, 1):
            rows += _point(x, q, at) + _rise(x, at, systole[1] - systole[0])
        late_maximum = _largest_two(x, late, 1)[0]
        for at in (*_largest_two(x, early, -1), late_maximum, *_largest_two(x, late, -1)):
            rows += _point(x, q, at)
    return np.reshape(rows, (len(qs), 18))


def beat_correlations(x, qs, length, reach):
    beats = [x[_window(x, q, 0, length)] for q in qs]
    out = np.array([0.0 if len(beat) else np.nan for beat in beats])
    shapes = {i: (b - b.mean()) / b.std() for i, b in enumerate(beats) if len(b) and np.ptp(b)}
    order = list(shapes)
    for place, own in enumerate(order):
        near = order[max(place - reach, 0) : place] + order[place + 1 : place + 1 + reach]
        if near:
            out[own] = np.corrcoef(shapes[own], sum(shapes[i] for i in near))[0, 1]
    return out
