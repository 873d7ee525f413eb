"""A quick, fixed subset of the accuracy checks on real recordings."""

import attrs
import numpy as np
import polars as pl
import pytest

import systolia as sy
from benches.checks import intervals, probes

DEFAULT = sy.Config()


@pytest.fixture(scope="module")
def controls(data_dir):
    names = pl.read_csv(data_dir / "labels" / "cinc-controls.csv")["record"]
    return [sy.read(data_dir / "cinc-ecg-pcg" / f"{name}.hea").unwrap() for name in names]


@pytest.fixture(scope="module")
def athletes(data_dir):
    """Six people's first recording at rest, and their fastest."""
    labels = pl.read_csv(data_dir / "labels" / "senssmarttech.csv")
    people = labels.partition_by("subject", maintain_order=True)[1:7]
    pairs = ((own["record"][0], own.sort("heart_rate_bpm")["record"][-1]) for own in people)
    folder = data_dir / "senssmarttech"
    return [
        [sy.read(*sorted(folder.glob(f"{name}_*"))).unwrap() for name in pair] for pair in pairs
    ]


def test_most_healthy_controls_are_measured_inside_the_band(controls):
    verdicts = [sy.analyze(recording).unwrap().verdict for recording in controls]
    ratios = np.array([v.pep_lvet.median for v in verdicts if v.beats_measured >= 10])
    assert len(ratios) >= 0.9 * len(controls)
    assert np.mean((ratios >= 0.3) & (ratios <= 0.4)) >= 0.55
    assert np.mean(ratios > 0.4) <= 0.2


def test_a_known_delay_is_recovered(controls, athletes):
    recordings = [recording for pair in athletes for recording in pair]
    sounds = [attrs.evolve(recording, scg=()) for recording in controls[::4] + recordings]
    assert probes.delay_pass_percent(sounds, DEFAULT, "pcg") >= 95
    assert probes.delay_pass_percent(recordings, sy.Config(sy.Fiducial()), "scg") >= 95


def test_the_clean_channel_beats_a_louder_noisy_copy(controls):
    assert probes.clean_choice_percent(controls[::6], DEFAULT) >= 95


def test_partly_drowned_copies_are_better_together(controls):
    assert probes.fusion_gain_percent(controls[::6], DEFAULT) >= 30


def test_pep_shortens_with_exercise(athletes):
    for pair in athletes:
        rest, exercise = (
            sy.analyze(recording).unwrap().verdict.pep_ms.median for recording in pair
        )
        assert rest - exercise > 10


def test_few_healthy_controls_are_told_that_they_lie_outside_the_band(controls):
    told = intervals.findings(DEFAULT, controls)
    assert told["called_outside"] <= 15
    assert told["called_within"] >= 50
    assert told["stated_sd"] <= 12


@pytest.fixture(scope="module")
def patients(data_dir):
    paths = sorted((data_dir / "valve-patients").glob("*.hea"))
    return [sy.read(path).unwrap() for path in paths]


def test_a_known_delay_of_the_motion_is_recovered_on_patients(patients):
    assert probes.delay_pass_percent(patients, DEFAULT, "scg", "gcg", within_ms=3) >= 95


def test_accelerometer_and_gyroscope_agree_on_patients(patients):
    apart_ms = []
    for recording in patients:
        table = sy.analyze(recording).unwrap().by_sensor()
        medians = table.group_by("sensor").agg(pl.col("pep_ms", "qs2_ms").median()).drop("sensor")
        apart_ms.append(np.ptp(medians.to_numpy(), axis=0))
    assert np.isfinite(apart_ms).mean() > 0.9
    assert (np.nanmean(apart_ms, axis=0) < 10).all()


def test_the_motion_bridges_a_drowned_sound_without_a_step(athletes):
    timed_percent, steps_ms = probes.drowned_third([rest for rest, _ in athletes], DEFAULT)
    assert timed_percent >= 85
    assert steps_ms.max() <= 5
