"""A quick, fixed subset of the accuracy checks on real recordings."""

import numpy as np
import polars as pl
import pytest

import systolia as sy
from benches.checks import probes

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
    assert probes.delay_pass_percent(controls[::4] + recordings, DEFAULT, "pcg") >= 95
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
