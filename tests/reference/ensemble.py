"""Textbook definitions of the steps around ensemble averaging."""

import numpy as np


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


def smooth_posteriors(log_odds, drift):
    """The forward-backward algorithm, with a dense transition matrix."""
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
