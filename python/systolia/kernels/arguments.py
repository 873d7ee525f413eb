"""Arrays as the extension takes them."""

import numpy as np
from numpy.typing import ArrayLike

from systolia.values.arrays import Floats


def real_array(name: str, values: ArrayLike, dimensions: int = 1) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != dimensions:
        raise ValueError(f"{name} must be {dimensions}-dimensional, not of shape {array.shape}")
    return array.astype(np.float64, copy=False)


def width(name: str, value: int) -> int:
    if value < 0:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return value
