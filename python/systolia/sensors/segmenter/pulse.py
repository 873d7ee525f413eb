"""The pulse of a heart whose two sounds cannot be told: whatever repeats once a beat.

The network says that a stretch is a heart. The beats come from matching the band levels and the
network's guesses against their own mean cycle, so a murmur or a faint swell serves as well as S1.
The rhythm must be steady, since nothing else tells a beat from a noise.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from systolia.sensors.segmenter.tracking import FRAME_S, Frames
from systolia.values.arrays import Flags, Floats, Integers

MOST_DOUBT = 0.27  # the network's mean probability of no heartbeat, in a stretch
LEAST_SIGNIFICANCE = 4.5  # of the repetition, in standard errors
LARGEST_STEP = 0.09  # the median change between intervals; a path through fibrillation has more
FEWEST_BEATS = 6

_STRETCH = 1500  # frames that share one pace
_PERIODS = np.arange(17, 101)  # in frames: from 176 to 30 beats a minute
# Intervals vary by a few percent, so each period gathers the lags around it.
_NEAR_PERIOD = np.exp(-0.5 * (np.log(np.arange(1, 128) / _PERIODS[:, None]) / 0.04) ** 2)
_NEAR_PERIOD /= _NEAR_PERIOD.sum(axis=1, keepdims=True)
_BURST = 10  # frames; levels are alike over this long in any sound
_CANDIDATES = 3
_NEARLY_AS_GOOD = 0.85  # two beats repeat as well as one, so the shorter period wins a near tie
_STIFFNESS = 40.0  # the cost of an interval, per squared log of its ratio to the period
_LEAST_MATCH = 0.3  # of the usual one; below it the pace alone has placed the beat
_NO_HEART = 0.8  # the probability, over a second, at which there is no beat to find
_NETWORK_WEIGHT = 3.0  # of its S1 and S2 against one band, whose noise it has already set aside
_S1_LEAD = 2  # frames from the onset of S1 to its middle


class Pulse(NamedTuple):
    """About when each systole starts, and whether the beat before it was found too."""

    time_s: Floats
    follows: Flags


class _Fit(NamedTuple):
    """The beats' frames, each frame's match to the mean cycle, and the beats' mean correlation."""

    beats: Integers
    match: Floats
    correlation: float


def find_pulse(frames: Frames) -> Pulse | None:
    count = len(frames.levels)
    edges = np.linspace(0, count, max(round(count / _STRETCH), 1) + 1).astype(int)
    found = [_in_stretch(frames, start, end) for start, end in pairwise(edges.tolist())]
    pulses = [pulse for pulse in found if pulse is not None]
    if 2 * len(pulses) < len(found):  # one stretch among many can be chance
        return None
    time_s, follows = map(np.concatenate, zip(*pulses, strict=True))
    is_new = np.diff(time_s, prepend=-np.inf) > _PERIODS[0] * FRAME_S / 2
    return Pulse(time_s[is_new], (follows & np.roll(is_new, 1))[is_new])


def _in_stretch(frames: Frames, start: int, end: int) -> Pulse | None:
    probabilities = frames.probabilities[start:end]
    doubt = np.nan_to_num(probabilities[:, -1:].astype(np.float64), nan=1.0)
    if end - start < FEWEST_BEATS * _PERIODS[0] or doubt.mean() > MOST_DOUBT:
        return None
    features = _features(
        frames.levels[start:end].astype(np.float64), probabilities[:, [0, 2]].astype(np.float64)
    )
    repetitions = _likely_periods(features)
    fits = {period: _fitted(features, period) for period in repetitions}
    merits = {p: np.sqrt(max(fit.correlation * repetitions[p], 0)) for p, fit in fits.items()}
    best = max(merits.values(), default=0.0)
    if best <= 0:
        return None
    period = min(period for period, merit in merits.items() if merit >= _NEARLY_AS_GOOD * best)
    beats, match, _ = fits[period]

    # The mean cycle has no start of its own, so the network's S1 gives it one.
    shifts = np.arange(period) - period // 2
    as_s1 = np.nan_to_num(probabilities[:, 0]).take(beats[:, None] + shifts, mode="clip")
    places = _refined(beats, match) + shifts[as_s1.sum(axis=0).argmax()] - _S1_LEAD
    kept = (match[beats] > _LEAST_MATCH * np.median(match[beats])) & (places >= 0)
    kept &= (places < end - start) & (_smoothed(doubt, 51)[beats, 0] < _NO_HEART)
    follows = kept & np.concatenate([[False], kept[:-1]])
    if np.count_nonzero(follows) < FEWEST_BEATS - 1:
        return None
    if np.median(np.abs(np.diff(np.log(np.diff(places[kept]))))) > LARGEST_STEP:
        return None
    return Pulse(frames.start_s + (start + places[kept]) * FRAME_S, follows[kept])


def _features(levels: Floats, sounds: Floats) -> Floats:
    """The bands, the sounds and last the loudness, without swells or knocks, at a power of 1."""
    bands = np.nan_to_num(levels)
    bands -= _smoothed(bands, 75)
    bands /= bands.std(axis=0) + 1e-9
    loudness = bands.sum(axis=1, keepdims=True)
    sounds = np.nan_to_num(sounds)
    sounds -= _smoothed(sounds, 75)
    sounds *= _NETWORK_WEIGHT / (sounds.std() + 1e-9)
    features = _smoothed(np.hstack([bands, sounds, 2 * loudness / (loudness.std() + 1e-9)]), 3)
    most = 2.5 * features.std(axis=0)
    features = features.clip(-most, most)
    return np.asarray(features / np.sqrt((features**2).sum() / len(features) + 1e-18))


def _smoothed(columns: Floats, width: int) -> Floats:
    sums = np.pad(columns, [(width // 2 + 1, width // 2), (0, 0)], "reflect").cumsum(axis=0)
    return np.asarray((sums[width:] - sums[:-width]) / width)


def _likely_periods(features: Floats) -> dict[int, float]:
    """The highest peaks of the autocorrelation; none unless one of them is beyond chance."""
    count, lags = len(features), _NEAR_PERIOD.shape[1]
    length = 1 << (count + lags).bit_length()
    power = (np.abs(np.fft.rfft(features, length, axis=0)) ** 2).sum(axis=1)
    repetition = _NEAR_PERIOD @ np.fft.irfft(power)[1 : lags + 1] / count
    # Bartlett's formula, for several series at once.
    near = [((features[lag:].T @ features[: count - lag]) ** 2).sum() for lag in range(_BURST)]
    error = np.sqrt((2 * sum(near) - near[0]) / count**3)
    padded = np.pad(repetition, 1, constant_values=np.inf)
    is_peak = (repetition > padded[:-2]) & (repetition >= padded[2:])
    (peaks,) = np.nonzero(is_peak & (count > (FEWEST_BEATS - 1) * _PERIODS))
    if not (repetition[peaks] > LEAST_SIGNIFICANCE * error).any():
        return {}
    highest = peaks[np.argsort(-repetition[peaks])[:_CANDIDATES]]
    return {int(_PERIODS[at]): float(repetition[at]) for at in highest}


def _fitted(features: Floats, period: int) -> _Fit:
    """The beats and their mean cycle, each from the other in turn, starting from the loudness."""
    padded = np.pad(features, [(period // 2, (period - 1) // 2), (0, 0)])
    cycles = sliding_window_view(padded.ravel(), period * padded.shape[1])[:: padded.shape[1]]
    match = _smoothed(features[:, -1:], 5)[:, 0]
    beats = _steady_path(match, period)
    for _ in range(2):
        match = np.einsum("fw,w->f", cycles, cycles[beats].mean(axis=0))
        beats = _steady_path(match, period)
    power = float((cycles[beats] ** 2).sum()) + 1e-18
    shared = float((cycles[beats].sum(axis=0) ** 2).sum()) - power
    return _Fit(beats, match, shared / (max(len(beats) - 1, 1) * power))


def _steady_path(match: Floats, period: int) -> Integers:
    """The frames that match best while about a period apart, by dynamic programming."""
    match = match / (match.std() + 1e-9)
    gaps = np.arange(round(0.7 * period), round(1.4 * period) + 1)
    costs, lead = _STIFFNESS * np.log(gaps / period) ** 2, int(gaps[-1])
    scores, before = np.zeros(lead + len(match)), np.empty(len(match), np.int64)
    earlier = sliding_window_view(scores, len(gaps))[:, ::-1]
    for start in range(0, len(match), gaps[0]):  # frames so near cannot follow each other
        end = min(start + gaps[0], len(match))
        ways = earlier[start:end] - costs
        scores[lead + start : lead + end] = match[start:end] + ways.max(axis=1)
        before[start:end] = gaps[ways.argmax(axis=1)]
    path = [len(match) - period + int(scores[-period:].argmax())]
    while path[-1] >= before[path[-1]]:
        path.append(path[-1] - int(before[path[-1]]))
    return np.array(path[::-1])


def _refined(beats: Integers, match: Floats) -> Floats:
    """To a fraction of a frame, by a parabola."""
    left, top, right = (match.take(beats + step, mode="clip") for step in (-1, 0, 1))
    offsets = 0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-9)
    return np.asarray(beats + offsets.clip(-0.5, 0.5))
