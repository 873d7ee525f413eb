import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from systolia.sensors.segmenter.tracking import MOTION, SOUND

sys.path.insert(0, str(Path(__file__).parents[2] / "scripts"))
from segmenter import augment, clips, corpus, devices, imitations, network, optimiser, rhythms
from segmenter.waves import DIASTOLE, NO_HEARTBEAT, S1, SAMPLES


def plain(seed):
    return imitations.plain_heartbeat(1.0, np.random.default_rng(seed))


@pytest.mark.parametrize("sensor", [SOUND, MOTION], ids=["sound", "motion"])
def test_every_example_is_finite_and_labelled_as_its_kind(sensor):
    rng = np.random.default_rng(0)
    recordings = [corpus.Labelled(str(seed), "made up", plain(seed)) for seed in range(4)]
    others = list(islice(clips.others(sensor, rng), 30))
    hearts = list(islice(clips.hearts(recordings, sensor, rng), 30))
    assert all((clip.states == NO_HEARTBEAT).all() for clip in others)
    assert all((clip.states == S1).any() for clip in hearts)
    assert all(np.isfinite(augment.example(clip, others, rng)[0]).all() for clip in hearts + others)


def test_a_device_keeps_the_length():
    rng = np.random.default_rng(0)
    for count in rng.integers(SAMPLES // 2, SAMPLES, 40):
        assert devices.through_a_device(plain(0).samples[:count], rng).shape == (count,)


@pytest.mark.parametrize("seed", range(4))
def test_the_labels_move_with_the_sounds(seed):
    samples, states = rhythms.repaced(plain(seed), 20, np.random.default_rng(seed))
    assert samples[states == S1].std() > 2 * samples[states == DIASTOLE].std()


def test_the_optimiser_learns_a_batch():
    rng = np.random.default_rng(0)
    levels = rng.normal(size=(2, 64, 8)).astype(np.float32)
    states, weights = levels[..., :4].argmax(axis=2), network.initial_weights(rng)
    learner = optimiser.Optimiser(weights)
    for _ in range(60):
        loss, gradient = network.loss_and_gradient(levels, states, weights)
        learner.step(gradient, 4e-3)
    assert loss < 0.2
