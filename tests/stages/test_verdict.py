import attrs
import numpy as np
import pytest
from scipy.signal import lfilter

import systolia as sy
from systolia.stages.verdict import median_estimate


def verdict_of(
    ratio,
    *,
    count=30,
    scatter=0.002,
    rate_bpm=60,
    qrs_ms=90,
    subject=None,
    sd_ms=np.nan,
    **settings,
):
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
        channel_scores=scores,
        pep_sd_ms=zeros + sd_ms,
        lvet_sd_ms=zeros + sd_ms,
        ao_s=ao_s,
        ac_s=ao_s + 0.3,
        quality=zeros,
        reason=zeros,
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
        ({"sd_ms": 18}, "straddles_limit"),
        ({"sd_ms": 21}, "uncertain_timing"),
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


@pytest.mark.parametrize("correlation", [0.0, 0.6, 0.8])
@pytest.mark.parametrize("count", [10, 40, 400])
def test_the_confidence_interval_covers_the_true_median(correlation, count):
    noise = np.random.default_rng(0).normal(size=(3000, count + 40))
    estimates = list(map(median_estimate, lfilter([1], [1, -correlation], noise)[:, 40:]))
    assert 0.93 <= np.mean([e.low <= 0 <= e.high for e in estimates]) < 1


@pytest.mark.parametrize(
    ("ratio", "finding"),
    [
        (0.22, "below"),
        (0.27, "indeterminate"),
        (0.35, "within"),
        (0.43, "indeterminate"),
        (0.5, "above"),
    ],
)
def test_the_finding_allows_for_the_error_that_all_beats_share(ratio, finding):
    verdict = verdict_of(ratio, sd_ms=11)
    assert verdict.finding == finding
    assert verdict.pep_lvet.high - verdict.pep_lvet.low < 0.01
    assert verdict.total.pep_ms.high - verdict.pep_ms.median == pytest.approx(1.96 * 11, abs=0.2)


@pytest.mark.parametrize("ratio", [0.27, 0.35, 0.43])
def test_the_probabilities_and_the_total_interval_are_those_of_a_wrong_opening(ratio):
    error_ms = np.random.default_rng(0).normal(0, 11, 200_000)
    true = (300 * ratio + error_ms) / (300 - error_ms)
    verdict = verdict_of(ratio, sd_ms=11)
    expected = np.histogram(true, [-np.inf, 0.3, 0.4, np.inf])[0] / len(true)
    assert attrs.astuple(verdict.probabilities) == pytest.approx(expected, abs=0.005)
    total = verdict.total.pep_lvet
    assert (total.low, total.high) == pytest.approx(np.quantile(true, (0.025, 0.975)), abs=0.002)


def test_the_text_leads_with_the_total_interval():
    assert verdict_of(0.5, sd_ms=11).describe() == (
        "PEP/LVET measured 0.50 (95% interval 0.40 to 0.62), above the reference band of "
        "0.30 to 0.40 with a probability of 97%."
    )
    assert "scatter alone" in verdict_of(0.5).describe()


def test_an_earlier_closure_changes_neither_the_finding_nor_the_indices():
    recording = attrs.evolve(sy.simulate(3).recording, subject=sy.Subject(sex="male"))
    usual, earlier = (
        sy.analyze(recording, sy.Config(sy.Ensemble(closure_lead_ms=ms))).unwrap().verdict
        for ms in (0, 12)
    )
    assert usual.lvet_ms.median - earlier.lvet_ms.median == pytest.approx(12)
    assert attrs.astuple(earlier.weissler) == pytest.approx(attrs.astuple(usual.weissler))
    assert attrs.astuple(earlier.probabilities) == pytest.approx(
        attrs.astuple(usual.probabilities), abs=0.01
    )
