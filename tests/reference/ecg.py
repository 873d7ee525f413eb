"""Slow, plain versions of the ECG kernels."""

import numpy as np
from scipy import ndimage, signal
from scipy.interpolate import CubicHermiteSpline


def _gaussian(x, sigma, reach, order=0):
    return ndimage.gaussian_filter1d(x, sigma, order=order, radius=int(reach), mode="nearest")


def _band(x, narrow, wide):
    reach = np.ceil(2.5 * wide)
    return _gaussian(x, narrow, reach) - _gaussian(x, wide, reach)


def _count(seconds, rate_hz):
    return max(1, int(seconds * rate_hz + 0.5))


def without_hum(x, rate_hz, mains_hz):
    """One steady sine, fitted to the whole lead."""
    angle = 2 * np.pi * mains_hz * np.arange(len(x)) / rate_hz
    basis = np.column_stack([np.cos(angle), np.sin(angle)])
    return x - basis @ np.linalg.lstsq(basis, x)[0]


def qrs_band(lead, rate_hz, step):
    """For a lead without gaps."""
    triangle = signal.windows.triang(2 * step - 1) / step
    coarse = ndimage.correlate1d(lead, triangle)[::step]
    at = np.arange(0, len(lead), step)
    at_an_end = (at == 0) | (at + step > len(lead))
    coarse[at_an_end] = lead[at[at_an_end]]
    return _band(coarse, 0.006 * rate_hz / step, 0.05 * rate_hz / step)


def find_beats(qrs_band, rate_hz):
    """The times of the peaks of energy. Only for a clean lead, where height alone decides."""
    squared = _band(qrs_band, 0.008 * rate_hz, 0.022 * rate_hz) ** 2
    energy = ndimage.gaussian_filter1d(squared, 0.027 * rate_hz)
    return signal.find_peaks(energy, height=0.3 * energy.max(), distance=0.2 * rate_hz)[0] / rate_hz


def mean_beat(lead, positions, reach):
    """For 2 to 96 beats that lie well inside a lead without gaps."""
    cubic = CubicHermiteSpline(np.arange(len(lead)), lead, np.gradient(lead))
    starts = positions.astype(int) - reach - 1
    levels = [lead[start : start + 2 * reach + 4 : 4].mean() for start in starts]
    beats = cubic(positions[:, None] + np.arange(-reach, reach + 1)) - np.c_[levels]
    misfits = ((beats - beats.mean(axis=0)) ** 2).sum(axis=1)
    weights = np.minimum(np.median(misfits) / misfits, 1)
    half = np.array([index.bit_count() % 2 for index in range(len(beats))])
    a, b = (np.average(beats, axis=0, weights=weights * (half == k)) for k in (0, 1))
    return np.average(beats, axis=0, weights=weights), (a - b) / 2


def slow_share(wave, rate_hz):
    """For a wave that is no click, step or sine."""
    level = signal.detrend(wave)
    slow = _gaussian(np.pad(level, 1), 0.04 * rate_hz, _count(0.12, rate_hz))
    return (slow**2).sum() / (level**2).sum()


def flanking(wave, rate_hz):
    squares = _gaussian(wave, 0.005 * rate_hz, _count(0.0175, rate_hz), order=1) ** 2
    offsets, reach = np.arange(len(wave)) - len(wave) // 2, _count(0.07, rate_hz)
    return squares[offsets < -reach].sum() * squares[offsets > reach].sum() / squares.sum() ** 2


def qrs_edges(wave, rate_hz):
    """The onset and end of one narrow, noiseless complex, trying each threshold in turn."""
    speed = np.abs(_gaussian(wave, 0.005 * rate_hz, _count(0.0175, rate_hz), order=1))
    speed /= speed.max()
    first, last = np.flatnonzero(speed >= 0.35)[[0, -1]]

    def time_to_rest(outwards, share):
        rests = np.lib.stride_tricks.sliding_window_view(outwards, _count(0.014, rate_hz))
        calm = np.minimum.accumulate(rests.max(axis=1))
        lowest = max(share, 1.2 * calm[_count(0.07, rate_hz) - 1])
        rising = lowest * (1 + (np.arange(len(calm)) / (0.05 * rate_hz)) ** 2)
        return np.mean([np.argmax(calm < k * rising) for k in np.geomspace(1, 2.5, 500)]) - 0.5

    onset = first - time_to_rest(speed[first::-1], 0.018) - 0.003 * rate_hz
    end = last + time_to_rest(speed[last:], 0.05)
    return (np.array([onset, end]) - len(wave) // 2) / rate_hz


def premature(rr):
    """For intervals that are all known."""
    flags = np.zeros(len(rr), bool)
    for beat, own in enumerate(rr):
        beside = np.r_[rr[max(beat - 1, 0) : beat], rr[beat + 1 : beat + 2]].min()
        if own >= 0.85 * beside or (rr[beat + 1 : beat + 2] < 1.25 * own).any():
            continue
        near = rr[max(beat - 15, 0) : beat + 16]
        one, *later = (np.median(np.abs(near[lag:] - near[:-lag])) for lag in (1, 2, 3))
        usual = beside if min(later) < 0.25 * one else np.median(rr[max(beat - 5, 0) : beat + 6])
        flags[beat] = usual - own > max(0.15 * usual, 4 * min(one, *later))
    return flags


def pan_tompkins(lead, rate_hz):
    """R and Q to the nearest sample, for a clean upright lead that needs no search back."""
    sections = signal.butter(2, [5, 15], "bandpass", fs=rate_hz, output="sos")
    slope = np.convolve(signal.sosfiltfilt(sections, lead), [1, 2, 0, -2, -1], "same")
    reach, q_reach = _count(0.075, rate_hz), int(0.05 * rate_hz)
    integrated = np.convolve(slope**2, np.ones(2 * reach + 1), "same")
    peaks, _ = signal.find_peaks(integrated, height=0.25 * integrated.max(), distance=0.2 * rate_hz)
    r = np.array([at - reach + lead[at - reach : at + reach + 1].argmax() for at in peaks])
    q = np.array([at - q_reach + lead[at - q_reach : at + 1].argmin() for at in r])
    return r / rate_hz, q / rate_hz
