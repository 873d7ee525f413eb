import attrs
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from returns.pipeline import is_successful

import systolia as sy
from benches.checks.not_hearts import KINDS, not_a_heart
from systolia import dsp
from systolia.sensors.sound.beats import beats_from_sound
from tests.strategies import hostile


def heart(seed=1, **settings):
    made = sy.simulate(seed, ecg=0, pcg=1, **{"duration_s": 20} | settings)
    return made.recording.pcg[0], made.truth


def listen(*channels):
    return beats_from_sound(sy.Recording(pcg=channels), sy.Config())


def changed(signal, change):
    return sy.Signal(change(signal.samples.copy()), signal.rate_hz, start_s=signal.start_s)


def assert_true_onsets(beats, truth, within_ms=8):
    assert_allclose(beats.s1_s, truth["s1_s"], atol=within_ms / 1000, rtol=0)
    assert_allclose(beats.s2_s, truth["s2_s"], atol=within_ms / 1000, rtol=0)


@pytest.mark.parametrize(
    "settings",
    [
        *({"heart_rate_bpm": rate} for rate in (30, 70, 140, 200, (60, 160))),
        *({"rhythm": "fibrillation", "heart_rate_bpm": rate} for rate in (60, 120)),
        *({"rate_hz": rate} for rate in (500, 44_100)),
        {"rate_hz": 96_000, "duration_s": 5},
        {"ectopic_share": 0.2},
        {"murmur": 2},
        {"snr_db": 3},
    ],
    ids=str,
)
def test_every_onset_is_found(settings):
    sound, truth = heart(**settings)
    beats = listen(sound).unwrap()
    assert_true_onsets(beats, truth)
    assert beats.source == "pcg"
    assert (beats.time_s == beats.s1_s).all()


@pytest.mark.parametrize("noise", [0, 0.01, 0.1])
@pytest.mark.parametrize("rate_bpm", [40, 72, 150])
@pytest.mark.parametrize(("pitch_hz", "width_s"), [(35, 0.025), (50, 0.015), (100, 0.01)])
def test_plain_tone_bursts_are_a_heartbeat(pitch_hz, width_s, rate_bpm, noise):
    middles_s = np.arange(0.5, 9.5, 60 / rate_bpm)
    first = np.arange(10_000)[:, None] / 1000 - middles_s
    second = first - 0.34 * (60 / rate_bpm) ** 0.6
    samples = np.random.default_rng(0).normal(0, noise, 10_000)
    for since_s, size, turns in ((first, 1, pitch_hz), (second, 0.6, 1.5 * pitch_hz)):
        bell = np.exp(-0.5 * (since_s / width_s) ** 2)
        samples += size * (bell * np.sin(2 * np.pi * turns * since_s)).sum(axis=1)
    beats = listen(sy.Signal(samples, 1000)).unwrap()
    assert_allclose(beats.s1_s, middles_s - 1.8 * width_s, atol=0.015, rtol=0)


def test_the_slowest_rate_still_gives_the_beats():
    sound, truth = heart(rate_hz=100)
    assert_true_onsets(listen(sound).unwrap(), truth, within_ms=40)


@pytest.mark.parametrize("gain", [-1, 1e-12, 1e12])
def test_gain_sign_and_offset_change_nothing(gain):
    sound, _ = heart()
    moved = listen(changed(sound, lambda x: (x + 100) * gain)).unwrap()
    assert_allclose(moved.s1_s, listen(sound).unwrap().s1_s, atol=1e-6)


def test_a_delay_finer_than_a_frame_moves_the_onsets():
    sound, _ = heart(rate_hz=2000)
    late = listen(changed(sound, lambda x: np.roll(x, 7))).unwrap()
    assert_allclose(late.s1_s - listen(sound).unwrap().s1_s, 0.0035, atol=0.001)


def test_a_sound_cut_by_the_start_has_no_onset():
    sound, truth = heart()
    rest = sound.between(truth["s1_s"][1] + 0.02, sound.end_s)
    assert_true_onsets(listen(rest).unwrap(), truth[2:])


def test_clipping_does_no_harm():
    sound, truth = heart()
    clipped = changed(sound, lambda x: x.clip(-0.25 * x.max(), 0.25 * x.max()))
    assert_true_onsets(listen(clipped).unwrap(), truth)


def hiss(count, low_hz, high_hz, seed=0):
    white = sy.Signal(np.random.default_rng(seed).normal(size=count), 2000)
    samples = dsp.band_passed(white, low_hz, high_hz).samples
    return samples / samples.std()


def rate_bpm(beats):
    return 60_000 / np.nanmean(beats.rr_ms)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("drive", [5, 30])
def test_an_overdriven_stethoscope_keeps_the_rate(drive, seed):
    sound, truth = heart(seed, rate_hz=2000)
    loud = changed(sound, lambda x: (drive * x / x.max()).clip(-1, 1))
    beats = listen(dsp.band_passed(loud, 150, None)).unwrap()
    assert rate_bpm(beats) == pytest.approx(60 / np.diff(truth["s1_s"]).mean(), rel=0.02)


def murmur_alone(s1_s, duration_s, seed=0):
    since_s = np.arange(duration_s * 2000)[:, None] / 2000 - np.asarray(s1_s)
    diamonds = np.maximum(1 - np.abs(since_s - 0.18) / 0.14, 0).sum(axis=1)
    count = len(diamonds)
    return sy.Signal(diamonds * hiss(count, 50, 300, seed) + 0.05 * hiss(count, 20, 300, 9), 2000)


@pytest.mark.parametrize(("seed", "heart_rate_bpm"), [(0, 60), (1, 75), (2, 90)])
def test_a_murmur_that_buries_both_sounds_gives_the_rate_alone(seed, heart_rate_bpm):
    _, truth = heart(seed, heart_rate_bpm=heart_rate_bpm)
    analysis = sy.analyze(sy.Recording(pcg=[murmur_alone(truth["s1_s"], 20, seed)])).unwrap()
    assert analysis.verdict.rhythm.heart_rate_bpm == pytest.approx(heart_rate_bpm, rel=0.03)
    assert [warning.code for warning in analysis.verdict.warnings].count("rate_only") == 1
    table = analysis.to_polars()
    assert table["s1_s"].count() == table["s2_s"].count() == 0
    assert table["quality"].max() < 0.5


def test_the_same_hiss_from_a_machine_gives_no_rate():
    puffs = murmur_alone(np.arange(0.3, 20, 0.8), 20)
    assert listen(puffs).failure().code == "no_heartbeat_heard"


@pytest.mark.parametrize("kind", KINDS)
def test_a_useless_channel_does_no_harm(kind):
    sound, truth = heart()
    useless = attrs.evolve(not_a_heart(kind, 0, 25), start_s=-2.013)
    assert_true_onsets(listen(useless, sound).unwrap(), truth)


def test_channels_cover_for_each_other():
    sound, truth = heart()
    early, late = sound.between(0, 12), sound.between(8, 20)
    assert_true_onsets(listen(late, early).unwrap(), truth)


@pytest.mark.parametrize("filling", ["gap", *KINDS])
def test_no_beat_or_interval_lies_in_a_stretch_without_a_heart(filling):
    sound, truth = heart(duration_s=30, rate_hz=2000)
    samples = sound.samples.copy()
    other = np.nan if filling == "gap" else not_a_heart(filling, 0, 10).samples
    samples[20_000:40_000] = other * samples.std()
    beats = listen(sy.Signal(samples, 2000)).unwrap()
    assert not ((beats.time_s > 10.5) & (beats.time_s < 19.5)).any()
    assert beats.count >= len(truth) * 2 / 3 - 4
    assert np.nanmax(beats.rr_ms) < 1000


def test_a_missed_beat_leaves_no_interval():
    sound, truth = heart(rate_hz=2000)
    samples, at = sound.samples.copy(), int(truth["s1_s"][10] * 2000)
    samples[at - 100 : at + 1100] = np.resize(samples[at - 500 : at - 200], 1200)
    beats = listen(sy.Signal(samples, 2000)).unwrap()
    assert beats.count == len(truth) - 1
    assert np.flatnonzero(np.isnan(beats.rr_ms)).tolist() == [0, 10]


@pytest.mark.parametrize("duration_s", [5, 30])
@pytest.mark.parametrize("kind", KINDS)
def test_other_sounds_give_no_heartbeat(kind, duration_s):
    for seed in range(3):
        assert listen(not_a_heart(kind, seed, duration_s)).failure().code == "no_heartbeat_heard"


def test_missing_or_slow_sound_is_refused_by_name():
    assert listen().failure().code == "no_heart_sound"
    problem = listen(attrs.evolve(dsp.resampled(heart()[0], 60), name="apex")).failure()
    assert problem.code == "sound_rate_too_low"
    assert "'apex'" in problem.message


@given(hostile(1500), hostile(1500))
def test_hostile_samples_give_no_heartbeat(first, second):
    assert not is_successful(listen(sy.Signal(first, 1000), sy.Signal(second, 2000, start_s=0.3)))


def test_a_real_sound_agrees_with_its_ecg(data_dir):
    recording = sy.read(data_dir / "formats" / "ephnogram.mat").unwrap()
    r_s = sy.find_beats(recording).unwrap().time_s
    s1_s = listen(*recording.pcg).unwrap().s1_s
    delays_ms = 1000 * (s1_s - r_s[np.abs(s1_s[:, None] - r_s).argmin(axis=1)])
    assert abs(len(s1_s) - len(r_s)) <= 1
    assert -10 < np.median(delays_ms) < 80
    assert delays_ms.std() < 8
