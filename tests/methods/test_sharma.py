import numpy as np
import pytest
from numpy.testing import assert_allclose

import systolia as sy
from benches.checks.not_hearts import KINDS, not_a_heart
from benches.checks.papers import uneven_sound
from systolia.methods.sharma import envelope_of, histogram_threshold
from systolia.report import plot_phases, report_html
from systolia.settings.sharma import ENVELOPE_NAMES

MADE = sy.simulate(1, duration_s=20, pcg=1, rate_hz=2000)
SOUND = MADE.recording.pcg[0]


def analyze(*channels, **settings):
    recording = sy.Recording(ecg=MADE.recording.ecg, pcg=channels)
    return sy.analyze(recording, sy.Config(sy.Sharma(**settings)))


def test_the_four_envelopes():
    x = np.array([0, -0.5, 1])
    assert_allclose(envelope_of(x, "absolute"), [0, 0.5, 1])
    assert_allclose(envelope_of(x, "square"), [0, 0.25, 1])
    assert_allclose(envelope_of(x, "shannon_entropy"), [0, np.log(2) / 2, 0])
    assert_allclose(envelope_of(x, "shannon_energy"), [0, np.log(4) / 4, 0])


def test_the_threshold_splits_the_gaps_despite_a_pause():
    assert histogram_threshold(np.array([290.0, 300, 310, 490, 500, 510, 5000])) == pytest.approx(
        400, abs=5
    )
    assert np.isnan(histogram_threshold(np.full(5, 300.0)))


@pytest.mark.parametrize("square_first", [True, False])
@pytest.mark.parametrize("envelope", ENVELOPE_NAMES)
def test_each_envelope_finds_the_peaks_of_both_sounds(envelope, square_first):
    analysis = analyze(SOUND, envelope=envelope, square_first=square_first).unwrap()
    table = analysis.to_polars()
    for column in ("s1_s", "s2_s"):
        assert (table[column] - MADE.truth[column]).is_between(0, 0.08).all()
    curves = analysis.envelopes.channels[0].curves
    assert curves[0].name == envelope
    assert_allclose([(c.samples.mean(), c.samples.std()) for c in curves], [(0, 1)] * 4, atol=1e-9)


def test_it_gives_the_papers_statistics_from_the_sound_even_with_an_ecg():
    analysis = analyze(SOUND).unwrap()
    phases = analysis.verdict.rhythm.phases
    true_bpm = 60 / np.diff(MADE.truth["s1_s"]).mean()
    assert analysis.beats.source == "pcg"
    assert analysis.to_polars()["pep_ms"].is_null().all()
    assert phases.cycle_rate_bpm == pytest.approx(true_bpm, rel=0.005)
    assert phases.window_rate_bpm == pytest.approx(true_bpm, rel=0.05)
    true_systole_ms = 1000 * (MADE.truth["s2_s"] - MADE.truth["s1_s"]).mean()
    assert phases.systole_ms == pytest.approx(true_systole_ms, abs=30)


def test_the_rates_and_histograms_agree_with_the_statistics():
    analysis = analyze(SOUND).unwrap()
    phases, rates = analysis.verdict.rhythm.phases, analysis.rate_by_second()
    beats = analysis.to_polars()
    sounds_s = np.r_[beats["s1_s"], beats["s2_s"]]
    assert len(rates) >= 17
    assert [30 * np.sum(np.floor(sounds_s) == s) for s in rates["start_s"]] == [*rates["rate_bpm"]]
    assert rates["rate_bpm"].var() == pytest.approx(phases.window_rate_variance_bpm2)
    for (name,), bins in analysis.histograms().group_by("quantity"):
        values = (rates if name == "rate_bpm" else beats)[name].drop_nulls().round(6)
        assert bins["count"].sum() == len(values)
        for _, low, high, count in bins.rows():
            assert values.is_between(low, high, closed="left").sum() == count


def test_the_summary_and_the_report_show_the_papers_outputs_and_do_not_blame_the_ecg():
    analysis = analyze(SOUND).unwrap()
    phases, row = analysis.verdict.rhythm.phases, analysis.summary().row(0, named=True)
    assert (row["phase_correlation"], row["arrhythmia"]) == (phases.correlation, None)
    assert row["window_rate_bpm"] == phases.window_rate_bpm
    for text in (repr(analysis), report_html(analysis)):
        assert f"{phases.correlation:+.2f}" in text
        assert f"{phases.cycle_rate_bpm:.1f} bpm by cycles" in text
        assert "reads the sound alone" in text
        assert "no usable" not in text
    assert len(plot_phases(analysis).axes[2].lines[0].get_xdata()) == len(analysis.rate_by_second())


def test_without_sounds_the_rates_and_histograms_are_empty():
    analysis = sy.analyze(sy.Recording(ecg=MADE.recording.ecg)).unwrap()
    assert (analysis.rate_by_second().shape, analysis.histograms().shape) == ((0, 2), (0, 4))


@pytest.mark.parametrize(
    ("sds_ms", "expected"),
    [((80, 10), "systolic"), ((10, 110), "diastolic"), ((75, 75), "overall"), ((5, 15), None)],
)
def test_the_type_of_arrhythmia_is_the_phase_that_varies(sds_ms, expected):
    analysis = sy.analyze(uneven_sound(0, *sds_ms), sy.Config(sy.Sharma())).unwrap()
    assert analysis.verdict.rhythm.arrhythmia == expected


def test_the_clearest_channel_is_used_and_named():
    table = (
        analyze(not_a_heart("babble", 0, 20), not_a_heart("silence", 0, 20), SOUND)
        .unwrap()
        .to_polars()
    )
    assert table["channel"].unique().to_list() == [SOUND.name]
    assert len(table) == len(MADE.truth)


def test_a_knock_and_a_gap_cost_only_their_own_beats():
    samples = SOUND.samples.copy()
    samples[8000:8040] += 30 * samples.max() * np.hanning(40)
    samples[20_000:24_000] = np.nan
    beats = analyze(sy.Signal(samples, 2000)).unwrap().beats
    assert beats.count >= len(MADE.truth) - 5
    assert np.nanmax(beats.rr_ms) < 1100


@pytest.mark.parametrize("kind", KINDS)
def test_other_sounds_give_no_heart_rate(kind):
    assert analyze(not_a_heart(kind, 0, 10)).failure().code == "no_heartbeat_heard"


def test_failures_are_named():
    assert analyze().failure().code == "no_heart_sound"
    assert analyze(SOUND.between(0, 6), loud_share=0.01).failure().code == "no_sound_pairs"
    with pytest.raises(ValueError, match="envelope"):
        sy.Sharma(envelope="hilbert")
