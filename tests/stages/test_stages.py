import attrs
import numpy as np
import pytest

import systolia as sy

PERSON = sy.simulate(2, duration_s=15)


def test_analyze_is_the_stages_in_a_row():
    intervals = (
        sy.find_beats(PERSON.recording)
        .bind(sy.trace_envelopes)
        .bind(sy.score_channels)
        .bind(sy.time_valves)
    )
    analysis = sy.analyze(PERSON.recording).unwrap()
    assert intervals.unwrap() == analysis.intervals
    assert intervals.bind(sy.reach_verdict).unwrap() == analysis.verdict


def test_a_users_own_beats_take_the_first_stages_place():
    truth = PERSON.truth
    beats = sy.Beats(
        recording=PERSON.recording, source="ecg", time_s=truth["r_s"], q_s=truth["q_s"]
    )
    intervals = sy.trace_envelopes(beats).bind(sy.score_channels).bind(sy.time_valves).unwrap()
    assert intervals.pep_ms == pytest.approx(truth["pep_ms"].to_numpy(), abs=15)


@pytest.mark.parametrize(
    ("signals", "code"),
    [
        ([], "no_signals"),
        ([sy.Signal([], 500)], "too_short"),
        ([sy.Signal(np.ones(1000), 500)], "too_short"),
        ([sy.Signal(np.ones(1000), 0.5)], "unusable_rate"),
        ([sy.Signal(np.ones(5000), 500, start_s=s) for s in (0, 1.7e9)], "too_long"),
    ],
)
def test_an_unusable_recording_is_refused_by_name(signals, code):
    assert sy.analyze(sy.Recording(ecg=signals)).failure().code == code


def test_a_method_names_the_sensor_that_it_lacks():
    sound_only = sy.Recording(pcg=PERSON.recording.pcg)
    problem = sy.analyze(sound_only, sy.Config(sy.Fiducial())).failure()
    assert problem.code == "missing_sensor"
    assert "accelerometer" in problem.message


def test_channels_get_distinct_names_and_a_short_one_is_set_aside_with_a_warning():
    sound = PERSON.recording.pcg[0]
    sounds = [attrs.evolve(sound, name=name) for name in ("", "", "pcg_2")]
    sounds.append(sound.between(0, 1))
    analysis = sy.analyze(attrs.evolve(PERSON.recording, pcg=sounds)).unwrap()
    assert analysis.channel_scores.names == ("pcg", "pcg_2", "pcg_2_2")
    assert [warning.code for warning in analysis.verdict.warnings] == ["too_short"]


def test_a_stated_latency_is_taken_out():
    late = [attrs.evolve(sound, start_s=0.025) for sound in PERSON.recording.pcg]
    config = sy.Config(latency=sy.Latency(pcg_ms=25))
    corrected = sy.analyze(attrs.evolve(PERSON.recording, pcg=late), config).unwrap()
    assert corrected.verdict == sy.analyze(PERSON.recording).unwrap().verdict


def test_a_calibration_moves_pep_and_qs2_and_an_impossible_result_is_withheld():
    def calibrated(**offsets):
        config = sy.Config(calibration=sy.Calibration(method="ensemble", **offsets))
        return sy.analyze(PERSON.recording, config).unwrap()

    plain, moved = calibrated().verdict, calibrated(pep_offset_ms=7, qs2_offset_ms=-3).verdict
    assert moved.pep_ms.median - plain.pep_ms.median == pytest.approx(7)
    assert moved.lvet_ms.median - plain.lvet_ms.median == pytest.approx(-10)
    beats = calibrated(pep_offset_ms=-150).to_polars()
    assert set(beats["reason"]) == {"implausible"}
    assert beats["pep_ms"].null_count() == len(beats)


def test_an_ecg_alone_gives_beats_and_says_what_is_missing():
    analysis = sy.analyze(sy.Recording(ecg=PERSON.recording.ecg)).unwrap()
    assert set(analysis.to_polars()["reason"]) == {"no_chest_sensor"}
    assert analysis.verdict.reason.code == "no_chest_sensor"
    assert analysis.verdict.heart_rate_bpm == pytest.approx(70, abs=2)


def test_an_lvet_far_too_short_for_the_rate_is_withheld():
    config = sy.Config(calibration=sy.Calibration(method="ensemble", qs2_offset_ms=-185))
    assert set(sy.analyze(PERSON.recording, config).unwrap().to_polars()["reason"][1:]) == {
        "implausible"
    }


def test_the_sawtooth_of_very_deep_breaths_is_a_regular_rhythm():
    breaths = [
        [1.15, 1.06, 0.97, 0.75, 0.66],
        [1.0, 0.98, 0.86, 0.7, 0.64, 0.61],
        [1.12, 0.94, 0.74, 0.67],
    ]
    time_s = np.cumsum(np.concatenate(breaths * 3))
    beats = sy.Beats(recording=sy.Recording(), source="ecg", time_s=time_s)
    intervals = sy.trace_envelopes(beats).bind(sy.score_channels).bind(sy.time_valves)
    rhythm = intervals.bind(sy.reach_verdict).unwrap().rhythm
    assert rhythm.finding == "regular"
    assert rhythm.heart_rate_bpm == pytest.approx(60 / np.diff(time_s).mean(), rel=0.01)


def test_no_beats_at_all_pass_through_the_stages():
    beats = sy.Beats(recording=sy.simulate(duration_s=6, scg=2).recording, source="ecg", time_s=[])
    intervals = sy.trace_envelopes(beats).bind(sy.score_channels).bind(sy.time_valves)
    assert intervals.bind(sy.reach_verdict).unwrap().reason.code == "too_few_beats"
