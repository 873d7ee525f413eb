"""Beats from heart sound or chest motion alone, and the rhythm of any beats.

Frames are contiguous float32 rows. A row of NaN is a gap.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from systolia.values.arrays import Flags, Floats, Integers

__all__ = [
    "band_energies",
    "binary_peaks",
    "burst_onsets",
    "decode_cycles",
    "interval_statistics",
    "phase_statistics",
    "relative_levels",
    "state_probabilities",
    "unevenness",
    "without_miscounts",
]

_Frames: TypeAlias = NDArray[np.float32]

def band_energies(x: Floats, hop: int) -> _Frames:
    """The energy around every hop-th sample, in 8 bands from 0.014 to 0.41 of the rate."""

def relative_levels(energies: _Frames) -> _Frames:
    """Each band's log amplitude above its own mean in the 255 frames around."""

def state_probabilities(levels: _Frames, weights: NDArray[np.float32]) -> _Frames:
    """Each frame's probability of S1, systole, S2, diastole and no heartbeat."""

def decode_cycles(probabilities: _Frames) -> tuple[Floats, Floats, Floats, Floats, Flags]:
    """The likeliest beats in frames of 20 ms.

    For each: the middles of S1 and S2 in frames, the mean probability of each, and whether the
    beat before was tracked all the way to it.
    """

def burst_onsets(x: Floats, middles: Floats) -> tuple[Floats, Floats]:
    """Where the recurring burst around each middle begins, in samples; NaN if it is buried.

    Also the correlation of each burst's envelope with the mean of all.
    """

def binary_peaks(x: Floats, window: int, threshold: float, spacing: int) -> Integers:
    """A local peak of each window by binary search, if above threshold and `spacing` apart."""

def without_miscounts(rr_ms: Floats) -> Floats:
    """The intervals, with NaN for those that a missed or extra beat explains."""

def interval_statistics(rr_ms: Floats) -> tuple[int, float, float, float, float]:
    """The count, mean, median, standard deviation and RMS step of the finite intervals."""

def unevenness(rr_ms: Floats, fewest: int) -> tuple[Floats, Floats, Floats]:
    """For each stretch of 32 to 63 intervals with `fewest` steps, in shares of its median:

    the median step, and the median part of an interval that drift and breathing do not explain.
    Then how often the interval changes direction, in standard errors from a random series.
    """

def phase_statistics(s1_s: Floats, s2_s: Floats, rr_ms: Floats) -> tuple[int, list[float]]:
    """The number of whole cycles, and nine statistics of them.

    They are the mean and variance of systole, diastole, the cycle (all in ms) and the rate by
    one-second windows, then the correlation of systole with diastole.
    """
