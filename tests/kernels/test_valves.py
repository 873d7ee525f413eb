import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import systolia as sy
from systolia._kernels import valves as kernels
from systolia.methods.ensemble.sound import sound_envelope
from systolia.methods.fiducial import axis_envelopes
from tests.reference import following, valves
from tests.strategies import hostile, noise, seeds

few = settings(max_examples=12)
heart_rates = st.floats(55, 150)


def person(seed, heart_rate_bpm=70.0, beats=16, **options):
    """The onsets, the sound channels and the motion axis of beats that lie well inside."""
    duration_s = beats * 60 / heart_rate_bpm + 1.5
    made = sy.simulate(seed, duration_s=duration_s, heart_rate_bpm=heart_rate_bpm, scg=1, **options)
    onsets_s = made.truth["q_s"].to_numpy()
    onsets_s = onsets_s[onsets_s < duration_s - 0.8]
    weights = np.random.default_rng(seed).uniform(0.4, 1.0, (3, len(onsets_s)))
    curves = [sound_envelope(sound).curves[0] for sound in made.recording.pcg]
    curves.append(axis_envelopes(made.recording)[0].waveform)
    *sounds, axis = ((c.samples, c.start_s, w) for c, w in zip(curves, weights, strict=True))
    return onsets_s, sounds, axis


@given(noise())
def test_halved_envelope_matches_its_twin(x):
    assert_allclose(kernels.halved_envelope(x), following.halved_envelope(x), atol=1e-12)


@given(st.floats(35, 400), st.floats(0, 6))
def test_halved_envelope_of_a_tone_is_its_amplitude(pitch_hz, phase):
    tone = 3 * np.sin(2 * np.pi * pitch_hz * np.arange(400) / 1000 + phase)
    assert_allclose(kernels.halved_envelope(tone)[25:-25], 3, rtol=0.02)


@given(seeds, st.integers(1, 20), st.integers(1, 30), st.floats(0.2, 9), st.floats(0, 1e4))
def test_posteriors_match_their_twin_and_sum_to_one(seed, beats, lags, drift, sharpness):
    odds = sharpness * np.random.default_rng(seed).normal(size=(beats, lags))
    found = kernels.smooth_posteriors(odds.ravel(), lags, drift).reshape(odds.shape)
    assert_allclose(found, following.smooth_posteriors(odds, drift), atol=1e-9)
    assert_allclose(found.sum(axis=1), 1)
    backwards = kernels.smooth_posteriors(odds[::-1].ravel(), lags, drift).reshape(odds.shape)
    assert_allclose(backwards[::-1], found, atol=1e-9)


def test_a_beat_torn_between_two_lags_sides_with_its_neighbours():
    odds = np.zeros((5, 30))
    odds[:, 8], odds[2, 8], odds[2, 22] = 8.0, 5.0, 7.0
    assert kernels.smooth_posteriors(odds.ravel(), 30, 2.0).reshape(5, 30)[2, 8] > 0.9


@few
@given(seeds, heart_rates, st.integers(8, 110), st.floats(1e-6, 1e6))
def test_scores_match_their_twin_at_any_gain(seed, heart_rate_bpm, beats, gain):
    onsets_s, [(curve, start_s, weights), _], _ = person(seed, heart_rate_bpm, beats, snr_db=5)
    typical = (weights > 0.45) * 1.0
    assert_allclose(
        kernels.score_beats(gain * curve, start_s, onsets_s, typical),
        following.score_beats(curve, start_s, onsets_s, typical),
        atol=1e-8,
    )


@few
@given(seeds, heart_rates, st.sampled_from([10, 30]))
def test_sound_timings_match_their_twin(seed, heart_rate_bpm, snr_db):
    onsets_s, sounds, _ = person(seed, heart_rate_bpm, snr_db=snr_db)
    found, expected = kernels.time_sounds(sounds, onsets_s), valves.time_sounds(sounds, onsets_s)
    assert_allclose(np.vstack(found), np.vstack(expected), atol=1e-4)


@few
@given(seeds, heart_rates, st.sampled_from([-1.0, 1.0]))
def test_motion_timings_match_their_twin(seed, heart_rate_bpm, way_up):
    onsets_s, _, (wave, start_s, weights) = person(seed, heart_rate_bpm)
    axis = (way_up * wave, start_s, weights)
    sign, *fit = kernels.orient(axis, onsets_s)
    assert (sign, *fit) == pytest.approx(valves.orient(axis, onsets_s))
    found = kernels.time_motion(axis, sign, onsets_s)
    assert_allclose(
        np.vstack(found), np.vstack(valves.time_motion(axis, sign, onsets_s)), atol=1e-4
    )


@few
@given(seeds, st.floats(1e-6, 1e6), st.integers(-5, 20))
def test_sound_timings_follow_a_delay_and_ignore_gain_and_order(seed, gain, steps):
    onsets_s, sounds, _ = person(seed, beats=70)
    changed = [(gain * curve, start_s + steps / 500, w) for curve, start_s, w in sounds[::-1]]
    before, after = (kernels.time_sounds(channels, onsets_s) for channels in (sounds, changed))
    assert np.isfinite(np.vstack(before)).all()
    assert_allclose(after[0][:3], before[0][:3] + 2 * steps, atol=0.01)
    assert_allclose(after[1][0], before[1][0] + 2 * steps, atol=0.01)


@given(hostile(3000), hostile(60), st.floats(), st.floats(0.01, 1.5), st.booleans())
def test_hostile_arrays_give_a_column_for_each_beat(curve, odd, start_s, cycle_s, wild_onsets):
    onsets_s = odd if wild_onsets else np.arange(len(odd)) * cycle_s
    for channel in ((curve, start_s, odd), (curve, 0.0, np.ones(len(odd)))):
        _, quality = kernels.score_beats(*channel[:2], onsets_s, channel[2])
        assert ((quality >= 0) & (quality <= 1)).all()
        sign, *_ = kernels.orient(channel, onsets_s)
        timings = kernels.time_sounds([channel] * 2, onsets_s)
        timings += kernels.time_motion(channel, sign, onsets_s)
        assert [timing.shape for timing in timings] == [(n, len(odd)) for n in (6, 4, 5, 4)]
    assert len(kernels.halved_envelope(curve)) == (len(curve) + 1) // 2
    posteriors = kernels.smooth_posteriors(curve[: len(curve) // 7 * 7], 7, 2.0)
    assert_allclose(posteriors.reshape(-1, 7).sum(axis=1), 1)


@given(seeds, st.integers(60, 500), st.integers(1, 40), st.floats(0, 1))
def test_hostile_repeating_shapes_give_marks_inside_the_window(seed, cycle, width, noise_sd):
    random = np.random.default_rng(seed)
    beat = np.convolve(random.normal(size=cycle) ** 5, np.hanning(width + 2), "same")
    curve = np.tile(beat, 20) + noise_sd * random.normal(size=20 * cycle)
    onsets_s, weights = np.arange(20) * cycle / 500, np.ones(20)
    timings = kernels.time_sounds([(np.abs(curve), 0.0, weights)], onsets_s)
    for timing in timings + kernels.time_motion((curve, 0.0, weights), 1.0, onsets_s):
        assert not (np.abs(timing[:-3] - 300) > 470).any()


@few
@given(seeds, st.sampled_from([50.0, 60.0, 120.0, 150.0]), st.floats(0.1, 9), st.floats(1e-6, 1e6))
def test_hum_is_taken_out_as_by_its_twin_at_any_gain(seed, hum_hz, level, gain):
    sound = sy.simulate(seed, duration_s=10, pcg=1, rate_hz=1000).recording.pcg[0]
    peak = np.abs(sound.samples).max()
    humming = sound.samples + level * peak * np.sin(2 * np.pi * hum_hz * sound.times_s + seed)
    clean = kernels.without_hum(gain * humming, 1000, (50, 60)) / gain
    assert np.std(clean - following.without_hum(humming, 1000, hum_hz)) < 0.02 * peak
    assert kernels.without_hum(gain * sound.samples, 1000, (50, 60)) is None


@given(hostile(3000))
def test_hostile_arrays_have_a_clipped_share_and_keep_their_length_without_hum(x):
    assert kernels.clipped_share(x) == following.clipped_share(x)
    clean = kernels.without_hum(x, 1000, (50, 60))
    assert clean is None or len(clean) == len(x)


def test_a_constant_curve_has_no_events_and_no_quality():
    onsets_s, channel = np.arange(1.0, 9.0), (np.ones(5000), 0.0, np.ones(8))
    assert np.isnan(np.vstack(kernels.time_sounds([channel], onsets_s))).all()
    assert_array_equal(kernels.score_beats(*channel[:2], onsets_s, channel[2])[1], 0)


def test_weights_must_match_the_beats():
    with pytest.raises(ValueError, match="one entry a beat"):
        kernels.time_sounds([(np.ones(9), 0.0, np.ones(2))], np.ones(3))
