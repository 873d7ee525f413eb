"""What disease adds to a heart's sound or takes from it. None of it moves S1 or S2."""

import numpy as np
from numpy.random import Generator

from segmenter import waves
from segmenter.waves import RATE_HZ, S1, S2, TIMES_S, UNLABELLED, Take, log_uniform
from systolia.values.arrays import Floats, Integers

_LABEL_LEAD_S = 0.025  # a label starts about this long before its sound
_SYSTOLIC, _EVERY = 7, 12  # how many of the outlines to draw from


def diseased(take: Take, rng: Generator) -> Take:
    """Any mix of faint or split sounds, murmurs and extra sounds."""
    first_s, second_s = _onsets_s(take)
    if len(first_s) < 3:
        return take
    samples = _heard(take)
    beat, phase = _phases(first_s, second_s, len(samples))
    if rng.random() < 0.4:
        samples = _fainter(samples, take, rng)
    if rng.random() < 0.12:
        samples = samples + _split(samples, take, rng)
    for _ in range(rng.choice([0, 1, 1, 1, 1, 2])):
        loudness = rng.lognormal(0, rng.uniform(0.03, 0.3), len(first_s))[beat]
        loudness *= log_uniform(rng, 0.15, 5)
        samples = samples + loudness * _murmur(phase, _EVERY, rng)
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
        samples = samples + _extra_sound(first_s, second_s, len(samples), rng)
    return Take(samples, take.states)


def buried(take: Take, rng: Generator) -> Take:
    """A systolic murmur and little else, as in tight aortic stenosis."""
    first_s, second_s = _onsets_s(take)
    if len(first_s) < 3:
        return take
    beat, phase = _phases(first_s, second_s, len(take.samples))
    loudness = rng.lognormal(0, rng.uniform(0.05, 0.25), len(first_s))[beat]
    samples = loudness * _murmur(phase, _SYSTOLIC, rng) + log_uniform(rng, 0.02, 0.4) * _heard(take)
    floor = log_uniform(rng, 0.005, 0.12) * waves.coloured(rng, len(samples))
    return Take(samples + floor, take.states)


def _heard(take: Take) -> Floats:
    samples = waves.filtered(take.samples, 25, None)
    return samples / waves.peak_of(samples)


def _phases(first_s: Floats, second_s: Floats, count: int) -> tuple[Integers, Floats]:
    """Each sample's beat, and its phase: 0 at S1, 1 at S2 and 2 at the next S1."""
    knots_s = np.column_stack([first_s, second_s]).ravel()
    sounds = np.interp(TIMES_S[:count], knots_s, np.arange(len(knots_s)))
    beat = (sounds / 2).astype(np.int64)
    return beat, sounds - 2 * beat


def _onsets_s(take: Take) -> tuple[Floats, Floats]:
    """S1 and S2 of each labelled beat, and of one more at each end."""
    starts = np.flatnonzero(np.diff(take.states)) + 1
    sounds = starts[np.isin(take.states[starts], (S1, S2, UNLABELLED))]
    is_pair = (take.states[sounds[:-1]] == S1) & (take.states[sounds[1:]] == S2)
    pairs_s = np.array([sounds[:-1][is_pair], sounds[1:][is_pair]]) / RATE_HZ + _LABEL_LEAD_S
    if pairs_s.shape[1] > 1:
        before_s, after_s = pairs_s[0, 1] - pairs_s[0, 0], pairs_s[0, -1] - pairs_s[0, -2]
        pairs_s = np.column_stack([pairs_s[:, 0] - before_s, pairs_s, pairs_s[:, -1] + after_s])
    return pairs_s[0], pairs_s[1]


def _during(take: Take, sound: int) -> Floats:
    edge = np.hanning(9)
    coarse = np.convolve(take.states[::10] == sound, edge / edge.sum(), "same")
    return np.repeat(np.minimum(2 * coarse, 1), 10)[: len(take.states)]


def _fainter(samples: Floats, take: Take, rng: Generator) -> Floats:
    """The quiet of another moment fills in, so that no hole gives the sound's place away."""
    is_quiet = (take.states != S1) & (take.states != S2)
    quiet = np.resize(samples[is_quiet], len(samples))
    for sound in ((S1,), (S2,), (S2,), (S1, S2))[rng.integers(4)]:
        gain = 1 - _during(take, sound) * (1 - log_uniform(rng, 0.04, 0.6))
        samples = gain * samples + np.sqrt(1 - gain**2) * quiet
    return samples


def _split(samples: Floats, take: Take, rng: Generator) -> Floats:
    sound = samples * _during(take, S2 if rng.random() < 0.7 else S1)
    return rng.uniform(0.4, 1.2) * np.roll(sound, int(rng.uniform(0.025, 0.08) * RATE_HZ))


def _outline(kind: int, rng: Generator) -> tuple[list[float], list[float]]:
    """A murmur's loudness at a few phases of the cycle."""
    draw = rng.uniform
    match kind:
        case 0 | 1 | 2 | 3:  # ejection, from mild and early to tight and late
            start, end = draw(0, 0.35), draw(0.7, 1.1)
            crest, half = start + draw(0.25, 0.7) * (end - start), draw(0.3, 0.9)
            phases = [start, (start + crest) / 2, crest, (crest + end) / 2, end]
            return phases, [0, half, 1, half, 0]
        case 4 | 5 | 6:  # holosystolic, which may cover both sounds
            start, end = draw(-0.03, 0.2), draw(0.95, 1.15)
            return [start, start + draw(0.03, 0.2), 0.9, end], [0, draw(0.6, 1), draw(0.4, 1), 0]
        case 7:  # late or early in systole
            if rng.random() < 0.5:
                return [draw(0.35, 0.7), 0.95, draw(1, 1.1)], [0, 1, 0]
            return [0, draw(0.05, 0.2), draw(0.5, 0.9)], [0, 1, 0]
        case 8 | 9:  # a leak in early diastole
            return [1, draw(1.03, 1.15), 1.3, draw(1.4, 2)], [0, 0.7, draw(0.2, 0.5), 0]
        case 10:  # a rumble, with or without the atrium's push
            return [draw(1.1, 1.3), 1.4, 1.7, 1.93, 2], [0, 0.6, draw(0.1, 0.4), draw(0, 0.9), 0]
        case _:  # continuous, and loudest around S2
            least = draw(0, 0.3)
            return [0, draw(0.7, 1.05), 1.5, 2], [least, 1, draw(0.3, 0.6), least]


def _murmur(phase: Floats, kinds: int, rng: Generator) -> Floats:
    phases, sizes = _outline(int(rng.integers(kinds)), rng)
    loudness, count = np.interp(phase, phases, sizes), len(phase)
    if rng.random() < 0.12:  # musical: the pitch rises with the flow
        pitch_hz = log_uniform(rng, 60, 300) * (1 + rng.uniform(0, 0.4) * loudness)
        return 0.6 * loudness * waves.harmonics(rng, pitch_hz, int(rng.integers(1, 4)))
    low_hz = log_uniform(rng, 20, 200)
    hiss = waves.noise(rng, low_hz, low_hz * log_uniform(rng, 1.8, 12), count)
    if rng.random() < 0.4:  # the higher pitches come only at the height of the flow
        hiss += rng.uniform(0.2, 1) * loudness * waves.noise(rng, 2 * low_hz, 900, count)
    return 0.45 * loudness * hiss


def _extra_sound(first_s: Floats, second_s: Floats, count: int, rng: Generator) -> Floats:
    draw = rng.uniform
    low, high = (log_uniform(rng, 25, 80), draw(0.04, 0.1)), (draw(80, 350), draw(0.01, 0.045))
    systoles_s = second_s - first_s
    starts_s, (pitch_hz, length_s) = (
        (second_s + draw(0.09, 0.2), low),  # S3
        (second_s + draw(0.09, 0.2), low),
        (first_s - draw(0.05, 0.14), low),  # S4
        (first_s - draw(0.05, 0.14), low),
        (first_s + draw(0.12, 0.85) * systoles_s, high),  # a click of ejection or prolapse
        (first_s + draw(0.12, 0.85) * systoles_s, high),
        (second_s + draw(0.04, 0.13), high),  # an opening snap
        ((first_s, second_s)[rng.integers(2)], (draw(200, 700), 0.015)),  # a mechanical valve
    )[rng.integers(8)]
    sizes = log_uniform(rng, 0.2, 2.2) * rng.lognormal(0, draw(0, 0.4), len(starts_s))
    starts_s = starts_s + rng.normal(0, draw(0, 0.008), len(starts_s))
    return waves.struck(waves.knock(rng, pitch_hz, length_s), starts_s, sizes, count)
