"""Fit the weights of the segmenter. It takes a few minutes on one core.

    python scripts/fit_segmenter.py DATA sound                the weights that the package ships
    python scripts/fit_segmenter.py DATA sound --hold-out     those that the accuracy run scores
    python scripts/fit_segmenter.py DATA motion [--hold-out]  the same for chest motion

The recordings and their labels:
- PhysioNet/CinC Challenge 2016, sets a to d. Liu et al., Physiol Meas 37:2181, 2016. ODC-By 1.0.
- CirCor DigiScope. Oliveira et al., IEEE JBHI 26:2524, 2022. ODC-By 1.0.
- SensSmartTech 1.0.0. Lazović et al., Sci Data 12:1452, 2025. CC BY 4.0.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from segmenter import augment, corpus, imitations, network
from segmenter.network import Array

from systolia.sensors.segmenter.tracking import MOTION, SOUND, Model
from systolia.values.arrays import Integers

ROOT = Path(__file__).parents[1]
SHIPPED = ROOT / "python" / "systolia" / "detection" / "sound"
HELD_OUT = ROOT / "benches" / "checks"

CLIPS_A_STEP = 16
PEAK_STEP_SIZE = 4e-3
WEIGHT_DECAY = 0.08
# Of every batch; the rest are real recordings.
NO_HEARTBEAT_SHARE = 0.18
PLAIN_HEARTBEAT_SHARE = 0.09


def batches(
    recordings: Sequence[corpus.Labelled], sensor: Model, rng: np.random.Generator
) -> Iterator[tuple[Array, Integers]]:
    real = [corpus.versions(recording, sensor, rng) for recording in recordings]
    noises = [imitations.no_heartbeat(sensor, rng) for _ in range(4000)]
    plain = [imitations.plain_heartbeat(sensor, rng) for _ in range(1500)]
    # Square roots, so that neither a long recording nor a large set drowns the others.
    sizes = Counter(recording.source for recording in recordings)
    odds = np.sqrt(
        [len(c[0].states) / sizes[r.source] for c, r in zip(real, recordings, strict=True)]
    )
    if sensor == MOTION:
        is_motion = np.array([recording.source == corpus.EXERCISE_SET for recording in recordings])
        odds[is_motion] *= odds[~is_motion].sum() / odds[is_motion].sum()
    ladder = np.cumsum(odds / odds.sum())

    def draw() -> corpus.Clip:
        kind = rng.random()
        if kind < NO_HEARTBEAT_SHARE:
            return noises[rng.integers(len(noises))]
        if kind < NO_HEARTBEAT_SHARE + PLAIN_HEARTBEAT_SHARE:
            return plain[rng.integers(len(plain))]
        clips = real[np.searchsorted(ladder[:-1], rng.random())]
        return clips[0 if rng.random() < 0.15 else rng.integers(len(clips))]

    while True:
        examples = [augment.example(draw(), noises, rng) for _ in range(CLIPS_A_STEP)]
        yield np.stack([levels for levels, _ in examples]), np.stack([s for _, s in examples])


def fit(recordings: Sequence[corpus.Labelled], sensor: Model, steps: int, seed: int) -> Array:
    """AdamW, with a short warm-up and then a step size that falls to zero."""
    rng = np.random.default_rng(seed)
    weights = network.initial_weights(rng)
    mean, square, losses = np.zeros_like(weights), np.zeros_like(weights), []
    for step, (levels, states) in zip(
        range(1, steps + 1), batches(recordings, sensor, rng), strict=False
    ):
        loss, gradient = network.loss_and_gradient(levels, states, weights)
        gradient /= max(float(np.linalg.norm(gradient)), 1.0)
        mean += 0.1 * (gradient + 1e-12 - mean)
        square += 0.01 * (gradient**2 + 1e-20 - square)
        size = PEAK_STEP_SIZE * min(step / 200, 1 - step / steps)
        weights -= size * (mean / (np.sqrt(square) + 1e-8) + WEIGHT_DECAY * weights)
        losses.append(loss)
        if step % 1000 == 0:
            print(f"step {step} of {steps}: loss {np.mean(losses[-1000:]):.3f}", flush=True)
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    parser.add_argument("sensor", choices=["sound", "motion"])
    parser.add_argument("--hold-out", action="store_true", help=corpus.is_held_out.__doc__)
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="write here, and leave the repository alone")
    options = parser.parse_args()
    sensor = SOUND if options.sensor == "sound" else MOTION
    recordings = [
        recording
        for recording in corpus.labelled_recordings(options.data, sensor)
        if not (options.hold_out and corpus.is_held_out(recording, sensor))
    ]
    weights = fit(recordings, sensor, options.steps, options.seed).astype(np.float16)
    if options.hold_out:
        names = [recording.name for recording in recordings]
        np.savez_compressed(
            options.out or HELD_OUT / f"held-out-{options.sensor}.npz",
            weights=weights,
            fitted_on=names,
        )
    else:
        np.save(options.out or SHIPPED / sensor.weights_file, weights)


if __name__ == "__main__":
    main()
