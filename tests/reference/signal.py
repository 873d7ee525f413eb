"""Slow twins of the shared signal kernels."""

from itertools import pairwise

import numpy as np
from scipy import linalg, signal, special, stats


def as_scipy(sections):
    return np.insert(np.array(sections), 3, 1.0, axis=1)


def finite_runs(x):
    edges = np.flatnonzero(np.diff(np.isfinite(x), prepend=False, append=False))
    return list(zip(edges[::2], edges[1::2], strict=True))


def zero_phase(x, sections, pad):
    out = np.full(len(x), np.nan)
    for start, stop in finite_runs(x):
        reach = min(pad, stop - start - 1)
        out[start:stop] = signal.sosfiltfilt(as_scipy(sections), x[start:stop], padlen=reach)
    return out


def resample(x, from_hz, to_hz):
    step = from_hz / to_hz
    if step == 1:
        return x
    width, out = max(step, 1), []
    for position in np.arange(int((len(x) - 1) / step + 1e-9) + 1) * step:
        index = np.arange(int(position - 8 * width) - 1, int(position + 8 * width) + 2)
        at = (index - position) / width
        blackman = 0.42 + 0.5 * np.cos(np.pi * at / 8) + 0.08 * np.cos(np.pi * at / 4)
        weights = np.sinc(0.84 * at) * blackman * (np.abs(at) < 8)
        out.append(np.average(x[np.clip(index, 0, len(x) - 1)], weights=weights))
    return np.array(out)


def analytic_envelope(x):
    lengths = sorted(base << power for base in (4, 6) for power in range(20))
    padded = next(length for length in lengths if length >= len(x))
    return np.abs(signal.hilbert(x, padded))[: len(x)]


def bridge_gaps(x, longest):
    out, runs = x.copy(), finite_runs(x)
    for (_, gap), (resume, _) in pairwise(runs):
        if resume - gap <= longest:
            out[gap - 1 : resume + 1] = np.linspace(x[gap - 1], x[resume], resume - gap + 2)
    return out


def median_interval(series):
    """By generalised least squares with the full covariance matrix of each correlation."""
    count, middle = len(series), np.median(series)
    limit = 6 * np.median(np.abs(series - middle))
    y, ones = np.clip(series - middle, -limit, limit), np.ones(count)
    logs, errors = [], []
    for r in np.linspace(0, 0.97, 24):
        covariance = linalg.toeplitz(r ** np.arange(count)) / (1 - r * r)
        by_ones, by_y = np.linalg.solve(covariance, np.column_stack([ones, y])).T
        precision = ones @ by_ones
        residual = y @ by_y - (ones @ by_y) ** 2 / precision
        logs.append(-np.log(precision) / 2 - (count - 1) / 2 * np.log(residual))
        variance = 1 / precision + (np.pi / 2 - 1) * covariance[0, 0] / count
        errors.append(np.sqrt(variance * residual / (count - 1)))
    reach = stats.t.ppf(0.975, count - 1) * special.softmax(logs) @ errors
    return middle, middle - reach, middle + reach
