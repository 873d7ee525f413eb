"""Beats from heart sound or chest motion alone, and the rhythm of any beats.

Frames are contiguous float32 rows. A row of NaN is a gap.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from systolia.values.arrays import Flags, Floats

__all__ = [
    "band_energies",
    "burst_onsets",
    "decode_cycles",
    "relative_levels",
    "state_probabilities",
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

def burst_onsets(x: Floats, middles: Floats) -> Floats:
    """Where the recurring burst around each middle begins, in samples at about 1 kHz."""
