import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from systolia._kernels import signal as kernels
from tests.reference import signal as twin
from tests.strategies import hostile, noise, seeds, strided

orders = st.integers(1, 6)
rates = st.sampled_from([100.0, 360.0, 500.0, 999.99, 1000.0, 2000.0, 4000.0, 22_330.0])


@st.composite
def gappy(draw):
    x = draw(noise())
    x[np.random.default_rng(draw(seeds)).random(len(x)) < draw(st.floats(0, 0.3))] = np.nan
    return x


@given(orders, st.floats(0.5, 100), st.floats(120, 480), st.sampled_from(["low", "high", "band"]))
def test_butterworth_responds_as_scipys(order, low, high, kind):
    corners = {"low": (None, high), "high": (low, None), "band": (low, high)}[kind]
    ours = twin.as_scipy(kernels.butterworth(order, *corners, 1000.0))
    edges = np.squeeze([corner for corner in corners if corner])
    theirs = signal.butter(order, edges, kind, fs=1000.0, output="sos")
    assert_allclose(signal.sosfreqz(ours)[1], signal.sosfreqz(theirs)[1], atol=1e-7)


@given(st.floats(20, 200), st.floats(2, 50))
def test_notch_is_scipys(centre, quality):
    ours = twin.as_scipy(kernels.notch(centre, quality, 512.0))[0]
    assert_allclose(ours, np.concatenate(signal.iirnotch(centre, quality, 512.0)), atol=1e-12)


@given(gappy(), orders, st.integers(0, 100))
def test_zero_phase_matches_its_twin(x, order, pad):
    sections = kernels.butterworth(order, 20.0, 200.0, 1000.0)
    assert_allclose(
        kernels.zero_phase(x, sections, pad), twin.zero_phase(x, sections, pad), atol=1e-9
    )


@given(noise(3000, 30_000), orders, st.floats(-1e4, 1e4))
def test_a_long_signal_is_filtered_in_lanes_without_a_seam(x, order, offset):
    sections = kernels.butterworth(order, 40.0, 200.0, 1000.0)
    expected = twin.zero_phase(x + offset, sections, 25)
    assert_allclose(kernels.zero_phase(x + offset, sections, 25), expected, atol=1e-9)


@given(orders, st.integers(900, 1100))
def test_zero_phase_spreads_an_impulse_evenly(order, at):
    x = np.zeros(2000)
    x[at] = 1.0
    y = kernels.zero_phase(x, kernels.butterworth(order, 30.0, 200.0, 1000.0), 50)
    assert y.argmax() == at
    assert_allclose(y[at - 200 : at], y[at + 200 : at : -1], atol=1e-9)


@given(noise(max_size=1500), rates, rates)
def test_resample_matches_its_twin(x, from_hz, to_hz):
    x = x[: max(1, int(600 * from_hz / to_hz))]
    assert_allclose(
        kernels.resample(x, from_hz, to_hz), twin.resample(x, from_hz, to_hz), atol=2e-4
    )


@given(rates | st.just(96_000.0), rates, st.floats(0.4, 0.6))
def test_resample_keeps_an_event_at_its_time(from_hz, to_hz, at_s):
    x = np.exp(-0.5 * ((np.arange(int(from_hz)) / from_hz - at_s) / 0.03) ** 2)
    y = kernels.resample(x, from_hz, to_hz)
    assert np.average(np.arange(len(y)) / to_hz, weights=y) == pytest.approx(at_s, abs=1e-5)


@given(rates, rates, st.floats(-1e6, 1e6))
def test_resample_keeps_a_constant(from_hz, to_hz, level):
    assert_allclose(kernels.resample(np.full(300, level), from_hz, to_hz), level, 1e-12, 1e-300)


def test_resample_removes_what_the_new_rate_cannot_hold():
    tone = np.sin(2 * np.pi * 700 * np.arange(8000) / 4000)
    assert np.abs(kernels.resample(tone, 4000.0, 1000.0)[20:-20]).max() < 1e-3


@given(noise(), st.floats(1e-3, 1e3))
def test_analytic_envelope_matches_its_twin_and_scales(x, gain):
    assert_allclose(kernels.analytic_envelope(-gain * x), gain * twin.analytic_envelope(x), 1e-8)


@given(gappy(), st.integers(0, 4))
def test_bridge_gaps_matches_its_twin(x, longest):
    bridged = kernels.bridge_gaps(x, longest)
    assert (bridged is None) == np.isfinite(x).all()
    assert_allclose(x if bridged is None else bridged, twin.bridge_gaps(x, longest), atol=1e-12)


@given(hostile(), rates, rates, st.integers(0, 10**9))
def test_hostile_arrays_keep_their_length_and_layout_is_irrelevant(x, from_hz, to_hz, pad):
    sections = kernels.butterworth(3, 5.0, 40.0, 100.0)
    for kernel in (kernels.analytic_envelope, lambda y: kernels.zero_phase(y, sections, pad)):
        assert len(kernel(x)) == len(x)
        assert_array_equal(kernel(x), kernel(strided(x)))
        assert np.isnan(kernel(x)[~np.isfinite(x)]).all()
    assert abs(len(kernels.resample(x, from_hz, to_hz)) - len(x) * to_hz / from_hz) <= max(
        1, to_hz / from_hz
    )
    bridged = kernels.bridge_gaps(x, pad)
    assert bridged is None or np.array_equal(bridged[np.isfinite(x)], x[np.isfinite(x)])


@given(noise(min_size=6, max_size=80), st.booleans())
def test_the_median_and_its_interval_match_their_twin(x, wandering):
    series = np.cumsum(x) if wandering else x
    found, (middle, low, high) = kernels.median_interval(series), twin.median_interval(series)
    assert found.median == pytest.approx(middle, abs=1e-12)
    # The kernel has Student's t by a short series.
    assert (middle - found.low, found.high - middle) == pytest.approx(
        (middle - low, high - middle), rel=0.005
    )
    assert kernels.median(np.append(series, [np.nan, np.inf])) == pytest.approx(np.median(series))


@given(hostile())
def test_the_median_of_hostile_arrays_lies_among_their_finite_values(x):
    finite, middle = x[np.isfinite(x)], kernels.median_interval(x).median
    assert_array_equal(kernels.median(x), middle)
    assert finite.min() <= middle <= finite.max() if len(finite) else np.isnan(middle)


def test_a_contiguous_input_is_not_copied_and_an_unaligned_one_is_read():
    x = np.ones(1_000_000)
    tracemalloc.start()
    kernels.resample(x, 1000.0, 100.0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < x.nbytes / 4
    unaligned = np.frombuffer(b"\0" + np.arange(9.0).tobytes(), offset=1)
    assert_array_equal(kernels.resample(unaligned, 1.0, 1.0), np.arange(9.0))


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: kernels.butterworth(0, 1.0, 2.0, 100.0), "order"),
        (lambda: kernels.butterworth(2, 1.0, 50.0, 100.0), "high_hz"),
        (lambda: kernels.butterworth(2, 9.0, 2.0, 100.0), "low_hz"),
        (lambda: kernels.notch(np.nan, 5.0, 100.0), "centre_hz"),
        (lambda: kernels.resample(np.ones(3), 1.0, 0.0), "to_hz"),
        (lambda: kernels.resample(np.ones(3), -1.0, -1.0), "from_hz"),
    ],
)
def test_a_bad_setting_is_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
