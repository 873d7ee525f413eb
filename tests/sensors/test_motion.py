import numpy as np
import pytest
from numpy.testing import assert_allclose

import systolia as sy
from benches.checks.not_hearts import MOTIONS, not_a_chest
from systolia.sensors.motion.beats import beats_from_motion


def feel(recording):
    return beats_from_motion(recording, sy.Config())


@pytest.mark.parametrize("rate_hz", [50, 100, 1000])
@pytest.mark.parametrize(("scg", "gcg", "source"), [(3, 0, "scg"), (0, 3, "gcg"), (1, 2, "scg")])
def test_any_axes_give_the_beats(scg, gcg, source, rate_hz):
    made = sy.simulate(2, duration_s=20, ecg=0, pcg=0, scg=scg, gcg=gcg, rate_hz=rate_hz)
    beats = feel(made.recording).unwrap()
    assert beats.source == source
    assert_allclose(beats.time_s, made.truth["s1_s"], atol=0.06, rtol=0)
    assert_allclose(beats.rr_ms[1:], np.diff(made.truth["s1_s"]) * 1000, atol=12)
    assert np.isnan([beats.s1_s, beats.s2_s]).all()


def test_fibrillation_shows_in_motion():
    made = sy.simulate(2, ecg=0, pcg=0, scg=3, rhythm="fibrillation", heart_rate_bpm=90)
    assert sy.analyze(made.recording).unwrap().verdict.rhythm.finding == "irregular"


@pytest.mark.parametrize("rate_hz", [50, 100, 500])
@pytest.mark.parametrize("seed", range(4))
def test_a_sensor_on_a_table_gives_no_heartbeat(seed, rate_hz):
    noise = np.random.default_rng(seed).normal(size=(3, 30 * rate_hz))
    for axes in (noise, noise.cumsum(axis=1), np.full_like(noise, 9.81)):
        recording = sy.Recording(scg=[sy.Signal(axis, rate_hz) for axis in axes])
        assert feel(recording).failure().code == "no_heartbeat_in_motion"


@pytest.mark.parametrize("unit", [1, 1 / 9.81, 16_384])
@pytest.mark.parametrize("axes", [slice(1, 2), slice(3)], ids=["one", "three"])
@pytest.mark.parametrize("sensor", ["scg", "gcg"])
@pytest.mark.parametrize("kind", MOTIONS)
def test_steps_and_shaking_are_named(kind, sensor, axes, unit):
    made = not_a_chest(kind, 0, 20).of_kind(sensor)[axes]
    scaled = [sy.Signal(axis.samples * unit, axis.rate_hz) for axis in made]
    assert feel(sy.Recording(**{sensor: scaled})).failure().code == "sensor_in_motion"


def test_a_walk_is_left_out_of_a_rest():
    made = sy.simulate(2, duration_s=70, ecg=0, pcg=0, scg=3, rate_hz=100, heart_rate_bpm=65)
    axes = []
    for chest, steps in zip(made.recording.scg, not_a_chest("walking", 1, 20).scg, strict=True):
        samples = chest.samples.copy()
        samples[2500:4500] += 20 * (steps.samples - steps.samples.mean())
        axes.append(sy.Signal(samples, 100))
    beats = feel(sy.Recording(scg=axes)).unwrap()
    assert [warning.code for warning in beats.warnings] == ["sensor_in_motion"]
    assert not ((beats.time_s > 25) & (beats.time_s < 45)).any()
    assert beats.count >= 38
    assert np.nanmedian(beats.rr_ms) == pytest.approx(60_000 / 65, rel=0.04)


def test_missing_motion_is_named():
    assert feel(sy.Recording()).failure().code == "no_chest_motion"


def test_a_phone_on_the_chest(data_dir):
    analysis = sy.read(data_dir / "formats" / "phone-scg.csv").bind(sy.analyze).unwrap()
    assert 62 < analysis.verdict.rhythm.heart_rate_bpm < 68
    assert analysis.verdict.rhythm.finding == "regular"  # though breathing swings it by a quarter
    assert analysis.beats.time_s[0] > 4.3  # until then the phone is being put down
    assert analysis.beats.count >= 98
    assert not analysis.beats.warnings
