"""Slow twins of the shared signal kernels."""

from itertools import pairwise

import numpy as np
from scipy import signal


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


def median_interval(x):
    count, crossings = len(x), np.count_nonzero(np.diff(x > np.median(x)))
    correlation = np.clip(np.cos(np.pi * crossings / (count - 1)), 0, 0.99)
    outer = max(
        int(count / 2 - 0.98 * np.sqrt(count * (1 + correlation) / (1 - correlation)) - 0.5), 0
    )
    return np.median(x), np.sort(x)[outer], np.sort(x)[-1 - outer]
