"""Cheap variations of a clip's band energies: other rhythms, balances and noises."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from segmenter.waves import DIASTOLE, NO_HEARTBEAT, S1, S2, SYSTOLE, UNLABELLED
from systolia._kernels import segmenter as kernels
from systolia.values.arrays import Integers

FRAMES = 384


class Clip(NamedTuple):
    energies: NDArray[np.float32]
    states: Integers
    keeps_rhythm: bool = False


def _taken(clip: Clip, frames: Integers | slice) -> Clip:
    return Clip(clip.energies[frames], clip.states[frames])


def _cropped(clip: Clip, frames: int, rng: Generator) -> Clip:
    start = int(rng.integers(max(len(clip.states) - frames, 0) + 1))
    return _taken(clip, slice(start, start + frames))


def _new_rhythm(clip: Clip, rng: Generator) -> Clip:
    """Each diastole cut short or drawn out in its middle: slow, fast or fibrillating."""
    edges = np.flatnonzero(np.diff(clip.states == DIASTOLE, prepend=False, append=False))
    scale, unevenness = np.exp(rng.uniform(-0.8, 0.9)), (0, 0, 0.25, 0.5)[rng.integers(4)]
    parts, done = [], 0
    for start, end in edges.reshape(-1, 2).tolist():
        length = end - start
        wanted = min(max(int(length * scale * rng.lognormal(0, unevenness)), 4), 90)
        if length < 6:
            continue
        middle, change = (start + end) // 2, wanted - length
        if change <= 0:
            parts.append(np.arange(done, middle + change // 2))
            done = middle + change // 2 - change
        else:
            quiet = np.arange(start + length // 4, end - length // 4)
            there_and_back = np.concatenate([quiet[::-1], quiet])
            parts += [
                np.arange(done, quiet[-1]),
                there_and_back[np.arange(change) % len(there_and_back)],
            ]
            done = quiet[-1]
    return _taken(clip, np.concatenate([*parts, np.arange(done, len(clip.states))]))


def _after_exercise(clip: Clip, rng: Generator) -> Clip:
    """120 to 210 beats a minute, by dropping the middle of every systole and diastole."""
    starts = np.flatnonzero(np.diff(clip.states, prepend=-1))
    lengths = np.diff(starts, append=len(clip.states))
    systole = rng.uniform(1.5, 6)
    diastole = max(systole + rng.uniform(-2, 3), 2)
    phases = clip.states[starts]
    wanted = np.select([phases == SYSTOLE, phases == DIASTOLE], [systole, diastole], np.inf)
    since = np.arange(len(clip.states)) - starts.repeat(lengths)
    until = lengths.repeat(lengths) - since
    wanted = np.round(wanted + rng.uniform(-0.6, 0.6, len(wanted))).repeat(lengths)
    return _taken(clip, np.flatnonzero((since < wanted / 2) | (until <= wanted / 2)))


def _with_noise(clip: Clip, noise: Clip, rng: Generator) -> Clip:
    """Noise at up to about the heart's own mean energy, tilted across the bands."""
    added = noise.energies[rng.integers(len(noise.states) - FRAMES) :][: len(clip.states)]
    decades = rng.uniform(-2, 0) + rng.normal(0, 0.8) * np.linspace(-1, 1, len(added[0]))
    gain = (
        clip.energies.mean(axis=0)
        / (added.mean(axis=0) + 1e-6 * noise.energies[::9].mean(axis=0))
        * 10**decades
    )
    return Clip(clip.energies + added * gain.astype(np.float32), clip.states)


def _softened(clip: Clip, sound: int, decades: float) -> Clip:
    """Another place on the chest: one sound softer, towards the level of the quiet."""
    quiet = np.sort(clip.energies[::3], axis=0)[len(clip.energies) * 2 // 15]
    during = np.convolve(clip.states == sound, [0, 1, 1, 1, 1], "same") > 0
    during &= clip.states != (S1 if sound == S2 else S2)
    excess = np.maximum(clip.energies - quiet, 0) * during[:, None]
    return Clip(clip.energies - excess * np.float32(1 - 10**-decades), clip.states)


def _louder(clip: Clip, sound: int, decades: float) -> Clip:
    during = np.convolve(clip.states == sound, [0.25, 0.5, 0.25], "same").astype(np.float32)
    return Clip(clip.energies * 10 ** (decades * during[:, None]), clip.states)


def _ringing(clip: Clip, rng: Generator) -> Clip:
    """A forceful S1 rings on through a short systole, and buries S2."""
    first = clip.energies * (clip.states == S1)[:, None]
    decay = np.exp(-1 / rng.uniform(0.7, 2.2) * np.linspace(1, rng.uniform(1, 2), len(first[0])))
    tail = np.zeros_like(first)
    for lag in range(1, 12):
        tail[lag:] += first[:-lag] * decay**lag
    tail *= rng.lognormal(-0.5, 0.6, first.shape)
    return Clip((clip.energies + tail).astype(np.float32), clip.states)


def _interrupted(clip: Clip, noise: Clip, rng: Generator) -> Clip:
    """The stethoscope lifted off, or the signal lost, for a while."""
    energies, states = clip.energies.copy(), clip.states.copy()
    start = int(rng.integers(-100, len(states)))
    span = slice(max(start, 0), max(start + int(rng.integers(100, 300)), 0))
    if rng.random() < 0.25:
        span = slice(span.start, span.start + int(rng.integers(2, 100)))
        energies[span], states[span] = np.nan, UNLABELLED
    else:
        gain = np.median(energies, axis=0) / noise.energies.mean(axis=0) * 10 ** rng.uniform(-4, 3)
        energies[span], states[span] = (noise.energies * gain)[: len(states[span])], NO_HEARTBEAT
    return Clip(energies, states)


def example(
    clip: Clip, noises: Sequence[Clip], rng: Generator
) -> tuple[NDArray[np.float32], Integers]:
    """The network's input and the wanted states, for `FRAMES` frames."""
    pace = 1.0 if clip.keeps_rhythm else rng.random()
    if pace < 0.3:
        clip = _new_rhythm(clip, rng)
    elif pace < 0.4:
        clip = _after_exercise(clip, rng)
        if rng.random() < 0.7:
            clip = _louder(_softened(clip, S2, rng.uniform(0, 3)), S1, rng.uniform(0, 1.5))
            clip = _ringing(clip, rng) if rng.random() < 0.6 else clip
    clip = _cropped(clip, FRAMES if rng.random() < 0.85 else 250, rng)
    if rng.random() < 0.15:
        clip = _softened(
            clip, *((S2, rng.uniform(0, 2.5)) if rng.random() < 0.6 else (S1, rng.random()))
        )
    if rng.random() < 0.35:
        clip = _with_noise(clip, noises[int(rng.integers(len(noises)))], rng)
    if rng.random() < 0.08:
        clip = _interrupted(clip, noises[int(rng.integers(len(noises)))], rng)
    heard = kernels.relative_levels(clip.energies)
    heard[np.isnan(heard)] = 0
    levels, states = np.zeros((FRAMES, heard.shape[1]), np.float32), np.full(FRAMES, UNLABELLED)
    levels[: len(heard)] = heard * rng.lognormal(0, 0.12, heard.shape[1])
    states[: len(heard)] = clip.states
    return levels, states
