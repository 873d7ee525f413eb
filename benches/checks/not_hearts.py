"""Sounds and motions that must give no heart rate. They share no code with the fitting."""

import numpy as np
from numpy.random import Generator

import systolia as sy
from systolia import dsp
from systolia.values.arrays import Floats

RATE_HZ = 2000
KINDS = ("silence", "white noise", "steady tone", "one voice", "babble", "whispered babble")


def _syllables(count: int, rng: Generator) -> Floats:
    parts = []
    for _ in range(count // 200):
        parts.append(np.hanning(rng.integers(160, 600)) * rng.uniform(0.3, 1))
        parts.append(np.zeros(rng.integers(40, 500)))
    return np.concatenate(parts)[:count]


def _voice(times_s: Floats, rng: Generator) -> Floats:
    pitch_hz = rng.uniform(90, 220) * (1 + 0.1 * np.sin(rng.uniform(2, 12) * times_s))
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    return np.asarray(sum(np.sin(k * phase) / k for k in range(1, 5)) * _syllables(len(phase), rng))


def not_a_heart(kind: str, seed: int, duration_s: int) -> sy.Signal:
    rng = np.random.default_rng(seed)
    times_s = np.arange(duration_s * RATE_HZ, dtype=np.float64) / RATE_HZ
    white = rng.normal(size=len(times_s))
    match kind:
        case "silence":
            samples = np.full(len(times_s), float(seed))
        case "white noise":
            samples = white
        case "steady tone":
            samples = np.sin(2 * np.pi * rng.uniform(20, 900) * times_s)
        case "one voice" | "babble":
            voices = [_voice(times_s, rng) for _ in range(4 if kind == "babble" else 1)]
            samples = np.sum(voices, axis=0) + 0.01 * white
        case "whispered babble":
            breath = dsp.band_passed(sy.Signal(white, RATE_HZ), 100, 800)
            samples = breath.samples * _syllables(len(times_s), rng)
        case _:
            raise ValueError(f"kind must be one of {KINDS}")
    return sy.Signal(samples, RATE_HZ)


MOTIONS = ("walking", "running", "shaking")


def not_a_chest(kind: str, seed: int, duration_s: int, rate_hz: float = 100.0) -> sy.Recording:
    """Three axes of acceleration in m/s² and three of rotation in degrees a second."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(duration_s * 500, dtype=np.float64) / 500
    pace_hz = rng.uniform(*{"walking": (1.3, 2.2), "running": (2.4, 3.3), "shaking": (1, 7)}[kind])
    jolts_s = np.cumsum(rng.normal(1, 0.025, int((duration_s + 4) * pace_hz))) / pace_hz - 2
    turns = np.pi * np.interp(times_s, jolts_s, np.arange(len(jolts_s)))
    since_s = times_s - jolts_s[jolts_s.searchsorted(times_s) - 1]
    echo_s = np.maximum(since_s - rng.uniform(0.15, 0.5) / pace_hz, 0)  # the toe, or a rattle

    def axis(swing: float, stride: float, jolt: float, offset: float) -> sy.Signal:
        ring, decay_s = 2 * np.pi * rng.uniform(9, 28), rng.uniform(0.02, 0.06)
        heel, toe = (np.exp(-t / decay_s) * np.sin(ring * t) for t in (since_s, echo_s))
        sizes = rng.lognormal(0, 0.3, 3) * (swing, stride, jolt)
        samples = sizes[0] * np.sin(2 * turns + rng.uniform(0, 7))
        samples += sizes[1] * np.sin(turns + rng.uniform(0, 7))
        samples += sizes[2] * (heel + rng.uniform(0, 0.6) * toe)
        samples += offset + rng.normal(0, 0.03 * jolt, len(samples))
        return dsp.resampled(sy.Signal(samples, 500), rate_hz)

    return sy.Recording(
        scg=[axis(1.2, 0.2, 2.0, 0.0), axis(2.2, 0.2, 3.0, 9.8), axis(0.3, 0.8, 1.2, 0.0)],
        gcg=[axis(12, 2, 10, 0.5), axis(3, 20, 6, 0.0), axis(3, 9, 8, -1.0)],
    )
