import numpy as np
import pytest

import systolia as sy
from systolia.stages.rhythm import judge_rhythm


def judge(rr_ms, source="ecg", systole_s=np.nan, **columns):
    time_s = np.cumsum([0, *rr_ms]) / 1000
    beats = sy.Beats(recording=sy.Recording(), source=source, time_s=time_s, **columns)
    nothing = np.empty((beats.count, 0))
    scores = sy.ChannelScores(
        envelopes=sy.Envelopes(beats=beats, channels=()),
        contrast=nothing,
        quality=nothing,
        chosen=np.full(beats.count, -1),
    )
    sounds = {"s1_s": time_s, "s2_s": time_s + systole_s}
    return judge_rhythm(
        sy.Intervals(channel_scores=scores, quality=beats.quality, reason=beats.reason, **sounds)
    )


def sinus(count=35, mean_ms=800, seed=0):
    return np.random.default_rng(seed).normal(mean_ms, mean_ms / 60, count)


def fibrillation(count=40, seed=0):
    return 300 + np.random.default_rng(seed).gamma(5, 80, count)


def marked(count, beats, reason):
    return np.where(np.isin(np.arange(count), beats), reason, 0)


def test_the_figures_of_a_case_worked_by_hand():
    rhythm = judge([790, 810] * 6)
    assert (rhythm.finding, rhythm.reason, rhythm.phases) == ("regular", None, None)
    assert rhythm.heart_rate_bpm == pytest.approx(75)
    assert rhythm.sdnn_ms == pytest.approx(10 * np.sqrt(12 / 11))
    assert rhythm.rmssd_ms == pytest.approx(20)


@pytest.mark.parametrize(
    ("rate_bpm", "flags"), [(45, (True, False)), (60, (False, False)), (130, (False, True))]
)
def test_slow_and_fast(rate_bpm, flags):
    rhythm = judge([60_000 / rate_bpm] * 20)
    assert (rhythm.slow, rhythm.fast) == flags


@pytest.mark.parametrize(
    "fault", [[1600], [2400], [9000], [300, 500], [400, 400], [1600, 800, 1600], [1600, 1600]]
)
@pytest.mark.parametrize("at", [0, 15, 35])
def test_missed_and_extra_beats_change_nothing(fault, at):
    clean, faulty = judge(sinus()), judge(np.insert(sinus(), at, fault))
    assert faulty.finding == "regular"
    assert faulty.heart_rate_bpm == pytest.approx(clean.heart_rate_bpm, rel=0.003)
    assert faulty.sdnn_ms == pytest.approx(clean.sdnn_ms, rel=0.05)
    assert faulty.rmssd_ms == pytest.approx(clean.rmssd_ms, rel=0.1)


@pytest.mark.parametrize("beats_a_breath", [3.7, 4.5, 6, 10])
def test_deep_breathing_is_regular(beats_a_breath):
    swing = 1 + 0.15 * np.sin(2 * np.pi * np.arange(30) / beats_a_breath)
    assert judge(sinus(30, 1000) * swing).finding == "regular"


@pytest.mark.parametrize("seed", range(10))
def test_fibrillation_is_irregular_at_its_true_rate(seed):
    rr_ms = fibrillation(seed=seed)
    rhythm = judge(rr_ms)
    assert (rhythm.finding, rhythm.reason) == ("irregular", "uneven_intervals")
    assert rhythm.heart_rate_bpm == pytest.approx(60_000 / rr_ms.mean(), rel=0.02)


@pytest.mark.parametrize("pattern", [[500, 1000], [800, 500, 1100]])
def test_bigeminy_and_trigeminy_are_irregular(pattern):
    rhythm = judge(pattern * 12)
    assert rhythm.finding == "irregular"
    assert rhythm.heart_rate_bpm == pytest.approx(60_000 / np.mean(pattern))


def test_one_ectopic_beat_is_left_out_of_the_variability():
    rhythm = judge(
        [800] * 15 + [550, 1050] + [800] * 15, reason=marked(33, [16], sy.Reason.ECTOPIC)
    )
    assert rhythm.finding == "regular"
    assert (rhythm.sdnn_ms, rhythm.rmssd_ms) == pytest.approx((0, 0), abs=1e-6)


def test_frequent_ectopic_beats_are_irregular():
    reason = marked(41, range(7, 41, 8), sy.Reason.ECTOPIC)
    rhythm = judge(([800] * 6 + [550, 1050]) * 5, reason=reason)
    assert (rhythm.finding, rhythm.reason) == ("irregular", "ectopic_beats")


def test_doubtful_beats_give_no_finding():
    noisy = judge(fibrillation(), reason=np.full(41, sy.Reason.NOISY_ECG))
    faint = judge(fibrillation(), source="pcg", quality=np.full(41, 0.5))
    assert {(r.finding, r.reason) for r in (noisy, faint)} == {("indeterminate", "unclear_beats")}


@pytest.mark.parametrize("count", range(7))
def test_few_beats_give_a_rate_but_no_finding(count):
    rhythm = judge([800] * count)
    assert (rhythm.finding, rhythm.reason) == ("indeterminate", "too_few_beats")
    assert rhythm.heart_rate_bpm == (pytest.approx(75) if count else None)


def test_a_day_is_regular_despite_its_drift_unless_it_holds_an_episode():
    day = sinus(100_000) * (1 + 0.3 * np.sin(np.arange(100_000) / 5000))
    assert judge(day).finding == "regular"
    day[5000:5500] = fibrillation(500)
    rhythm = judge(day)
    assert (rhythm.finding, rhythm.reason) == ("irregular", "uneven_episodes")
    assert rhythm.irregular_share == pytest.approx(0.005, abs=0.001)


def test_systole_and_diastole():
    phases = judge([900, 1100] * 5, systole_s=np.resize([0.29, 0.31], 11)).phases
    assert phases.cycles == 10
    assert (phases.systole_ms, phases.diastole_ms) == pytest.approx((300, 700))
    assert phases.systole_variance_ms2 == pytest.approx(100 * 10 / 9)
    assert phases.diastole_variance_ms2 == pytest.approx(8100 * 10 / 9)
    assert phases.correlation == pytest.approx(1)
    assert (phases.cycle_rate_bpm, phases.window_rate_bpm) == pytest.approx((60, 60))
    assert judge([900, 1100] * 5, systole_s=0.3).phases.correlation is None
