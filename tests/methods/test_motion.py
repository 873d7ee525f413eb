"""Timing from chest motion, by the default method and by fiducial points."""

import attrs
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import systolia as sy
from benches.checks import probes

FIDUCIAL = sy.Config(sy.Fiducial())


@pytest.fixture(params=[sy.Config(), FIDUCIAL], ids=["default", "fiducial"])
def config(request):
    return request.param


@pytest.mark.parametrize("axes", [{"scg": 1}, {"gcg": 1}, {"scg": 3, "gcg": 3}], ids=str)
def test_the_points_lie_at_the_valve_events_and_are_steady(config, axes):
    people = [sy.simulate(seed, duration_s=15, pcg=0, **axes) for seed in range(12)]
    tables = [probes.against_truth(p.recording, p.truth, config) for p in people]
    tables = [beats for beats in tables if len(beats) >= 10]
    assert len(tables) >= 11
    for event in ("mc_s", "ao_s", "ac_s"):
        errors_ms = [1000 * (beats[event] - beats[f"{event}_true"]) for beats in tables]
        assert np.mean([abs(error.median()) for error in errors_ms]) < 10
        assert max(error.std() for error in errors_ms) < 2


def test_a_flipped_and_rescaled_sensor_gives_the_same_times(config):
    recording = sy.simulate(1, pcg=0, scg=3).recording
    flipped = [attrs.evolve(axis, samples=9.81 - 1000 * axis.samples) for axis in recording.scg]
    upright = sy.analyze(recording, config).unwrap().intervals
    turned = sy.analyze(attrs.evolve(recording, scg=flipped), config).unwrap().intervals
    assert turned.pep_ms == pytest.approx(upright.pep_ms, abs=1e-3)
    assert turned.lvet_ms == pytest.approx(upright.lvet_ms, abs=1e-3)


def test_one_clear_axis_is_chosen_for_every_beat():
    recording = sy.simulate(2, scg=3, gcg=1, snr_db={"scg": -20}).recording
    assert set(sy.analyze(recording, FIDUCIAL).unwrap().to_polars()["channel"]) == {"gcg_y"}


def test_a_delay_of_the_motion_is_recovered(config):
    people = [sy.simulate(seed, duration_s=15, pcg=0, scg=1).recording for seed in range(4)]
    assert probes.delay_pass_percent(people, config, "scg") == 100


@pytest.mark.parametrize("shape", ["noise", "tone locked to the beats", "one bump"])
def test_a_shape_that_fits_no_pattern_gives_nulls_with_the_reason(config, shape):
    person = sy.simulate(3, pcg=0)
    times_s, q_s = np.arange(15_000) / 500, person.truth["q_s"].to_numpy()
    since_s = times_s - q_s[np.searchsorted(q_s - 0.3, times_s) - 1]
    samples = {
        "noise": np.random.default_rng(0).normal(size=len(times_s)),
        "tone locked to the beats": np.sin(2 * np.pi * 20 * since_s),
        "one bump": np.exp(-0.5 * ((since_s - 0.1) / 0.015) ** 2),
    }[shape] + 0.02 * np.random.default_rng(1).normal(size=len(times_s))
    recording = attrs.evolve(person.recording, scg=[sy.Signal(samples, 500)])
    assert set(sy.analyze(recording, config).unwrap().to_polars()["reason"]) == {
        "no_motion_pattern"
    }


@pytest.mark.parametrize("start_s", [-0.3, 0.3])
def test_motion_out_of_step_with_the_ecg_is_named_and_gives_no_intervals(config, start_s):
    recording = sy.simulate(1, pcg=0, scg=1).recording
    moved = attrs.evolve(recording, scg=[attrs.evolve(recording.scg[0], start_s=start_s)])
    verdict = sy.analyze(moved, config).unwrap().verdict
    assert (verdict.beats_measured, verdict.warnings[0].code) == (0, "unsynchronised")


@pytest.mark.parametrize("lvet_ms", [160, 200, 380, 400])
def test_an_unusual_lvet_is_not_pulled_to_the_usual(config, lvet_ms):
    for seed in range(5):
        person = sy.simulate(seed, duration_s=15, heart_rate_bpm=60, lvet_ms=lvet_ms, pcg=0, scg=1)
        found = sy.analyze(person.recording, config).unwrap().verdict.lvet_ms
        assert found.median == pytest.approx(lvet_ms, abs=15)


def test_the_axes_outvote_one_that_is_misread():
    person = sy.simulate(5, pcg=0, scg=3)
    found = sy.analyze(person.recording, FIDUCIAL).unwrap().verdict.pep_ms
    assert found.median == pytest.approx(person.truth["pep_ms"].median(), abs=10)


def test_motion_that_is_sampled_too_slowly_is_left_out_by_name(config):
    verdict = (
        sy.analyze(sy.simulate(2, pcg=0, scg=1, rate_hz={"scg": 50}).recording, config)
        .unwrap()
        .verdict
    )
    assert (verdict.beats_measured, verdict.warnings[0].code) == (0, "channel_too_slow")


def test_a_turned_sensor_with_no_textbook_axis_is_timed_as_an_upright_one():
    recording = sy.simulate(4, pcg=0, scg=3).recording
    upright = sy.analyze(recording).unwrap().verdict
    for seed in range(5):
        mixed = Rotation.random(random_state=seed).as_matrix() @ [s.samples for s in recording.scg]
        turned = sy.analyze(
            attrs.evolve(recording, scg=[sy.Signal(x, 500) for x in mixed])
        ).unwrap()
        assert turned.verdict.pep_ms.median == pytest.approx(upright.pep_ms.median, abs=8)
        assert turned.verdict.qs2_ms.median == pytest.approx(upright.qs2_ms.median, abs=5)


def test_a_rival_for_closure_widens_its_uncertainty():
    person = sy.simulate(4, pcg=0)
    times_s, q_s = np.arange(15_000) / 500, person.truth["q_s"].to_numpy()
    since_ms = 1000 * (times_s - q_s[np.searchsorted(q_s, times_s) - 1])
    noise = 0.05 * np.random.default_rng(0).normal(size=len(times_s))

    def closure_sd_ms(*closings_ms):
        bursts = sum(
            np.exp(-0.5 * ((since_ms - at_ms) / 10) ** 2) for at_ms in (70, 105, *closings_ms)
        )
        axis = sy.Signal(bursts * np.cos(0.25 * since_ms) + noise, 500)
        (estimate,) = (
            sy.analyze(attrs.evolve(person.recording, scg=[axis])).unwrap().intervals.estimates
        )
        return np.nanmedian(estimate.closure.shared_ms)

    assert closure_sd_ms(340, 420) > 3 * closure_sd_ms(380)


@pytest.mark.parametrize("gain", [0.0, 1.0, 30.0])
def test_beats_in_which_the_motion_is_lost_get_no_value_from_their_neighbours(gain):
    recording = sy.simulate(5, pcg=0, scg=3).recording
    lost = (recording.scg[0].times_s > 10) & (recording.scg[0].times_s < 20)
    noise = gain * np.random.default_rng(0).normal(size=(3, len(lost)))
    axes = [
        sy.Signal(np.where(lost, n, s.samples), 500)
        for s, n in zip(recording.scg, noise, strict=True)
    ]
    analysis = sy.analyze(attrs.evolve(recording, scg=axes)).unwrap()
    times_s, timed = analysis.beats.time_s, analysis.intervals.reason == 0
    assert not timed[(times_s > 10.1) & (times_s < 19.6)].any()
    assert timed[(times_s < 9.3) | (times_s > 20.2)].mean() > 0.9
