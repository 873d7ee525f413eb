import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from systolia._kernels import dehkordi, signal
from tests.reference import dehkordi as twin
from tests.strategies import hostile, noise, seeds, strided

WINDOWS = (0, 15), (25, 45)
positions = st.lists(st.floats(-20, 420) | st.just(np.nan), max_size=12).map(
    lambda values: np.array(values, dtype=float)
)


@st.composite
def gappy(draw):
    x = draw(noise(min_size=50))
    x[draw(st.lists(st.integers(0, len(x) - 1), max_size=3))] = np.nan
    return x


@given(gappy(), st.integers(0, 60), st.booleans())
def test_moving_median_equals_its_twin(x, reach, with_ties):
    x = x.round() if with_ties else x
    assert_allclose(signal.moving_median(strided(x), reach), twin.moving_median(x, reach))


@given(noise(), st.integers(0, 500))
def test_moving_median_commutes_with_reversal_gain_and_offset(x, reach):
    changed = signal.moving_median(5 - 3 * x[::-1], reach)
    assert_allclose(changed, 5 - 3 * signal.moving_median(x, reach)[::-1], atol=1e-12)


@given(gappy(), st.integers(2, 15), st.integers(0, 4))
def test_savitzky_golay_equals_scipy(x, half, order):
    frame = 2 * half + 1
    expected = twin.savitzky_golay(x, frame, order)
    assert_allclose(signal.savitzky_golay(strided(x), frame, order), expected, atol=1e-8)


@given(seeds, st.integers(15, 100))
def test_savitzky_golay_keeps_a_cubic(seed, size):
    cubic = np.polyval(np.random.default_rng(seed).normal(size=4), np.linspace(-2, 2, size))
    assert_allclose(signal.savitzky_golay(cubic, 15, 3), cubic, atol=1e-10)


@given(gappy(), positions)
def test_features_equal_their_twin(x, q):
    found = dehkordi.beat_features(strided(x), q, *WINDOWS)
    assert_allclose(found, twin.beat_features(x, q, *WINDOWS))


def test_features_of_a_worked_beat():
    corners = {0: 0, 2: -1, 4: 3, 6: -4, 10: 8, 14: 0, 25: 0, 28: -2, 30: 5, 35: -3, 49: 0}
    x = np.interp(np.arange(50), list(corners), list(corners.values()))
    systole = [10, 8, 12, 3, 4, 3, 4, 2, 6, -4, 2, -1]
    diastole = [30, 5, 35, -3, 28, -2]
    assert_allclose(dehkordi.beat_features(x, np.zeros(1), *WINDOWS), [systole + diastole])


def test_a_window_with_one_maximum_has_no_second():
    x = -np.abs(np.arange(50.0) - 7)
    (row,) = dehkordi.beat_features(x, np.zeros(1), *WINDOWS)
    assert_array_equal(row[:4], [7, 0, 7, 1])
    assert np.isnan(row[4:]).all()


@given(noise(min_size=100), st.integers(0, 30))
def test_features_follow_a_shift_and_a_gain(x, shift):
    q = np.array([20.25, 50.0])
    moved = dehkordi.beat_features(np.r_[np.zeros(shift), 4 * x], q + shift, *WINDOWS)
    gains = np.where(np.isin(np.arange(18), [0, 4, 8, 10, 12, 14, 16]), 1, 4)
    assert_allclose(moved, dehkordi.beat_features(x, q, *WINDOWS) * gains)


@given(gappy(), positions, st.integers(1, 5))
def test_correlation_equals_its_twin_whatever_the_gain(x, q, reach):
    expected = twin.beat_correlations(x, q, 20, reach)
    assert_allclose(dehkordi.beat_correlations(strided(x), q, 20, reach), expected, atol=1e-9)
    assert_allclose(dehkordi.beat_correlations(2 - 7 * x, q, 20, reach), expected, atol=1e-9)


def test_correlation_is_one_for_repeats_and_zero_for_a_flat_beat():
    x = np.r_[np.tile(np.sin(np.arange(30.0)), 3), np.full(30, 0.1)]
    assert_allclose(dehkordi.beat_correlations(x, np.arange(4) * 30.0, 30, 2), [1, 1, 1, 0])


@given(hostile(), positions | hostile(max_size=20), st.integers(0, 500))
def test_motion_kernels_on_hostile_arrays(x, q, reach):
    assert_array_equal(np.isfinite(signal.moving_median(x, reach)), np.isfinite(x))
    assert np.isnan(signal.savitzky_golay(x, 15, 3)[~np.isfinite(x)]).all()
    assert dehkordi.beat_features(x, q, *WINDOWS).shape == (len(q), 18)
    assert not (np.abs(dehkordi.beat_correlations(x, q, 20, 3)) > 1).any()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda x: signal.moving_median(x, 10**9), "reach"),
        (lambda x: signal.savitzky_golay(x, 14, 3), "odd"),
        (lambda x: signal.savitzky_golay(x, 3, 3), "above order"),
        (lambda x: dehkordi.beat_features(x, x, (5, 5), (6, 9)), "window"),
        (lambda x: dehkordi.beat_correlations(x, x, 10**12, 3), "length"),
    ],
)
def test_impossible_settings_raise(call, named):
    with pytest.raises(ValueError, match=named):
        call(np.zeros(50))
