"""Made-up sounds: those that are no heartbeat, and the plainest that are one."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import systolia as sy
from segmenter.corpus import DIASTOLE, NO_HEARTBEAT, S1, S2, SYSTOLE, Clip, energies_of, slower
from systolia import dsp
from systolia.sensors.segmenter.tracking import SOUND, Model
from systolia.values.arrays import Floats

RATE_HZ = SOUND.rate_hz
SAMPLES = 12_000
TIMES_S = np.arange(SAMPLES, dtype=np.float64) / RATE_HZ


def _noise(rng: Generator, low_hz: float | None = None, high_hz: float | None = None) -> Floats:
    white = sy.Signal(rng.normal(size=SAMPLES), RATE_HZ)
    samples = dsp.as_floats(dsp.band_passed(white, low_hz, high_hz, int(rng.integers(1, 5))))
    return samples / float(samples.std())


def _coloured(rng: Generator) -> Floats:
    low_hz = float(np.exp(rng.uniform(np.log(2), np.log(300))))
    return _noise(rng) if rng.random() < 0.3 else _noise(rng, low_hz, low_hz * rng.uniform(1.3, 20))


def _tone(rng: Generator) -> Floats:
    pitch_hz = np.exp(rng.uniform(np.log(20), np.log(450)))
    return np.asarray(np.sin(2 * np.pi * pitch_hz * TIMES_S))


def _voice(rng: Generator) -> Floats:
    pitch_hz = rng.uniform(80, 260) * np.exp(rng.uniform(0, 0.15) * _noise(rng, None, 2.0))
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    harmonics = [rng.random() * (k * pitch_hz < 450) * np.sin(k * phase) for k in range(1, 5)]
    return np.asarray(sum(harmonics))


def _bursts(rng: Generator, length_s: tuple[float, float], pause_s: float) -> Floats:
    loudness, at = np.zeros(SAMPLES + 3000), 0
    sharpness, unevenness = rng.choice([0, 0.3, 0.6, 1, 2]), rng.uniform(0, 0.7)
    while at < SAMPLES:
        length = int(rng.uniform(*length_s) * RATE_HZ)
        loudness[at : at + length] = np.hanning(length) ** sharpness * rng.lognormal(0, unevenness)
        at += length + int(rng.exponential(pause_s) * RATE_HZ)
    return loudness[:SAMPLES]


def _swell(rng: Generator, low_hz: float, high_hz: float) -> Floats:
    wave = np.sin(2 * np.pi * (rng.uniform(low_hz, high_hz) * TIMES_S + rng.random()))
    return np.asarray(np.maximum(wave + rng.choice([0, 1, 1.3]), 0) ** rng.uniform(0.5, 2))


def _talker(rng: Generator, kind: float) -> Floats:
    carrier = _voice(rng) if rng.random() < 0.6 else _coloured(rng)
    if kind < 0.45:
        return carrier * _bursts(rng, (0.08, rng.uniform(0.2, 0.4)), rng.uniform(0.02, 0.25))
    if kind < 0.6:  # syllables on a steady beat, some of them silent
        length = int(rng.uniform(0.1, 0.35) * RATE_HZ)
        spoken = rng.random(SAMPLES // length + 1) < rng.uniform(0.4, 0.9)
        shape = np.hanning(length) ** rng.choice([0, 0, 0.5, 1])
        return carrier * np.outer(spoken, shape).ravel()[:SAMPLES]
    if kind < 0.8:
        return carrier * _swell(rng, 2, 7)
    slow = _noise(rng, rng.uniform(0.5, 3), rng.uniform(4, 8))
    return carrier * (np.abs(slow) if rng.random() < 0.5 else np.maximum(slow, 0))


def _clicks(rng: Generator) -> Floats:
    """At random, or like a clock."""
    per_sample = np.exp(rng.uniform(np.log(0.4), np.log(12))) / RATE_HZ
    if rng.random() < 0.3:
        return np.where(np.arange(SAMPLES) % int(1 / per_sample) == 0, 10.0, 0.0)
    return np.where(rng.random(SAMPLES) < per_sample, rng.lognormal(2, rng.random(), SAMPLES), 0.0)


def _not_a_heart(rng: Generator) -> Floats:
    match rng.integers(12):
        case 0 | 1:
            return _coloured(rng)
        case 2:
            return _tone(rng) + rng.integers(2) * rng.random() * _tone(rng)
        case 3:  # breathing, or a wavering tone
            return (_coloured if rng.random() < 0.7 else _tone)(rng) * _swell(rng, 0.15, 2)
        case 4:  # knocks and rubbing
            return _coloured(rng) * _bursts(
                rng, (0.005, rng.uniform(0.02, 0.5)), rng.uniform(0.2, 2)
            )
        case 5:
            return _clicks(rng)
        case _:
            kind = rng.random()
            return np.asarray(sum(_talker(rng, kind) for _ in range(rng.choice([1, 1, 2, 3, 6]))))


def _energies(samples: Floats, sensor: Model, rng: Generator) -> NDArray[np.float32]:
    signal = sy.Signal(samples, RATE_HZ)
    is_slow = rng.random() < (0.15 if sensor == SOUND else 0.6)
    return energies_of(slower(signal, sensor, rng) if is_slow else signal, sensor)


def no_heartbeat(sensor: Model, rng: Generator) -> Clip:
    """Noise, tones, breathing, knocks or babble."""
    energies = _energies(
        _not_a_heart(rng) + 10 ** rng.uniform(-5, -0.5) * _coloured(rng), sensor, rng
    )
    return Clip(energies, np.full(len(energies), NO_HEARTBEAT))


def _tone_bursts(longest: int, sensor: Model, rng: Generator) -> list[Floats]:
    """An S1 and an S2 of the same make: damped, or swelling like a bell curve or a cosine."""
    lengths = rng.uniform(40, longest) * np.array([1, rng.uniform(0.6, 1)])
    pitches_hz = np.exp(rng.uniform(np.log(25), np.log(160))) * np.array([1, rng.uniform(1, 1.8)])
    sizes, make, decay = (1, rng.lognormal(-0.3, 0.5)), rng.integers(3), rng.uniform(3, 7)
    bursts = []
    for length, pitch_hz, size in zip(lengths, pitches_hz, sizes, strict=True):
        at = np.arange(-0.5 * length, 1.5 * length) / length
        inside = (at >= 0) & (at <= 1)
        shapes = (
            np.exp(-decay * at) * inside,
            np.sin(np.pi * at) ** 2 * inside,
            np.exp(-14 * (at - 0.5) ** 2),
        )
        turns = pitch_hz * sensor.rate_hz / RATE_HZ * at * length / RATE_HZ
        bursts.append(size * shapes[make] * np.sin(2 * np.pi * turns))
    return bursts


def plain_heartbeat(sensor: Model, rng: Generator) -> Clip:
    """Two tone bursts a beat, as a training manikin or a test signal gives."""
    cycle = 60 * RATE_HZ / np.exp(rng.uniform(np.log(30), np.log(200)))
    systole = int(
        min(rng.uniform(270, 390) * (cycle / 1000) ** rng.uniform(0.1, 0.6), 0.48 * cycle, 500)
    )
    bursts = _tone_bursts(min(160, int(0.65 * systole)), sensor, rng)
    samples, states = np.zeros(SAMPLES + 3000), np.full(SAMPLES + 3000, DIASTOLE)
    at, wander = 100 + int(rng.uniform(0, cycle)), rng.choice([0, 0.02, 0.05])
    while at < SAMPLES:
        states[at : at + systole] = SYSTOLE
        for start, state, burst in zip((at, at + systole), (S1, S2), bursts, strict=True):
            samples[start - len(burst) // 4 :][: len(burst)] += burst
            states[start - 20 : start + max(len(burst) // 2, 70)] = state
        at += int(cycle * rng.lognormal(0, wander))
    loudness = 10 ** (rng.uniform(-2.5, 0.1) if rng.random() < 0.75 else rng.uniform(-7, -2.5))
    energies = _energies(samples[:SAMPLES] + loudness * samples.std() * _noise(rng), sensor, rng)
    return Clip(energies, states[:: SOUND.hop][: len(energies)])
