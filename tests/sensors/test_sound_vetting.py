import numpy as np
import pytest

import systolia as sy
from systolia.sensors.segmenter import vetting
from systolia.sensors.segmenter.tracking import Cycles


def run_of(count, posterior, signal_s):
    first_s, posteriors = np.arange(count, dtype=float), np.full(count, posterior)
    return Cycles(
        first_s, first_s + 0.3, posteriors, posteriors.copy(), np.ones(count), first_s > 0, signal_s
    )


@pytest.mark.parametrize(
    ("count", "posterior", "signal_s", "is_heart"),
    [
        (2, 0.9, 2, False),
        (4, 0.9, 5, True),
        (4, 0.55, 5, False),
        (4, 0.9, 60, False),
        (12, 0.9, 600, True),
        (25, 0.55, 30, True),
        (25, 0.55, 60, False),
        (30, 0.4, 30, False),
    ],
)
def test_a_heartbeat_must_be_long_or_clear_enough(count, posterior, signal_s, is_heart):
    assert (vetting.heard(run_of(count, posterior, signal_s)) is not None) == is_heart


def test_sounds_that_only_the_pace_placed_are_dropped():
    cycles = run_of(10, 0.9, 10)
    cycles.first_posterior[3] = cycles.second_posterior[6] = 0.05
    beats = vetting.heard(cycles)
    assert beats.first_s.tolist() == [0, 1, 2, 4, 5, 6, 7, 8, 9]
    assert beats.first_s[~beats.follows].tolist() == [0, 4]
    assert beats.first_s[np.isnan(beats.second_s)].tolist() == [6]


def test_a_doubtful_beat_ends_a_run_only_if_it_looks_like_the_others():
    cycles = run_of(10, 0.9, 10)
    cycles.first_posterior[[0, 5, 9]] = 0.3
    cycles.correlation[[5, 9]] = 0.5
    assert vetting.heard(cycles).first_s.tolist() == list(range(9))


@pytest.mark.parametrize(("posterior", "codes"), [(0.55, ["unclear_heartbeat"]), (0.8, [])])
def test_an_unclear_heartbeat_carries_a_warning(posterior, codes):
    beats = vetting.as_beats(run_of(9, posterior, 9), sy.Recording(), sy.Config(), "pcg")
    assert [warning.code for warning in beats.warnings] == codes
