"""The promises of `systolia.kernels` that the twins do not already show."""

import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from systolia import kernels
from tests.strategies import noise, seeds

FUNCTIONS = [getattr(kernels, name) for name in kernels.__all__ if name.islower()]


@pytest.mark.parametrize("kernel", FUNCTIONS, ids=lambda kernel: kernel.__name__)
def test_each_kernel_states_its_laws_and_its_example_runs(kernel):
    assert "Laws" in kernel.__doc__
    (example,) = doctest.DocTestFinder().find(kernel)
    assert doctest.DocTestRunner().run(example) == (0, 1)


@given(noise(), st.integers(1, 30), st.integers(0, 30))
def test_the_binary_search_sees_only_the_order_of_the_samples(x, window, spacing):
    expected = kernels.binary_peaks(x, window, 0.0, spacing)
    assert_array_equal(kernels.binary_peaks(np.exp(x), window, 1.0, spacing), expected)


@given(noise(min_size=5), seeds)
def test_contrast_ignores_the_order_within_a_window(x, seed):
    shuffled, window = np.random.default_rng(seed).permutation(x), ([0], len(x), len(x) // 5)
    assert_allclose(kernels.contrasts(shuffled, *window), kernels.contrasts(x, *window))


@given(seeds, st.integers(1, 9))
def test_a_posterior_does_not_depend_on_later_beats(seed, count):
    evidence, centres = np.random.default_rng(seed).normal(size=(10, 40)), np.full(10, 20.0)
    whole = kernels.grid_posteriors(evidence, centres, 5, 20, 5)
    early = kernels.grid_posteriors(evidence[:count], centres[:count], 5, 20, 5)
    assert_array_equal(early.probabilities, whole.probabilities[:count])


@pytest.mark.parametrize("dtype", [np.int16, np.float32, bool])
def test_any_real_array_will_do(dtype):
    assert kernels.sound_peaks(np.array([0, 1, 0], dtype), 0.5, 1).tolist() == [1]


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="x must be 1-dimensional"):
        kernels.half_hann_contour(np.ones((3, 3)), 2)
    with pytest.raises(TypeError, match="real numbers"):
        kernels.half_hann_contour(np.ones(3, complex), 2)
    with pytest.raises(ValueError, match="spacing must not be negative"):
        kernels.binary_peaks(np.ones(3), 2, 0.0, -1)
