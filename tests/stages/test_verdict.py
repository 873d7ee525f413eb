import numpy as np
import pytest
from scipy.signal import lfilter

import systolia as sy
from systolia.stages.verdict import median_estimate


def verdict_of(ratio, *, count=30, scatter=0.002, rate_bpm=60, qrs_ms=90, subject=None, **settings):
    """The verdict on beats with an LVET of 300 ms."""
    q_s = np.arange(count) * 60 / rate_bpm
    ao_s = q_s + 0.3 * (ratio + scatter * (-1) ** np.arange(count))
    beats = sy.Beats(
        recording=sy.Recording(subject=subject),
        config=sy.Config(**settings),
        source="ecg",
        time_s=q_s + 0.04,
        q_s=q_s,
        qrs_ms=np.full(count, qrs_ms),
    )
    channel = sy.Envelope(kind="pcg", waveform=sy.Signal([], 1000), curves=())
    ones, zeros = np.ones((count, 1)), np.zeros(count)
    envelopes = sy.Envelopes(beats=beats, channels=(channel,))
    scores = sy.ChannelScores(envelopes=envelopes, contrast=ones, quality=ones, chosen=zeros)
    timed = sy.Intervals(
        channel_scores=scores, ao_s=ao_s, ac_s=ao_s + 0.3, quality=zeros, reason=zeros
    )
    return sy.reach_verdict(timed).unwrap()


@pytest.mark.parametrize(("ratio", "finding"), [(0.25, "below"), (0.35, "within"), (0.5, "above")])
def test_a_clear_ratio_is_placed_against_the_band(ratio, finding):
    verdict = verdict_of(ratio)
    assert (verdict.finding, verdict.reason) == (finding, None)
    assert verdict.pep_lvet.median == pytest.approx(ratio)
    assert verdict.within_band_share == (finding == "within")
    assert f"{finding} the reference band" in verdict.describe()


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"count": 9}, "too_few_beats"),
        ({"min_beats": 31}, "too_few_beats"),
        ({"scatter": 0.06}, "straddles_limit"),
        ({"rate_bpm": 110}, "fast_heart_rate"),
        ({"qrs_ms": 140}, "wide_qrs"),
        ({"subject": sy.Subject(age_years=9)}, "child"),
        ({"subject": sy.Subject(posture="standing")}, "upright_posture"),
    ],
)
def test_the_finding_is_withheld_with_its_reason_and_the_numbers_stay(options, code):
    verdict = verdict_of(0.35, **options)
    assert (verdict.finding, verdict.reason.code) == ("indeterminate", code)
    assert verdict.lvet_ms.median == pytest.approx(300)


def test_five_beats_give_no_median():
    assert verdict_of(0.35, count=5).pep_ms is None


def test_another_band_gives_another_finding():
    assert verdict_of(0.42, band=(0.25, 0.43)).finding == "within"


def test_weisslers_indices_need_the_sex():
    assert verdict_of(0.35).weissler is None
    for sex, expected in (("male", (129, 402, 531)), ("female", (129, 396, 525))):
        index = verdict_of(0.35, subject=sy.Subject(sex=sex)).weissler
        assert (index.pep_ms, index.lvet_ms, index.qs2_ms) == pytest.approx(expected)


@pytest.mark.parametrize("likeness", [0.0, 0.6])
@pytest.mark.parametrize("count", [12, 40, 400])
def test_the_confidence_interval_covers_the_true_median(likeness, count):
    series = lfilter([1], [1, -likeness], np.random.default_rng(0).normal(size=(600, count + 20)))
    covered = [e.low <= 0 <= e.high for e in map(median_estimate, series[:, 20:])]
    assert (0.85 if likeness and count < 20 else 0.92) <= np.mean(covered) < 1
