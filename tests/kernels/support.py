import numpy as np


def fields(result, names):
    """Some fields of a kernel's named result, as one array."""
    return np.array([getattr(result, name) for name in names.split()])
