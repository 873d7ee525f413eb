"""The band that a lead was recorded in, as its own spectrum shows it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from systolia.values.arrays import Floats

_WINDOW_S = 2.8  # at least: it is rounded up to a power of two in samples
_MOST_WINDOWS = 3
_LOWEST_HZ = 0.4
_SLOW_HZ = 2.0
_PAST_HEART_RATE = 1.3  # a fast heart has nothing slower than its own rate
_QRS_HZ = (5.0, 15.0)
_FAST_HZ = 45.0
_HIGH_PASSED = 0.03  # nearly every lead with a corner of 0.5 Hz or less has more
_LOW_PASSED = 0.005  # heart sounds have more, even the dullest


class Band(NamedTuple):
    """The power of a lead's slow waves and of its fast ones, over that of its QRS band."""

    slow: float
    fast: float

    @property
    def is_high_passed(self) -> bool:
        """At about 2 Hz or more."""
        return self.slow < _HIGH_PASSED

    @property
    def is_a_monitors(self) -> bool:
        """Whether it is cut at both ends."""
        return self.is_high_passed and self.fast < _LOW_PASSED


def band_of(samples: Floats, rate_hz: float, beats_s: Floats) -> Band:
    """From a few windows among the beats. NaN, which is no narrow band, if each holds a gap."""
    size = min(1 << int(_WINDOW_S * rate_hz).bit_length(), len(samples))
    count = len(beats_s)
    picks = [(2 * k + 1) * count // (2 * _MOST_WINDOWS) for k in range(_MOST_WINDOWS) if count > 1]
    starts = (int(beats_s[pick] * rate_hz) - size // 2 for pick in picks)
    windows = [samples[min(max(start, 0), len(samples) - size) :][:size] for start in starts]
    level = [window - total / size for window in windows if math.isfinite(total := window.sum())]
    if not level:
        return Band(np.nan, np.nan)
    spectra = np.fft.rfft(np.array(level) * _taper(size))
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0)

    def within(low_hz: float, high_hz: float) -> float:
        return float(
            power[int(low_hz * size / rate_hz) + 1 : int(high_hz * size / rate_hz) + 1].sum()
        )

    rr_s = np.sort(beats_s[1:] - beats_s[:-1])[(count - 1) // 2]
    slow = within(_LOWEST_HZ, max(_SLOW_HZ, _PAST_HEART_RATE / rr_s))
    qrs, whole = within(*_QRS_HZ), within(_QRS_HZ[0], _FAST_HZ)
    return Band(slow / qrs, within(_FAST_HZ, rate_hz) / whole) if qrs else Band(np.nan, np.nan)


@lru_cache(maxsize=4)
def _taper(size: int) -> Floats:
    return np.hanning(size)
