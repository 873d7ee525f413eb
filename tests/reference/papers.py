"""Slow, plain twins of the Paiva and Shokouhmand kernels."""

import numpy as np
from scipy import signal, special, stats


def half_hann_contour(x, taps):
    window = signal.windows.hann(2 * taps)[:taps]
    padded = np.concatenate([np.where(np.isfinite(x), np.abs(x), np.nan), np.full(taps, np.nan)])
    return np.array([padded[at : at + taps] @ window[::-1] for at in range(len(x))]) / window.sum()


def _windows(x, starts, length):
    for start in starts:
        window = x[int(start) : int(start) + length] if 0 <= start < len(x) else x[:0]
        yield window if len(window) == length and np.isfinite(window).all() else None


def contrasts(x, starts, length, count):
    return np.array(
        [
            np.nan if w is None else np.sort(w)[-count:].mean() - np.sort(w)[:count].mean()
            for w in _windows(x, starts, length)
        ]
    )


def prominences(x, starts, length):
    rows = np.zeros((len(starts), length))
    for row, window in zip(rows, _windows(x, starts, length), strict=True):
        if window is None:
            row[:] = np.nan
            continue
        for side in (window, -window):
            peaks, found = signal.find_peaks(side, prominence=0)
            row[peaks] = found["prominences"]
    return rows


def grid_posteriors(log_evidence, centres, centre_sd, first, step_sd):
    cells, last = np.arange(log_evidence.shape[1]), first
    posteriors = np.full(log_evidence.shape, np.nan)
    modes, sds, means = np.full((3, len(centres)), np.nan)
    for beat, (evidence, centre) in enumerate(zip(log_evidence, centres, strict=True)):
        if np.isfinite(evidence).any() and np.isfinite(centre):
            logs = np.where(np.isfinite(evidence), evidence, -np.inf)
            logs += stats.norm.logpdf(cells, centre, centre_sd)
            logs += stats.norm.logpdf(cells, last, step_sd)
            posteriors[beat] = posterior = special.softmax(logs)
            modes[beat] = last = logs.argmax()
            means[beat] = posterior @ cells
            sds[beat] = np.sqrt(posterior @ (cells - means[beat]) ** 2)
    return posteriors, modes, sds, means


def homomorphic_envelope(amplitude, smooth):
    return np.exp(smooth(np.log(np.maximum(amplitude, 1e-3 * amplitude.mean()))))


def sound_peaks(envelope, threshold, distance):
    return signal.find_peaks(envelope, np.nextafter(threshold, np.inf), distance=distance)[0]


def label_sounds(times):
    if len(times) < 3:
        return [0] * len(times)
    gaps = np.diff(times)
    inner = np.where(gaps[1:] > gaps[:-1], 2, 1).tolist()
    return [3 - inner[0], *inner, 3 - inner[-1]]
