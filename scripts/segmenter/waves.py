"""The raw materials of a made-up or altered waveform."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import sosfilt

from systolia._kernels import signal as kernels
from systolia.values.arrays import Floats

RATE_HZ = 2000.0  # twice the segmenter's, so that a distortion's overtones have room
SAMPLES = 24_000
TIMES_S = np.arange(SAMPLES, dtype=np.float64) / RATE_HZ

S1, SYSTOLE, S2, DIASTOLE, NO_HEARTBEAT, UNLABELLED = range(6)


class Take(NamedTuple):
    """A waveform with a state for each sample."""

    samples: Floats
    states: NDArray[np.int8]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def filtered(x: Floats, low_hz: float | None, high_hz: float | None, order: int = 2) -> Floats:
    """Forwards only, as a device does it."""
    high_hz = high_hz and min(high_hz, 0.48 * RATE_HZ)
    sections = np.array(kernels.butterworth(order, low_hz, high_hz, RATE_HZ))
    return np.asarray(sosfilt(np.insert(sections, 3, 1.0, axis=1), x))


def peak_of(x: Floats) -> float:
    """The size of the loud sounds, whatever one knock does."""
    sizes = np.abs(x[::7])
    place = len(sizes) * 99 // 100
    return float(np.partition(sizes, place)[place]) or float(np.abs(x).max()) or 1.0


@cache
def _white() -> Floats:
    return np.random.default_rng(0).normal(size=40 * SAMPLES)


def white(rng: Generator, count: int = SAMPLES) -> Floats:
    return _white()[rng.integers(39 * SAMPLES) :][:count]


def noise(rng: Generator, low_hz: float | None, high_hz: float, count: int = SAMPLES) -> Floats:
    samples = filtered(white(rng, count), low_hz, high_hz, int(rng.integers(1, 5)))
    return samples / float(samples.std())


def coloured(rng: Generator, count: int = SAMPLES) -> Floats:
    if rng.random() < 0.3:
        return white(rng, count)
    low_hz = log_uniform(rng, 2, 300)
    return noise(rng, low_hz, low_hz * rng.uniform(1.3, 20), count)


def wander(rng: Generator, step_s: float, count: int = SAMPLES) -> Floats:
    """A slow random curve of about unit size, which turns every `step_s`."""
    knots = rng.normal(size=int(count / RATE_HZ / step_s) + 2)
    return np.interp(TIMES_S[:count], step_s * np.arange(len(knots)), knots)


def sine(turns: Floats) -> Floats:
    """Single precision is several times as fast, and is enough for a sound."""
    return np.sin((2 * np.pi * (turns - np.floor(turns))).astype(np.float32)).astype(np.float64)


def harmonics(rng: Generator, pitch_hz: Floats, most: int = 4) -> Floats:
    turns, top_hz = np.cumsum(pitch_hz) / RATE_HZ, float(pitch_hz.max())
    orders = [k for k in range(1, most + 1) if k == 1 or k * top_hz < 0.45 * RATE_HZ]
    return np.asarray(sum(rng.uniform(0.1, 1) * sine(k * turns) for k in orders))


def knock(rng: Generator, pitch_hz: float, length_s: float) -> Floats:
    """A burst of unit height, struck or swelling, and ringing or rough."""
    times_s = TIMES_S[: max(int(length_s * RATE_HZ), 4)]
    at = times_s / length_s
    shape = np.exp(-rng.uniform(3, 7) * at) if rng.random() < 0.5 else np.sin(np.pi * at) ** 2
    modes = [1.0, *rng.lognormal(0.3, 0.6, rng.choice([0, 1, 3, 6]))]
    sweep = 1 - rng.choice([0, 0.3]) * at
    burst = shape * sum(
        np.sin(2 * np.pi * mode * pitch_hz * times_s * sweep) / max(mode, 1) for mode in modes
    )
    return np.asarray(burst / np.abs(burst).max())


def struck(burst: Floats, starts_s: Floats, sizes: Floats, count: int = SAMPLES) -> Floats:
    """The burst at each start."""
    samples = np.zeros(count + len(burst))
    for start, size in zip((starts_s * RATE_HZ).astype(int).tolist(), sizes.tolist(), strict=True):
        if 0 <= start < count:
            samples[start : start + len(burst)] += size * burst
    return samples[:count]
