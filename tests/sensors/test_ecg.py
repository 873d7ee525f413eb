"""The three ECG detectors, on simulated hearts whose every beat is known."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import systolia as sy
from systolia.sensors.ecg import (
    beats_from_ecg,
    conditioned_lead,
    pan_tompkins_beats,
    q_peak_beats_from_ecg,
)
from systolia.values.reason import Reason
from tests.strategies import hostile

RATE_HZ = 500.0
TIMES_S = np.arange(15_000) / RATE_HZ
every_detector = pytest.mark.parametrize(
    "detect", [beats_from_ecg, q_peak_beats_from_ecg, pan_tompkins_beats]
)


def heart(seed=1, **options):
    """A first lead's samples, and the truth."""
    simulation = sy.simulate(seed, pcg=0, **options)
    return simulation.recording.ecg[0].samples.copy(), simulation.truth


def attempt(*leads, detect=beats_from_ecg, **settings):
    signals = [x if isinstance(x, sy.Signal) else sy.Signal(x, RATE_HZ) for x in leads]
    return detect(sy.Recording(ecg=signals), sy.Config(**settings))


def beats_in(*leads, **options):
    return attempt(*leads, **options).unwrap()


def white(seed=0, size=TIMES_S.size):
    return np.random.default_rng(seed).normal(size=size)


def coloured(seed, band_hz, size=TIMES_S.size):
    sections = signal.butter(2, band_hz, "bandpass", fs=RATE_HZ, output="sos")
    x = signal.sosfilt(sections, white(seed, size))
    return x / x.std()


def assert_all_timed(beats, truth, onset_ms=8):
    assert_allclose(beats.time_s, truth["r_s"], atol=0.006)
    assert not beats.reason.any()
    errors_ms = 1000 * (beats.q_s - truth["q_s"].to_numpy())
    assert abs(errors_ms.mean()) < onset_ms
    assert errors_ms.std() < 0.6


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"snr_db": np.inf, "wander": 0, "breathing": 0, "variability": 0},
        {"snr_db": 10},
        {"duration_s": 5},
        {"heart_rate_bpm": 25},
        {"heart_rate_bpm": 30, "ecg_shape": "tall_t"},
        {"heart_rate_bpm": 150, "ecg_shape": "tall_t"},
        {"heart_rate_bpm": 200},
        {"heart_rate_bpm": 230},
        {"heart_rate_bpm": (50, 180)},
        {"ecg_shape": "tall_t"},
        {"ecg_shape": "no_q"},
        {"rhythm": "fibrillation"},
        {"breathing": 3, "variability": 3, "heart_rate_bpm": 55},
        {"mains_hz": 50},
        {"mains_hz": 60.3},
        {"wander": 2},
        {"rate_hz": 100},
        {"rate_hz": 999.99},
        {"rate_hz": 96_000, "duration_s": 6},
    ],
    ids=str,
)
def test_every_beat_is_found_and_timed(options):
    simulation = sy.simulate(2, pcg=0, **options)
    assert_all_timed(beats_in(*simulation.recording.ecg), simulation.truth)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: np.where(TIMES_S == 10, np.nan, x),
        lambda x: np.round(x * 60).astype(np.int8),
        lambda x: np.round(x * 5000).astype(np.int16),
        lambda x: x.astype(np.float32),
        lambda x: x.clip(-0.3, 0.7),
        lambda x: x + 20 * (TIMES_S > 0.002),
        lambda x: x + 20 * np.exp(-TIMES_S / 0.3),
        lambda x: x * np.where(TIMES_S > 15, 0.1, 1),
        lambda x: x * np.where(TIMES_S > 15, 10, 1),
    ],
    ids=["nan", "int8", "int16", "float32", "clipped", "step", "settling", "fainter", "louder"],
)
def test_a_spoilt_lead_keeps_its_beats(spoil):
    x, truth = heart()
    beats = beats_in(spoil(x))
    assert_all_timed(beats, truth)
    assert np.isfinite(beats.rr_ms[1:]).all()


@pytest.mark.parametrize("reach_s", [0.06, 0.4], ids=["complex", "whole beat"])
@pytest.mark.parametrize(
    "heights", [(1.1, 0.9), (1.15, 0.85), (1, 0.4), (1.2, 1, 0.8), (1, 1, 1, 0.7)], ids=str
)
def test_alternating_height_moves_no_onset(heights, reach_s):
    x, truth = heart(wander=0)
    is_near = abs(TIMES_S[:, None] - truth["r_s"].to_numpy()) < reach_s
    beats = beats_in(x * (1 + is_near @ (np.resize(heights, len(truth)) - 1)))
    assert_allclose(beats.q_s, beats_in(x).q_s, atol=0.001)
    assert not beats.reason.any()


def in_monitor_band(x, band_hz, apply=signal.sosfiltfilt):
    return apply(signal.butter(2, band_hz, "bandpass", fs=RATE_HZ, output="sos"), x)


@pytest.mark.parametrize("band_hz", [(3, 40), (6, 25)], ids=str)
@pytest.mark.parametrize(
    ("shape", "apply", "most_ms"),
    [
        ("no_q", signal.sosfiltfilt, 7),
        ("normal", signal.sosfiltfilt, 12),  # the narrowest band hides a small Q wave
        ("no_q", signal.sosfilt, 20),  # a causal filter delays the whole complex
        ("normal", signal.sosfilt, 20),
    ],
)
def test_a_monitors_band_is_timed_and_named(band_hz, shape, apply, most_ms):
    x, _ = heart(ecg_shape=shape)
    whole, narrow = beats_in(x), beats_in(in_monitor_band(x, band_hz, apply))
    assert [warning.code for warning in narrow.warnings] == ["ecg_narrow_band"]
    assert_allclose(narrow.q_s, whole.q_s, atol=most_ms / 1000)
    assert not narrow.reason.any()


@pytest.mark.parametrize("heart_rate_bpm", [30, 70, 120, 200])
def test_an_ordinary_band_is_not_called_narrow(heart_rate_bpm):
    x, _ = heart(heart_rate_bpm=heart_rate_bpm, wander=0)
    assert beats_in(in_monitor_band(x, (0.5, 40))).warnings == ()


def test_noise_in_a_monitors_band_gives_no_beats():
    for seed in range(100):
        x = in_monitor_band(white(seed, 2500 + 50 * seed), (2 + seed % 5, 15 + seed % 26))
        assert attempt(x).value_or(None) is None


@every_detector
@pytest.mark.parametrize("scale", [-1.0, 1e-200, -3.7e200])
def test_polarity_and_scale_change_nothing(detect, scale):
    x, _ = heart(ectopic_share=0.1, mains_hz=50)
    plain, changed = beats_in(x, detect=detect), beats_in(scale * x, detect=detect)
    assert_allclose([changed.time_s, changed.q_s], [plain.time_s, plain.q_s], atol=1e-9)
    assert_array_equal(changed.reason, plain.reason)


@every_detector
@pytest.mark.parametrize(
    "filling",
    [np.nan, 3.0, 0.02 * white(3), 0.3 * white(4), 0.5 * coloured(5, [1, 15])],
    ids=["gap", "flat", "hiss", "white", "coloured"],
)
def test_an_unreadable_stretch_has_no_beats_and_no_interval(detect, filling):
    x, truth = heart()
    beats = beats_in(np.where(abs(TIMES_S - 15) < 5, filling, x), detect=detect)
    r_s = truth["r_s"].to_numpy()
    assert not (abs(beats.time_s - 15) < 5).any()
    assert_allclose(beats.time_s[abs(beats.time_s - 15) > 6], r_s[abs(r_s - 15) > 6], atol=0.004)
    assert np.nanmax(beats.rr_ms) < 1100


@every_detector
def test_a_long_flat_lead_in_is_passed_over(detect):
    x, truth = heart()
    beats = beats_in(np.r_[np.zeros(int(45 * RATE_HZ)), x + 2], detect=detect)
    assert_allclose(beats.time_s, truth["r_s"] + 45, atol=0.004)


def test_a_short_ecg_is_found_beside_long_loud_noise():
    x, truth = heart(duration_s=12)
    beats = beats_in(np.r_[x, coloured(1, [1, 15])])
    assert beats.time_s[-1] < 12
    assert_allclose(beats.time_s[:10], truth["r_s"][:10], atol=0.004)


def test_leads_may_differ_in_rate_start_and_length():
    simulation = sy.simulate(3, ecg=3, pcg=0, rate_hz={"II": 999.99, "I": 250, "V5": 360})
    first, second, third = simulation.recording.ecg
    leads = [first.between(0, 12), second.between(7.31, 22), third.between(18.2, 30)]
    beats = beats_in(*(attrs.evolve(lead, start_s=lead.start_s + 100) for lead in leads))
    assert_allclose(beats.q_s - 100, simulation.truth["q_s"], atol=0.008)
    assert beats.warnings == ()


@pytest.mark.parametrize(
    ("bad", "code"),
    [
        (np.zeros(len(TIMES_S)), "ecg_flat"),
        (100 * white(), "ecg_only_noise"),
        (heart(5, heart_rate_bpm=50, snr_db=10)[0], "ecg_lead_disagrees"),
        (sy.Signal(heart(rate_hz=60)[0], 60), "ecg_rate_too_low"),
    ],
)
def test_a_bad_lead_is_named_and_does_no_harm(bad, code):
    x, _ = heart()
    beats = beats_in(bad, x)
    assert [warning.code for warning in beats.warnings] == [code]
    assert_array_equal(beats.q_s, beats_in(x).q_s)


def test_a_clean_lead_covers_for_noise_and_knocks_in_another():
    simulation = sy.simulate(1, ecg=2, pcg=0)
    first, second = (lead.samples for lead in simulation.recording.ecg)
    knock = 10 * np.exp(-(((TIMES_S - simulation.truth["r_s"][3] - 0.5) / 0.01) ** 2))
    noise = coloured(0, [1, 15]) * (abs(TIMES_S - 15) < 5)
    assert_all_timed(beats_in(first + noise + knock, second), simulation.truth)


def test_a_slow_lead_gives_beats_but_no_onset():
    x, truth = heart(rate_hz=50)
    beats = beats_in(sy.Signal(x, 50))
    assert_allclose(beats.time_s, truth["r_s"], atol=0.01)
    assert np.isnan(beats.q_s).all()
    assert set(beats.reason) == {Reason.NO_QRS_ONSET}


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_ventricular_beats_and_those_after_them_are_barred(share):
    x, truth = heart(ectopic_share=share)
    is_ectopic = truth["ectopic"].to_numpy()
    is_after = np.r_[False, is_ectopic[:-1]]
    assert is_ectopic.any()
    expected = np.select([is_ectopic, is_after], [Reason.ECTOPIC, Reason.AFTER_ECTOPIC])
    assert_array_equal(beats_in(x).reason, expected)


def test_an_early_beat_of_the_usual_shape_is_barred():
    x, truth = heart(heart_rate_bpm=55, wander=0)
    cut = int((truth["r_s"][9] + 0.45) * RATE_HZ)
    reason = beats_in(np.delete(x, np.s_[cut : cut + 170])).reason
    assert list(reason[10:12]) == [Reason.ECTOPIC, Reason.AFTER_ECTOPIC]
    assert np.count_nonzero(reason) == 2


def test_a_beat_drowned_in_noise_is_barred_as_noisy():
    x, truth = heart()
    burst = np.exp(-(((TIMES_S - truth["r_s"][12]) / 0.7) ** 4))
    beats = beats_in(x + 0.2 * burst * coloured(1, [4, 25]))
    assert Reason.NOISY_ECG in beats.reason[11:14]
    assert beats.quality[12] < 0.8 < beats.quality[5]


@pytest.mark.parametrize("spike_mv", [0.5, 5.0, -20.0])
def test_paced_beats_are_barred(spike_mv):
    x, truth = heart(ecg_shape="wide_qrs", rate_hz=2000)
    for sample in range(2):
        x[(2000 * truth["q_s"].to_numpy()).astype(int) - 10 + sample] += spike_mv
    assert set(beats_in(sy.Signal(x, 2000)).reason) == {Reason.PACED}


@pytest.mark.parametrize(("shape", "low", "high"), [("normal", 70, 105), ("wide_qrs", 120, 170)])
def test_the_qrs_duration_tells_wide_from_normal(shape, low, high):
    beats = beats_in(heart(2, ecg_shape=shape)[0])
    assert low < np.median(beats.qrs_ms) < high
    assert not beats.reason.any()


def test_sound_that_leaks_into_the_lead_does_not_widen_the_qrs():
    x, truth = heart()
    since_s = TIMES_S[:, None] - truth["r_s"].to_numpy() - 0.08
    ringing = np.sin(2 * np.pi * 28 * since_s) * np.exp(-((since_s / 0.05) ** 2))
    beats = beats_in(x + 0.25 * ringing.sum(axis=1))
    assert not (beats.qrs_ms >= 120).any()
    assert_all_timed(beats, truth)


def test_the_q_peak_lies_in_the_q_wave_or_else_at_the_onset():
    x, truth = heart(wander=0, snr_db=60)
    by_onset, by_peak = beats_in(x), beats_in(x, detect=q_peak_beats_from_ecg)
    spans = (truth.select("q_s", "r_s").to_numpy() * RATE_HZ).astype(int)
    troughs_s = [(start + x[start:stop].argmin()) / RATE_HZ for start, stop in spans]
    assert_array_equal(by_peak.time_s, by_onset.time_s)
    assert_allclose(by_peak.q_s, troughs_s, atol=0.003)
    assert_allclose(beats_in(x, detect=pan_tompkins_beats).q_s, troughs_s, atol=0.006)

    x, _ = heart(ecg_shape="no_q", wander=0, snr_db=np.inf)
    assert_allclose(beats_in(x, detect=q_peak_beats_from_ecg).q_s, beats_in(x).q_s, atol=0.008)


@every_detector
@pytest.mark.parametrize(
    ("leads", "code"),
    [
        ([], "no_ecg"),
        ([np.zeros(0)], "ecg_flat"),
        ([np.full(5000, 2.5)], "ecg_flat"),
        ([np.full(5000, np.nan)], "ecg_flat"),
        ([np.zeros(15_000), white()], "ecg_only_noise"),
        ([np.sin(2 * np.pi * 50 * TIMES_S) + 0.01 * white()], "ecg_only_hum"),
        ([np.sin(2 * np.pi * 60 * TIMES_S)], "ecg_only_hum"),
        ([sy.simulate(0).recording.pcg[0]], "not_an_ecg"),
        ([(TIMES_S % 2 < 1) + 0.01 * white()], "not_an_ecg"),
        ([np.sin(2 * np.pi * 4 * TIMES_S)], "not_an_ecg"),
        ([heart(duration_s=6, heart_rate_bpm=30)[0]], "ecg_too_few_beats"),
        ([white(), sy.Signal(white(), RATE_HZ, start_s=1e9)], "ecg_leads_apart"),
    ],
)
def test_what_holds_no_beats_is_refused_by_its_cause(detect, leads, code):
    assert attempt(*leads, detect=detect).failure().code == code


@pytest.mark.parametrize("size", [2500, 15_000])
def test_no_kind_of_noise_gives_beats(size):
    for seed in range(20):
        bands = (coloured(seed, band, size) for band in ([1, 5], [5, 15], [0.5, 40], [20, 150]))
        last_bit = np.round(0.15 * white(seed, size))
        for x in (white(seed, size), white(seed, size).cumsum(), last_bit, *bands):
            assert attempt(x).value_or(None) is None


def test_pan_tompkins_is_refused_when_it_follows_the_t_waves():
    x, _ = heart(heart_rate_bpm=150, ecg_shape="tall_t")
    assert attempt(x, detect=pan_tompkins_beats).failure().code == "pan_tompkins_lost"


def test_a_stated_mains_frequency_is_the_only_one_removed():
    hum = np.sin(2 * np.pi * 50 * TIMES_S)
    assert attempt(hum, mains_hz=50).failure().code == "ecg_only_hum"
    assert attempt(hum, mains_hz=60).failure().code != "ecg_only_hum"


def test_a_conditioned_lead_keeps_its_clock_units_and_polarity():
    x, _ = heart(wander=0)
    spoilt = -1000 * (x + 4 + 0.3 * np.sin(2 * np.pi * 50 * TIMES_S))
    lead = conditioned_lead(sy.Signal(spoilt, RATE_HZ, "II", start_s=7.0))
    assert (lead.name, lead.start_s, lead.rate_hz) == ("II", 7.0, RATE_HZ)
    assert_allclose(lead.samples[1000:-1000], -1000 * (x - x.mean())[1000:-1000], atol=50)


@every_detector
@given(hostile(max_size=2000))
def test_hostile_samples_within_an_ecg_leave_the_rest_readable(detect, junk):
    x, _ = heart(duration_s=20)
    result = attempt(np.r_[x[:5000], junk, x[5000:]], detect=detect)
    if detect is pan_tompkins_beats and result.value_or(None) is None:
        # A huge artefact rings through the paper's filters and lifts its thresholds.
        assert result.failure().code == "pan_tompkins_lost"
        return
    beats = result.unwrap()
    assert np.count_nonzero(beats.reason == 0) >= 10
    assert ((beats.quality >= 0) & (beats.quality <= 1)).all()
