"""The peak search of the Sharma method. `systolia.kernels` documents it."""

from systolia.values.arrays import Floats, Integers

__all__ = ["binary_peaks"]

def binary_peaks(x: Floats, window: int, threshold: float, spacing: int) -> Integers: ...
