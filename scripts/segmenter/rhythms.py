"""A recording's own sounds, cut out and laid down again in another rhythm."""

import numpy as np
from numpy.random import Generator
from scipy.signal.windows import tukey

from segmenter import waves
from segmenter.waves import DIASTOLE, RATE_HZ, S1, S2, SAMPLES, SYSTOLE, Take, log_uniform
from systolia.values.arrays import Floats

_FIRST, _SECOND = int(0.12 * RATE_HZ), int(0.09 * RATE_HZ)  # the usual lengths of the labels
_FIRST_CUT, _SECOND_CUT = tukey(int(0.22 * RATE_HZ), 0.25), tukey(int(0.15 * RATE_HZ), 0.3)
_LEAD = int(0.02 * RATE_HZ)


def repaced(take: Take, low_hz: float, rng: Generator) -> Take:
    """Mostly fast, as after exercise, when S1 is loud and swells with each breath and S2 is faint.

    What lies under `low_hz` is dropped, as it would leave a step at every cut.
    """
    samples = waves.filtered(take.samples - take.samples[0], low_hz, None)
    edges = np.flatnonzero(np.diff(take.states[: -len(_FIRST_CUT)])) + 1
    edges = edges[edges > _LEAD]
    firsts, seconds = (edges[take.states[edges] == sound] - _LEAD for sound in (S1, S2))
    quiet = samples[take.states == DIASTOLE]
    if not (len(firsts) and len(seconds) and len(quiet)):
        return take
    cycle_s = log_uniform(rng, 0.3, 0.6) if rng.random() < 0.75 else log_uniform(rng, 0.6, 1.7)
    systole = int(RATE_HZ * rng.uniform(0.31, 0.38) * cycle_s ** (0.55 if cycle_s < 1 else 0.2))
    cycles_s, sizes = _beats(cycle_s, systole / RATE_HZ, rng)
    second_size = log_uniform(rng, 0.03 if cycle_s < 0.6 else 0.2, 1.2)

    out = np.resize(quiet, 2 * SAMPLES) * log_uniform(rng, 0.15, 1)
    states = np.full(len(out), DIASTOLE, np.int8)
    starts = _LEAD + (RATE_HZ * (np.cumsum(cycles_s) - rng.random() * cycles_s[0])).astype(int)
    for beat, (at, size) in enumerate(zip(starts[starts < SAMPLES].tolist(), sizes, strict=False)):
        states[at : at + systole] = SYSTOLE
        for sound, start, length, sources, cut in (
            (S1, at, _FIRST, firsts, size * _FIRST_CUT),
            (S2, at + systole, _SECOND, seconds, second_size * size**0.5 * _SECOND_CUT),
        ):
            piece = samples[sources[beat % len(sources)] :][: len(cut)]
            out[start - _LEAD :][: len(cut)] += cut * piece
            states[start : start + length] = sound
    out = out[:SAMPLES]
    if rng.random() < 0.4:  # a forceful beat sets the chest wall ringing
        pitch_hz = low_hz * rng.uniform(1.2, 3)
        out = out + rng.uniform(1, 6) * waves.filtered(out, pitch_hz, 1.25 * pitch_hz, 1)
    return Take(out, states[:SAMPLES])


def _beats(cycle_s: float, systole_s: float, rng: Generator) -> tuple[Floats, Floats]:
    """The interval before each beat, and its loudness."""
    count = int(2 * SAMPLES / RATE_HZ / cycle_s)
    breath = np.sin(2 * np.pi * (np.arange(count) * cycle_s / rng.uniform(1.5, 5) + rng.random()))
    scales = np.exp(rng.uniform(0, 0.16) * cycle_s * breath + rng.normal(0, 0.01, count))
    sizes = np.exp(rng.uniform(0, 0.6) * np.roll(breath, rng.integers(3)))
    kind = rng.random()
    if kind < 0.2:  # fibrillation
        scales = rng.lognormal(0, rng.uniform(0.12, 0.3), count)
        sizes *= scales ** rng.uniform(-0.5, 1.5)
    elif kind < 0.3:  # premature beats, and their pauses
        is_early = rng.random(count) < rng.uniform(0.05, 0.3)
        scales *= 1 + rng.uniform(0.2, 0.4) * (np.roll(is_early, 1) * 1.0 - is_early)
        sizes *= np.where(is_early, rng.uniform(0.4, 1.4), 1)
    return np.maximum(cycle_s * scales, systole_s + 0.11), sizes
