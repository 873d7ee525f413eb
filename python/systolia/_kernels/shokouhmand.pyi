"""The steps of the Shokouhmand method."""

from collections.abc import Sequence
from typing import final

from systolia.values.arrays import Flags, Floats, Integers

__all__ = ["Labels", "homomorphic_envelope", "label_sounds", "sound_peaks"]

def homomorphic_envelope(x: Floats, sections: Sequence[Sequence[float]], pad: int) -> Floats:
    """The instantaneous amplitude, smoothed in logarithms by a zero-phase low-pass filter."""

def sound_peaks(envelope: Floats, threshold: float, distance: int) -> Integers:
    """The local maxima above `threshold`; of two less than `distance` apart, the taller."""

@final
class Labels:
    """Fewer than three sounds are neither."""

    is_s1: Flags
    is_s2: Flags

def label_sounds(times: Floats) -> Labels:
    """S2 where the next gap is longer than the last, otherwise S1."""
