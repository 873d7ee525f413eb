import numpy as np
import pytest
from numpy.testing import assert_allclose

from systolia.sensors.segmenter import deciding
from systolia.sensors.segmenter.pulse import Pulse, find_pulse
from systolia.sensors.segmenter.tracking import FRAME_S, Cycles, Frames


def swells(starts_s, duration_s=30, doubt=0.1):
    """A faint swell in every band once a beat, and a network that only guesses at S1."""
    since_s = np.arange(0, duration_s, FRAME_S)[:, None] - starts_s
    swell, guess = (np.exp(-0.5 * ((since_s - at) / 0.04) ** 2).sum(axis=1) for at in (0.15, 0.04))
    levels = swell[:, None] + np.random.default_rng(0).normal(0, 0.5, (len(swell), 8))
    phases = np.column_stack([0.1 + 0.2 * guess, *np.full((3, len(swell)), 0.3)])
    phases *= (1 - doubt) / phases.sum(axis=1, keepdims=True)
    probabilities = np.column_stack([phases, np.full(len(swell), doubt)])
    return Frames([], 100.0, levels.astype(np.float32), probabilities.astype(np.float32), None)


def breathing(cycle_s, duration_s=30):
    starts_s = np.cumsum(cycle_s * (1 + 0.04 * np.sin(1.3 * np.arange(600))))
    return starts_s[starts_s < duration_s - 0.4]


@pytest.mark.parametrize("cycle_s", [0.4, 0.8, 1.5])
def test_a_steady_swell_gives_each_beat(cycle_s):
    starts_s = breathing(cycle_s)
    pulse = find_pulse(swells(starts_s))
    assert_allclose(pulse.time_s, 100 + starts_s, atol=0.03)
    assert pulse.follows[1:].all()


def test_a_long_recording_has_no_beat_twice():
    starts_s = breathing(0.8, 95)
    pulse = find_pulse(swells(starts_s, 95))
    assert np.diff(pulse.time_s).min() > 0.7
    assert len(pulse.time_s) >= len(starts_s) - 2


def test_a_gap_holds_no_beat():
    frames = swells(breathing(0.8))
    frames.levels[500:700] = frames.probabilities[500:700] = np.nan
    pulse = find_pulse(frames)
    assert not ((pulse.time_s > 110.2) & (pulse.time_s < 113.8)).any()
    assert np.diff(pulse.time_s)[pulse.follows[1:]].max() < 0.9


@pytest.mark.parametrize("seed", range(5))
def test_fibrillation_has_no_pulse(seed):
    assert (
        find_pulse(swells(np.cumsum(np.random.default_rng(seed).lognormal(-0.3, 0.25, 60)))) is None
    )


def test_what_the_network_takes_for_no_heart_has_no_pulse():
    assert find_pulse(swells(breathing(0.8), doubt=0.7)) is None


def on_the_pulse(posterior):
    beats_s = np.arange(20.0)
    first_s = np.sort(np.concatenate([beats_s, [3.5, 7.6, 11.5, 15.4]]))
    posteriors = np.where(first_s % 1, posterior, 0.9)
    cycles = Cycles(first_s, first_s + 0.3, posteriors, posteriors, posteriors, first_s > 0, 20)
    return deciding._on_the_pulse(cycles, Pulse(beats_s + 0.03, beats_s > 0))


def test_sure_cycles_between_the_beats_are_not_overruled():
    assert on_the_pulse(0.9) is None


def test_doubtful_cycles_between_the_beats_are_dropped():
    kept = on_the_pulse(0.5)
    assert kept.first_s.tolist() == list(range(20))
    assert kept.follows[1:].all()
