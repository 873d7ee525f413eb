import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from systolia import kernels
from systolia._kernels import shokouhmand
from systolia._kernels.signal import analytic_envelope, butterworth, zero_phase
from tests.reference import papers as twin
from tests.strategies import hostile, noise, seeds, strided

taps = st.integers(2, 120)
lengths = st.integers(1, 200)
scales = st.sampled_from([-1.0, 2.0**-40, -(2.0**40), 2.0**200])
starts = st.lists(st.integers(-5, 400) | st.just(np.nan), max_size=6).map(
    lambda values: np.array(values, dtype=np.float64)
)
LOW_PASS = butterworth(1, None, 8.0, 1000.0)


@st.composite
def gappy(draw, max_size=400):
    x = draw(noise(max_size=max_size))
    x[draw(st.lists(st.integers(0, len(x) - 1), max_size=2))] = np.nan
    return x


@st.composite
def grids(draw):
    rng, beats, width = np.random.default_rng(draw(seeds)), draw(st.integers(0, 8)), draw(lengths)
    evidence = rng.normal(size=(beats, width)) * draw(st.sampled_from([0.1, 3.0, 1000.0]))
    evidence[rng.random(evidence.shape) < 0.3] = draw(st.sampled_from([-np.inf, np.nan]))
    evidence[rng.random(beats) < 0.2] = np.nan
    centres = np.where(rng.random(beats) < 0.1, np.nan, rng.uniform(0, width, beats))
    return evidence, centres, rng.uniform(0.5, 60), rng.uniform(0, width), rng.uniform(0.5, 60)


@given(gappy(max_size=2000), taps)
def test_contour_matches_a_direct_convolution(x, taps):
    found = kernels.half_hann_contour(strided(x), taps)
    assert_allclose(found, twin.half_hann_contour(x, taps), atol=1e-10)


@given(noise(min_size=200, max_size=1500), taps, scales, st.integers(0, 70))
def test_contour_follows_scale_and_shift(x, taps, scale, shift):
    moved = kernels.half_hann_contour(scale * x[shift:], taps) / abs(scale)
    assert_allclose(moved, kernels.half_hann_contour(x, taps)[shift:], atol=1e-10)


def test_contour_has_unit_gain_and_no_delay():
    assert_allclose(kernels.half_hann_contour(np.full(900, -3.0), 100)[:801], 3.0)
    assert np.nanargmax(kernels.half_hann_contour(signal.unit_impulse(900, 600), 100)) == 600


@given(gappy(), starts, lengths, st.floats(0, 1), st.sampled_from([0, 1, 12]))
def test_contrast_matches_a_full_sort_with_and_without_ties(x, starts, length, share, decimals):
    x, count = x.round(decimals), max(1, int(share * length))
    found = kernels.contrasts(strided(x), starts, length, count)
    assert_allclose(found, twin.contrasts(x, starts, length, count), atol=1e-12)


@given(noise(min_size=10), seeds, scales, st.sampled_from([0.0, 5.0, 1e6]))
def test_contrast_ignores_order_and_offset_and_follows_scale(x, seed, scale, offset):
    window = (np.zeros(1), len(x), len(x) // 5)
    changed = scale * (np.random.default_rng(seed).permutation(x) + offset)
    expected = abs(scale) * kernels.contrasts(x, *window)
    assert_allclose(kernels.contrasts(changed, *window), expected, rtol=1e-7)


@given(gappy(), starts, lengths, st.booleans())
def test_prominences_match_scipy(x, starts, length, smooth):
    x = np.convolve(x, np.hanning(15)) if smooth else x
    found = kernels.prominences(strided(x), starts, length)
    assert_allclose(found, twin.prominences(x, starts, length), atol=1e-12)


@given(noise(), scales)
def test_prominences_follow_scale_and_reversal(x, scale):
    mirrored = kernels.prominences(scale * x[::-1], np.zeros(1), len(x))
    assert_allclose(mirrored[:, ::-1], abs(scale) * kernels.prominences(x, np.zeros(1), len(x)))


def test_a_level_top_counts_once_and_a_ledge_not_at_all():
    x = np.array([0.0, 1, 1, 3, 3, 3, 2, 2, 1])
    assert kernels.prominences(x, np.zeros(1), 9).tolist() == [[0, 0, 0, 2, 0, 0, 0, 0, 0]]


@given(grids())
def test_posteriors_match_the_twin_and_sum_to_one(grid):
    found = kernels.grid_posteriors(np.asfortranarray(grid[0]), *grid[1:])
    for ours, theirs in zip(found, twin.grid_posteriors(*grid), strict=True):
        assert_allclose(ours, theirs, rtol=2e-5, atol=1e-9)
    assert_allclose(found[0][np.isfinite(found[1])].sum(axis=1), 1.0, rtol=1e-6)


@given(grids(), st.sampled_from([-1e5, 1e5]))
def test_posteriors_neither_underflow_nor_overflow(grid, offset):
    moved = kernels.grid_posteriors(grid[0] + offset, *grid[1:])
    assert_allclose(moved[0], kernels.grid_posteriors(*grid)[0], atol=1e-6)


def test_a_beat_can_follow_the_mean_of_the_one_before():
    evidence = np.zeros((2, 400))
    evidence[0] = -np.inf
    evidence[0, [100, 300]] = np.log([3, 1])
    by_mode, by_mean = (
        kernels.grid_posteriors(evidence, [0, 0], np.inf, 200, 20, follows_mean=follows)
        for follows in (False, True)
    )
    assert_allclose([by_mode.means, by_mean.means], [[150, 100], [150, 150]], atol=0.01)


def test_flat_evidence_gives_the_product_of_the_two_gaussians():
    _, modes, sds, _ = kernels.grid_posteriors(np.zeros((2, 600)), np.full(2, 340.0), 30, 260, 30)
    assert modes.tolist() == [300, 320]
    assert_allclose(sds, 30 / np.sqrt(2), rtol=1e-5)


@given(noise(min_size=20), st.sampled_from([-1.0, 1e-9, 1e9]))
def test_homomorphic_envelope_matches_the_twin_at_any_scale(x, scale):
    expected = twin.homomorphic_envelope(analytic_envelope(x), lambda v: zero_phase(v, LOW_PASS, 9))
    assert_allclose(shokouhmand.homomorphic_envelope(scale * x, LOW_PASS, 9), abs(scale) * expected)


def test_homomorphic_envelope_recovers_a_slow_modulation_and_keeps_silence():
    time_s = np.arange(4096) / 1000.0
    loudness = np.exp(np.sin(2 * np.pi * 0.5 * time_s))
    found = shokouhmand.homomorphic_envelope(
        loudness * np.sin(2 * np.pi * 125 * time_s), LOW_PASS, 125
    )
    assert_allclose(found[300:-300], loudness[300:-300], rtol=0.01)
    assert not shokouhmand.homomorphic_envelope(np.zeros(50), LOW_PASS, 9).any()


@given(noise(), st.floats(-2, 2), st.integers(1, 50))
def test_sound_peaks_match_scipy_and_follow_reversal(x, threshold, distance):
    found = kernels.sound_peaks(strided(x), threshold, distance)
    assert_array_equal(found, twin.sound_peaks(x, threshold, distance))
    assert_array_equal(len(x) - 1 - kernels.sound_peaks(x[::-1], threshold, distance)[::-1], found)


def labels(times):
    found = shokouhmand.label_sounds(times)
    return (found.is_s1 + 2 * found.is_s2).tolist()


@given(noise(max_size=30))
def test_labels_match_the_twin(x):
    times = np.cumsum(np.abs(x))
    assert labels(strided(times)) == twin.label_sounds(times)


def test_the_sound_before_the_long_gap_is_s2():
    assert labels(np.array([0.3, 1.0, 1.3, 2.0, 2.3])) == [2, 1, 2, 1, 2]


@given(hostile(), hostile(max_size=8), lengths)
def test_hostile_windows(x, starts, length):
    starts = np.concatenate([starts, [0.0]])
    whole = len(x) >= length and np.isfinite(x[:length]).all()
    rows = kernels.prominences(x, starts, length)
    assert rows.shape == (len(starts), length)
    assert (rows[-1] >= 0).all() if whole else np.isnan(rows[-1]).all()
    contrast = kernels.contrasts(x, starts, length, max(1, length // 5))
    assert contrast.shape == starts.shape
    assert whole or np.isnan(contrast[-1])


@given(hostile(), taps)
def test_hostile_curves(x, taps):
    for curve in (
        kernels.half_hann_contour(x, taps),
        shokouhmand.homomorphic_envelope(x, LOW_PASS, taps),
    ):
        assert np.isnan(curve[~np.isfinite(x)]).all()
        assert not (curve < 0).any()
    peaks = kernels.sound_peaks(x, 0.0, taps)
    assert np.isfinite(x[peaks]).all()
    assert (np.diff(peaks) >= taps).all()
    assert len(labels(x)) == len(x)


@given(hostile(), st.integers(1, 40))
def test_hostile_posteriors(x, width):
    evidence = x[: len(x) // width * width].reshape(-1, width)
    posteriors, modes, *_ = kernels.grid_posteriors(evidence, evidence[:, 0], 5.0, 0.0, np.inf)
    assert_allclose(posteriors[np.isfinite(modes)].sum(axis=1), 1.0, rtol=1e-6)
    assert np.isnan(posteriors[np.isnan(modes)]).all()


@pytest.mark.parametrize(
    ("kernel", "arguments", "message"),
    [
        (kernels.half_hann_contour, (np.ones(9), 1), "taps"),
        (kernels.contrasts, (np.ones(9), np.zeros(1), 5, 6), "count"),
        (kernels.prominences, (np.ones(9), np.zeros(1), 0), "length"),
        (kernels.prominences, (np.ones(9), np.zeros(9999), 60_000), "too large"),
        (kernels.grid_posteriors, (np.ones((2, 0)), np.ones(2), 1, 0, 1), "width"),
        (kernels.grid_posteriors, (np.ones((2, 3)), np.ones(1), 1, 0, 1), "centres"),
        (kernels.grid_posteriors, (np.ones((2, 3)), np.ones(2), 0, 0, 1), "positive"),
        (kernels.grid_posteriors, (np.ones((2, 3)), np.ones(2), 1, np.nan, 1), "first"),
    ],
)
def test_wrong_settings_raise(kernel, arguments, message):
    with pytest.raises(ValueError, match=message):
        kernel(*arguments)
