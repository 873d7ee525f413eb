"""Slow twins of the steps that follow beats against their average. One step is 2 ms."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

ONSET, LEN = 80, 464


def halved_envelope(x):
    offsets = np.arange(-39, 40)
    odd = offsets % 2 == 1
    taps = np.zeros(len(offsets))
    taps[odd] = 2 / (np.pi * offsets[odd]) * (0.54 + 0.46 * np.cos(np.pi * offsets[odd] / 40))
    return np.hypot(x, np.convolve(x, taps)[39:-39])[::2]


def without_hum(x, rate_hz, hum_hz):
    """For one tone of known pitch that never changes."""
    angle = 2 * np.pi * hum_hz * np.arange(len(x)) / rate_hz
    tones = np.column_stack([np.cos(angle), np.sin(angle)])
    return x - tones @ np.linalg.lstsq(tones, x)[0]


def clipped_share(x):
    known = x[~np.isnan(x)]
    return np.isin(x, (known.min(), known.max())).mean() if len(set(known)) > 1 else 0.0


def smoothed(curve, sd):
    return gaussian_filter1d(curve, sd, mode="nearest", radius=int(np.ceil(2.5 * sd)))


def peaks(curve, start, stop):
    return [i for i in range(start, stop) if curve[i - 1] < curve[i] >= curve[i + 1]]


def spread(positions, weights):
    mean = np.average(positions, weights=weights)
    return mean, np.sqrt(np.average((np.array(positions) - mean) ** 2, weights=weights))


def blocks(count):
    """Each block's beats, and their shares in its result."""
    number = max((count + 16) // 32, 1)
    for i in range(number):
        beats = np.arange(
            max(i * count // number - 4, 0), min((i + 1) * count // number + 4, count)
        )
        yield beats, np.minimum(beats - beats[0] + 1, beats[-1] + 1 - beats)


def cycle_of(onsets_s):
    return int(np.clip(np.floor(np.median(np.diff(onsets_s)) * 500 + 0.5), 110, 1500))


def systole(cycle):
    return slice(ONSET - 10, ONSET + int(np.clip(cycle - 10, 100, 260)))


def cut(curve, start_s, onsets_s):
    """A row a beat; every beat must lie inside a curve without gaps."""
    positions = (onsets_s[:, None] - start_s) * 500 - ONSET + np.arange(LEN)
    return np.interp(positions, np.arange(len(curve)), curve)


def average(windows, weights, lags=0.0):
    grid, lags = np.arange(LEN), np.broadcast_to(lags, len(windows))
    moved = [np.interp(grid + lag, grid, window) for window, lag in zip(windows, lags, strict=True)]
    return np.average(moved, axis=0, weights=weights)


def standard_errors(values, weights, least_scatter):
    mean, sd = spread(values, weights)
    worth = weights.sum() ** 2 / (weights**2).sum()
    return mean / max(sd, least_scatter) * np.sqrt(worth - 1) if worth >= 2.5 else 0.0


def unexplained(beats, pattern):
    beats, pattern = beats - beats.mean(axis=-1, keepdims=True), pattern - pattern.mean()
    gain = np.clip(beats @ pattern / (pattern @ pattern), 0.45, 2.2)[..., None]
    return ((beats - gain * pattern) ** 2).sum(axis=-1) / (beats**2).sum(axis=-1) + 0.01


def score_beats(amplitude, start_s, onsets_s, typical):
    contrast_db, quality, shares = np.zeros((3, len(onsets_s)))
    for beats, fade in blocks(len(onsets_s)):
        inside = cut(amplitude, start_s, onsets_s[beats])[:, systole(cycle_of(onsets_s[beats]))]
        pools = inside[:, : inside.shape[1] // 6 * 6].reshape(len(beats), -1, 6)
        levels = np.sqrt(pools.mean(axis=2))
        low, high = np.quantile(levels, (0.2, 0.95), axis=1)
        contrast, members = np.minimum((high / low) ** 2, 1e4), typical[beats] > 0
        members &= contrast >= min(0.6 * np.quantile(contrast[members], 0.85), 3.0)
        likeness = np.maximum(1 - unexplained(levels, np.median(levels[members], axis=0)), 0)
        clarity = likeness * (contrast - 1)
        contrast_db[beats] = 20 * np.log10(contrast)
        quality[beats] += fade * clarity / (clarity + 2)
        shares[beats] += fade
    return contrast_db, quality / shares


def smooth_posteriors(log_odds, drift):
    lags = log_odds.shape[1]
    reach = min(int(np.ceil(3 * drift)), lags)
    total = np.exp(-0.5 * (np.arange(-reach, reach + 1) / drift) ** 2).sum()
    apart = np.subtract.outer(np.arange(lags), np.arange(lags))
    moves = 0.97 * np.exp(-0.5 * (apart / drift) ** 2) * (np.abs(apart) <= reach) / total
    moves += 0.03 / lags
    likelihoods = np.exp(np.maximum(log_odds - log_odds.max(axis=1, keepdims=True), -60))

    def messages(rows):
        message = np.ones(lags)
        for row in rows:
            yield message
            message = moves @ (message * row) / (message @ row)

    ahead, behind = (np.array(list(messages(rows))) for rows in (likelihoods, likelihoods[::-1]))
    posteriors = likelihoods * ahead * behind[::-1]
    return posteriors / posteriors.sum(axis=1, keepdims=True)


def follow(stacks, span, reach, drift, grain):
    """Rows of lag, its SD and the evidence; and the aligned averages of (windows, weights)."""
    lags, (start, stop) = np.arange(-reach, reach + 1), span
    averages = [average(*stack) for stack in stacks]
    for _ in range(2):
        misfits = [
            [unexplained(windows[:, start + lag : stop + lag], mean[start:stop]) for lag in lags]
            for (windows, _), mean in zip(stacks, averages, strict=True)
        ]
        odds = -0.5 * (stop - start) / grain * np.log(misfits).swapaxes(1, 2)
        says = np.maximum(odds.max(axis=2, keepdims=True), 0) ** 2
        pooled = (says * np.maximum(odds, 0)).sum(axis=0) / np.maximum(says.sum(axis=0), 1e-300)
        lag, sd = np.array([spread(lags, row) for row in smooth_posteriors(pooled, drift)]).T
        evidence = odds.max(axis=0)[np.arange(len(lag)), np.floor(lag + reach + 0.5).astype(int)]
        averages = [average(*stack, lag) for stack in stacks]
    return (lag, sd, evidence), averages


def timing(marks, mark_sd, followed):
    """One block's result, laid out as the kernels return it."""
    lag, sd, evidence = followed
    rows = [2 * (mark + lag - ONSET) for mark in marks]
    return np.array([*rows, np.full(len(lag), 2 * mark_sd), 2 * sd, evidence])
