"""What is particular to the Paiva and Shokouhmand methods; test_contract.py has the rest."""

import math

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal as sps

import systolia as sy
from systolia.methods.paiva import timing

CLEAN = sy.simulate(0)
both_methods = pytest.mark.parametrize("method", [sy.Paiva(), sy.Shokouhmand()], ids=["P", "S"])


def analysed(recording, method):
    return sy.analyze(recording, sy.Config(method)).unwrap()


def with_sounds(*samples):
    return attrs.evolve(CLEAN.recording, pcg=[sy.Signal(x, 2000.0) for x in samples])


def bursts(*parts, beats=CLEAN.truth):
    """A sound of tone bursts, each (seconds after R, height), whose envelopes peak at that time."""
    age_s = np.arange(60_000) / 2000.0 - beats["r_s"].to_numpy()[:, None]
    return sum(
        height * np.exp(-0.5 * ((age_s - at_s) / 0.007) ** 2) * np.cos(800 * (age_s - at_s))
        for at_s, height in parts
    ).sum(axis=0)


@both_methods
def test_without_an_ecg_the_problem_says_so(method):
    problem = sy.analyze(attrs.evolve(CLEAN.recording, ecg=[]), sy.Config(method)).failure()
    assert problem.code == "needs_ecg"
    assert method.name in problem.message.lower()


@both_methods
@pytest.mark.parametrize(
    ("options", "code"),
    [({"pcg": 0, "scg": 1}, "needs_sound"), ({"pcg": 1, "rate_hz": 100}, "channel_too_slow")],
)
def test_an_unused_sensor_is_explained(method, options, code):
    analysis = analysed(sy.simulate(duration_s=10, **options).recording, method)
    assert code in [warning.code for warning in analysis.verdict.warnings]
    assert set(analysis.to_polars()["reason"]) == {"no_chest_sensor"}


@both_methods
@pytest.mark.parametrize("band_hz", [(20, 40), (20, 150), (100, 900)], ids=str)
def test_noise_of_any_colour_is_not_timed(method, band_hz):
    sections = sps.butter(2, band_hz, "bandpass", fs=2000, output="sos")
    for noise in sps.sosfilt(sections, np.random.default_rng(0).normal(size=(4, 60_000))):
        assert analysed(with_sounds(noise), method).verdict.beats_measured == 0


@both_methods
def test_a_missing_s2_is_not_made_up(method):
    noise = np.random.default_rng(0).normal(0, 0.01, 60_000)
    table = analysed(with_sounds(bursts((0.05, 1.0)) + noise), method).to_polars()
    assert set(table["reason"]) == {"no_s2"}
    assert_allclose(table["s1_s"] - table["r_s"], 0.037, atol=0.006)


@both_methods
def test_a_click_soon_after_s1_is_not_taken_for_s2(method):
    noise = np.random.default_rng(0).normal(0, 0.01, 60_000)
    recording = with_sounds(bursts((0.05, 1.0), (0.16, 0.6)) + noise)
    assert set(analysed(recording, method).to_polars()["reason"]) == {"no_s2"}


@both_methods
@pytest.mark.parametrize(
    ("samples", "reasons"),
    [([], {"NO_CHEST_SENSOR"}), ([1.7e308, -1.7e308] * 30_000, {"SIGNAL_GAP", "NO_S1"})],
    ids=["empty", "huge"],
)
def test_the_stages_give_null_beats_for_sound_that_cannot_be_read(method, samples, reasons):
    beats = sy.find_beats(CLEAN.recording, sy.Config(method)).unwrap()
    traced = sy.trace_envelopes(attrs.evolve(beats, recording=with_sounds(samples)))
    intervals = traced.bind(sy.score_channels).bind(sy.time_valves).unwrap()
    assert {sy.Reason(code).name for code in intervals.reason} <= reasons
    codes = [warning.code for warning in sy.reach_verdict(intervals).unwrap().warnings]
    assert ("too_short" in codes) == (not samples)


def test_contrast_follows_equations_1_to_4():
    scores = analysed(CLEAN.recording, sy.Paiva()).channel_scores
    half = sps.windows.hann(200)[:100]
    for column, channel in enumerate(scores.envelopes.channels):
        start = round(scores.beats.q_s[7] * 2000)
        rectified = np.abs(channel.waveform.samples[start : start + 420 + 99])
        contour = np.sort(np.convolve(rectified, half / half.sum(), "valid"))
        assert scores.contrast[7, column] == pytest.approx(
            contour[-84:].mean() - contour[:84].mean()
        )


def test_the_selection_modes_on_three_channels():
    sound = CLEAN.recording.pcg[0]
    swells = np.where(sound.times_s < CLEAN.truth["q_s"][10] - 0.1, 2.0, 0.5)
    recording = with_sounds(0.1 * sound.samples, swells * sound.samples, sound.samples)
    each = analysed(recording, sy.Paiva(selection="beat_by_beat"))
    complete = analysed(recording, sy.Paiva(selection="complete"))
    assert each.channel_scores.chosen.tolist() == [1] * 10 + [2] * (CLEAN.truth.height - 10)
    assert set(complete.channel_scores.chosen) == {2}
    assert_allclose(each.intervals.pep_ms, complete.intervals.pep_ms, atol=0.5)


def test_only_paiva_prefers_the_louder_but_noisier_channel():
    sound = CLEAN.recording.pcg[0].samples
    recording = with_sounds(sound, 5 * sound + np.random.default_rng(0).normal(0, 0.3, len(sound)))
    assert set(analysed(recording, sy.Paiva()).channel_scores.chosen) == {1}
    for method in (sy.Shokouhmand(), sy.Paiva(contrast="log_ratio")):
        assert set(analysed(recording, method).channel_scores.chosen) == {0}


def test_the_log_ratio_follows_a_full_sort_and_knows_silence_and_gaps():
    sound = CLEAN.recording.pcg[0].samples
    recording = with_sounds(
        sound, 1e6 * sound, sound * (np.arange(60_000) < 50_000), sound[:30_000]
    )
    scores = analysed(recording, sy.Paiva(contrast="log_ratio")).channel_scores
    start = round(scores.beats.q_s[-3] * 2000)
    contour = np.sort(scores.envelopes.channels[0].curve("contour").samples[start : start + 420])
    expected = np.log(contour[-84:].mean() / contour[:84].mean())
    assert_allclose(scores.contrast[-3], [expected, expected, 0, np.nan], rtol=1e-5)


def test_the_modes_find_closure_opening_and_the_onset_of_s2():
    recording = with_sounds(bursts((0.02, 1.0), (0.06, 0.7), (0.35, 0.6)))
    method = sy.Paiva(estimate="mode", narrowest_sd_ms=10)
    intervals, r_s = analysed(recording, method).intervals, CLEAN.truth["r_s"].to_numpy()
    assert_allclose(intervals.mc_s - r_s, 0.02, atol=0.001)
    assert_allclose(intervals.ao_s - r_s, 0.06, atol=0.001)
    assert_allclose(intervals.ac_s - r_s, 0.337, atol=0.003)


def test_the_mean_does_not_leap_when_another_lobe_of_s1_is_a_little_louder():
    sounds = [with_sounds(bursts((0.02, 1), (0.06, lobe), (0.35, 0.6))) for lobe in (0.95, 1.05)]
    leaps_ms = {}
    for how in ("mean", "mode"):
        method = sy.Paiva(estimate=how, passes=1, prior_sd_ms=200)  # the beat before barely counts
        first, second = (analysed(one, method).intervals for one in sounds)
        leaps_ms[how] = 1000 * np.median(second.mc_s - first.mc_s)
    assert leaps_ms["mean"] < 10
    assert leaps_ms["mode"] == pytest.approx(40, abs=1)


def test_equation_6_as_printed_adds_the_delay_to_the_closure():
    method = sy.Paiva(amplitude_in_pep=False, passes=1, opening_delay_ms=45, estimate="mode")
    intervals = analysed(with_sounds(bursts((0.02, 1.0), (0.35, 0.6))), method).intervals
    assert_allclose(intervals.ao_s - intervals.mc_s, 0.045, atol=0.001)
    assert_allclose(intervals.pep_sd_ms, 30 / math.sqrt(2), rtol=0.07)


def test_the_second_pass_fits_the_subject_and_narrows_the_posterior():
    av_ms = 50 + np.random.default_rng(0).normal(0, 1, 400)
    method = sy.Paiva(narrowest_sd_ms=10)
    fitted = timing._fitted(av_ms, av_ms + np.random.default_rng(1).normal(42, 15, 400), method)
    assert (fitted.delay_ms, fitted.delay_sd_ms) == pytest.approx((42, 15), abs=2)
    assert fitted.av_step_sd_ms == 10
    one, two = (analysed(CLEAN.recording, sy.Paiva(passes=n)).intervals for n in (1, 2))
    assert (two.pep_sd_ms < one.pep_sd_ms).all()


def test_shokouhmand_times_the_envelope_peaks_and_places_the_ratio():
    for s1_s, finding in ((0.04, "below"), (0.075, "within"), (0.12, "above")):
        recording = with_sounds(bursts((s1_s, 1.0), (s1_s + 0.29, 0.6)))
        analysis = analysed(recording, sy.Shokouhmand())
        assert_allclose(analysis.intervals.ao_s - CLEAN.truth["r_s"].to_numpy(), s1_s, atol=0.001)
        assert_allclose(analysis.intervals.lvet_ms, 290, atol=1)
        assert set(analysis.to_polars()["finding"]) == {finding} == {analysis.verdict.finding}


def test_an_s2_under_the_threshold_is_missed_until_that_is_lowered():
    recording = with_sounds(bursts((0.05, 1.0), (0.35, 0.12)))
    for method in (sy.Shokouhmand(repairs=False), sy.Shokouhmand(threshold=0.8)):
        assert set(analysed(recording, method).to_polars()["reason"]) == {"no_s2"}
    for method in (sy.Shokouhmand(repairs=False, threshold=0.05), sy.Shokouhmand()):
        assert_allclose(analysed(recording, method).intervals.lvet_ms, 300, atol=1)


@pytest.mark.parametrize(
    ("s1_s", "finding", "label"), [(0.075, "within", "normal"), (0.12, "above", "abnormal")]
)
def test_a_seated_subject_is_classified_as_in_the_paper(s1_s, finding, label):
    recording = with_sounds(bursts((s1_s, 1.0), (s1_s + 0.29, 0.6)))
    seated, standing = (
        attrs.evolve(recording, subject=sy.Subject(posture=how)) for how in ("seated", "standing")
    )
    analysis = analysed(seated, sy.Shokouhmand())
    assert analysis.summary().select("finding", "classification").row(0) == (finding, label)
    assert getattr(analysis.verdict.classification, f"{label}_beats") == CLEAN.truth.height
    assert f"Classification  {label}" in repr(analysis)
    assert analysed(standing, sy.Shokouhmand()).verdict.reason.code == "upright_posture"
    other = analysed(seated, sy.Paiva()).verdict
    assert (other.reason.code, other.classification) == ("upright_posture", None)
    assert analysed(seated.between(0, 7), sy.Shokouhmand()).verdict.classification is None


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("first", "r_ms"), [(0.2, 28), (0.7, 0), (1.4, 0)])
def test_q_comes_before_both_main_waves_of_a_biphasic_qrs(first, r_ms, sign):
    crests_s = CLEAN.truth["r_s"].to_numpy()
    age_s = np.arange(15_000)[:, None] / 500.0 - crests_s
    waves = ((0.0, first, 0.008), (0.028, -1.0, 0.008), (0.26, 0.2, 0.045))
    lead = sum(size * np.exp(-0.5 * ((age_s - at) / sd) ** 2) for at, size, sd in waves).sum(axis=1)
    lead += np.random.default_rng(0).normal(0, 0.002, len(lead))
    recording = sy.Recording(ecg=[sy.Signal(sign * lead, 500.0)])
    beats = sy.find_beats(recording, sy.Config(sy.Shokouhmand())).unwrap()
    assert_allclose(1000 * (beats.r_s - crests_s), r_ms, atol=3)
    assert (beats.q_s < beats.r_s - 0.015).all()


def test_the_repairs_change_nothing_where_the_paper_works():
    repaired, plain = (analysed(CLEAN.recording, sy.Shokouhmand(repairs=r)) for r in (True, False))
    assert_array_equal(repaired.intervals.lvet_ms, plain.intervals.lvet_ms)
    assert plain.verdict.beats_measured == CLEAN.truth.height


@pytest.mark.parametrize("fault", ["knock", "short diastole", "extra peak"])
def test_the_repairs_save_what_the_paper_loses(fault):
    if fault == "knock":
        recording = with_sounds(
            CLEAN.recording.pcg[0].samples + bursts((0.6, 40), beats=CLEAN.truth[9])
        )
    elif fault == "extra peak":
        recording = with_sounds(bursts((0.05, 1.0), (0.17, 0.4), (0.35, 0.6)))
    else:
        recording = sy.simulate(heart_rate_bpm=150, lvet_ms=210).recording
    repaired, plain = (analysed(recording, sy.Shokouhmand(repairs=r)) for r in (True, False))
    assert plain.verdict.beats_measured == 0
    assert repaired.verdict.beats_measured >= 0.9 * repaired.verdict.beats_found


@pytest.mark.parametrize(
    ("settings", "wrong"),
    [
        (sy.Paiva, {"selection": "best"}),
        (sy.Paiva, {"prior_sd_ms": 0}),
        (sy.Paiva, {"passes": 3}),
        (sy.Shokouhmand, {"threshold": 20}),
        (sy.Shokouhmand, {"spacing_ms": 0.1}),
    ],
)
def test_a_wrong_setting_raises(settings, wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        settings(**wrong)


@pytest.mark.parametrize(("method", "least"), [(sy.Paiva(), 0.85), (sy.Shokouhmand(), 0.7)])
def test_real_recordings_give_intervals_of_a_human_heart(data_dir, method, least):
    paths = sorted((data_dir / "cinc-ecg-pcg").glob("*.hea"))[::8]
    results = (sy.analyze(sy.read(path).unwrap(), sy.Config(method)) for path in paths)
    verdicts = [result.map(lambda analysis: analysis.verdict).value_or(None) for result in results]
    measured = [verdict for verdict in verdicts if verdict and verdict.beats_measured >= 10]
    assert len(measured) >= least * len(paths)
    assert 330 < np.median([attrs.astuple(verdict.qs2_ms)[0] for verdict in measured]) < 420
