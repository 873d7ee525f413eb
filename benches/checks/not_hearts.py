"""Sounds that must give no heart rate. They share no code with those of the fitting."""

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
