"""The Paiva kernels against the fastest NumPy and SciPy versions that we could write.

    python -m benches.kernel_speed

Each rival handles all the beats of a recording at once, and must give the kernel's answer. Where
there are several ways, the quickest counts. Rivals skip the checks for gaps that the kernels make.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import systolia as sy
from benches.checks.common import recordings
from systolia import kernels
from systolia.methods.paiva.channels import CONTOUR_TAPS, EXTREMES, SEGMENT
from systolia.sensors.sampling import nearest_index
from systolia.values.arrays import Floats, Integers

RECORDS = 20
REPEATS = 15
PRIOR_SD = 60.0  # 30 ms, in samples
TAPS = signal.windows.hann(2 * CONTOUR_TAPS)[:CONTOUR_TAPS]
TAPS /= TAPS.sum()


class Race(NamedTuple):
    ours: Callable[[], Floats]
    rivals: list[Callable[[], Floats]]


def contour_by(convolve: Callable[..., Any], x: Floats) -> Floats:
    contour: Floats = convolve(np.abs(x), TAPS, mode="valid")
    return contour


def contrast_by_sorting(contour: Floats, starts: Integers) -> Floats:
    rows = sliding_window_view(contour, SEGMENT)[starts]
    rows.sort(axis=1)
    contrast: Floats = (rows[:, -EXTREMES:] - rows[:, :EXTREMES]).sum(axis=1) / EXTREMES
    return contrast


def contrast_by_partition(contour: Floats, starts: Integers) -> Floats:
    rows = sliding_window_view(contour, SEGMENT)[starts]
    rows.partition(EXTREMES, axis=1)
    rows[:, EXTREMES:].partition(-EXTREMES, axis=1)
    contrast: Floats = (rows[:, -EXTREMES:] - rows[:, :EXTREMES]).sum(axis=1) / EXTREMES
    return contrast


def prominences(x: Floats, starts: Integers) -> Floats:
    """One search over all windows and both signs. A NaN between windows stops it at their ends."""
    rows = np.full((2, len(starts), SEGMENT + 1), np.nan)
    rows[0, :, :-1] = sliding_window_view(x, SEGMENT)[starts]
    np.negative(rows[0], out=rows[1])
    peaks, _ = signal.find_peaks(rows.ravel())
    found = np.zeros(rows[0].size)
    found[peaks % len(found)] = signal.peak_prominences(rows.ravel(), peaks)[0]
    return found.reshape(rows[0].shape)[:, :-1]


def posteriors(evidence: Floats, centres: Floats, first: int) -> tuple[Floats, Floats, Floats]:
    """Only the chain of modes is a loop, since each beat needs the one before."""
    cells = np.arange(float(SEGMENT))
    bell = -0.5 * (np.arange(-SEGMENT, SEGMENT) / PRIOR_SD) ** 2
    logs = evidence + sliding_window_view(bell, SEGMENT)[SEGMENT - centres.astype(np.int64)]
    modes, last = np.empty(len(logs)), first
    for beat, row in enumerate(logs):
        row += bell[SEGMENT - last : 2 * SEGMENT - last]
        modes[beat] = last = int(row.argmax())
    logs -= logs[np.arange(len(logs)), modes.astype(np.int64), None]
    weights = np.exp(logs, out=logs)
    weights *= 1.0 / weights.sum(axis=1, keepdims=True)
    return weights, modes, np.sqrt(np.abs(weights @ cells**2 - (weights @ cells) ** 2))


def kernel_posteriors(evidence: Floats, centres: Floats, first: int) -> tuple[Floats, ...]:
    return kernels.grid_posteriors(evidence, centres, PRIOR_SD, first, PRIOR_SD)


def both_posteriors(
    infer: Callable[[Floats, Floats, int], tuple[Floats, ...]], closing: Floats, opening: Floats
) -> Floats:
    av = infer(closing, np.full(len(closing), 100.0), 100)[1]
    return infer(opening, np.minimum(av + 60.0, SEGMENT), 160)[0]


def races(envelopes: sy.Envelopes) -> dict[str, Race]:
    channel = envelopes.channels[0]
    x, contour = channel.waveform.samples, channel.curve("contour").samples
    starts = nearest_index(channel.waveform, envelopes.beats.q_s)
    starts = starts[np.isfinite(kernels.contrasts(contour, starts, SEGMENT, EXTREMES))]
    index = starts.astype(np.int64)
    opening = np.log(sliding_window_view(channel.curve("amplitude").samples, SEGMENT)[index])
    with np.errstate(divide="ignore"):
        closing = opening + np.log(kernels.prominences(x, starts, SEGMENT))
    convolutions = (np.convolve, signal.oaconvolve, signal.fftconvolve)
    return {
        "contour": Race(
            lambda: kernels.half_hann_contour(x, CONTOUR_TAPS)[: 1 - CONTOUR_TAPS],
            [partial(contour_by, convolve, x) for convolve in convolutions],
        ),
        "contrast": Race(
            partial(kernels.contrasts, contour, starts, SEGMENT, EXTREMES),
            [partial(by, contour, index) for by in (contrast_by_sorting, contrast_by_partition)],
        ),
        "peak search": Race(
            partial(kernels.prominences, x, starts, SEGMENT), [partial(prominences, x, index)]
        ),
        "posteriors": Race(
            partial(both_posteriors, kernel_posteriors, closing, opening),
            [partial(both_posteriors, posteriors, closing, opening)],
        ),
    }


def least_s(runs: list[Callable[[], Floats]]) -> list[float]:
    """The least time of each run. Taking them in turn stops the processor learning the branches."""
    times_s = np.empty((REPEATS, len(runs)))
    for repeat, column in np.ndindex(times_s.shape):
        start_s = time.perf_counter()
        runs[column]()
        times_s[repeat, column] = time.perf_counter() - start_s
    return list(times_s.min(axis=0))


def timings_s() -> dict[str, list[tuple[float, float]]]:
    """Our time and the best rival's, for each kernel and recording."""
    config = sy.Config(sy.Paiva())
    traced = (sy.find_beats(r, config).bind(sy.trace_envelopes) for r in recordings("cinc-ecg-pcg"))
    usable = filter(None, (result.value_or(None) for result in traced))
    by_record = [races(envelopes) for envelopes in islice(usable, RECORDS)]
    timings = {}
    for name in by_record[0]:
        heats = [record[name] for record in by_record]
        for heat in heats:
            for rival in heat.rivals:
                np.testing.assert_allclose(heat.ours(), rival(), rtol=2e-5, atol=1e-9)
        ours_s = least_s([heat.ours for heat in heats])
        ways = zip(*(heat.rivals for heat in heats), strict=True)
        theirs_s = np.min([least_s(list(way)) for way in ways], axis=0)
        timings[name] = list(zip(ours_s, theirs_s, strict=True))
    return timings


def ratios() -> dict[str, float]:
    """The rival's time over ours: the median over the recordings."""
    return {
        name: float(median(theirs / ours for ours, theirs in pairs))
        for name, pairs in timings_s().items()
    }


if __name__ == "__main__":
    print("| Kernel | Ours, µs | NumPy/SciPy, µs | Ratio |\n| --- | --- | --- | --- |")
    for kernel, pairs in timings_s().items():
        ours_us, theirs_us = 1e6 * np.median(pairs, axis=0)
        ratio = median(theirs / ours for ours, theirs in pairs)
        print(f"| {kernel} | {ours_us:.0f} | {theirs_us:.0f} | {ratio:.1f} |")
