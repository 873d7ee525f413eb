"""Arrays for the kernels' property tests."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

seeds = st.integers(0, 2**32 - 1)


@st.composite
def noise(draw, min_size=1, max_size=400):
    """Well-scaled finite samples, without ties."""
    size = draw(st.integers(min_size, max_size))
    return np.random.default_rng(draw(seeds)).normal(size=size)


@st.composite
def hostile(draw, max_size=400):
    """Empty, constant, huge, tiny, gappy and non-finite arrays, strided or reversed too."""
    size = draw(st.integers(0, max_size))
    anything = st.floats(allow_nan=True, allow_infinity=True)
    if draw(st.booleans()):
        values = draw(arrays(np.float64, size, elements=anything))
    else:
        rng = np.random.default_rng(draw(seeds))
        values = rng.normal(size=size) * draw(st.sampled_from([1.0, 1e-300, 1e-30, 1e30, 1e300]))
        values[rng.random(size) < draw(st.sampled_from([0, 0.001, 0.3]))] = draw(anything)
    return draw(st.sampled_from([values, strided(values), values[::-1]]))


def strided(values):
    """The same values, not contiguous in memory."""
    return np.repeat(values, 2)[::2]
