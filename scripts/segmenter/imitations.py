"""Made-up sounds and motions: those that are no heartbeat, and the plainest that are one."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from segmenter import waves
from segmenter.waves import (
    DIASTOLE,
    RATE_HZ,
    S1,
    S2,
    SAMPLES,
    SYSTOLE,
    TIMES_S,
    Take,
    coloured,
    log_uniform,
    sine,
)
from systolia.values.arrays import Floats


def _tone(rng: Generator) -> Floats:
    return sine(log_uniform(rng, 20, 450) * TIMES_S)


def _voice(rng: Generator) -> Floats:
    drift = rng.uniform(0, 0.15) * waves.wander(rng, 0.3)
    return waves.harmonics(rng, rng.uniform(80, 260) * np.exp(drift))


def _bursts(rng: Generator, length_s: tuple[float, float], pause_s: float) -> Floats:
    loudness, at = np.zeros(2 * SAMPLES), 0
    sharpness, unevenness = rng.choice([0, 0.3, 0.6, 1, 2]), rng.uniform(0, 0.7)
    while at < SAMPLES:
        length = int(rng.uniform(*length_s) * RATE_HZ)
        loudness[at : at + length] = np.hanning(length) ** sharpness * rng.lognormal(0, unevenness)
        at += length + int(rng.exponential(pause_s) * RATE_HZ)
    return loudness[:SAMPLES]


def _swell(rng: Generator, low_hz: float, high_hz: float) -> Floats:
    wave = sine(rng.uniform(low_hz, high_hz) * TIMES_S + rng.random())
    return np.asarray(np.maximum(wave + rng.choice([0, 1, 1.3]), 0) ** rng.uniform(0.5, 2))


def _talker(rng: Generator, kind: float) -> Floats:
    carrier = _voice(rng) if rng.random() < 0.6 else coloured(rng)
    if kind < 0.45:
        return carrier * _bursts(rng, (0.08, rng.uniform(0.2, 0.4)), rng.uniform(0.02, 0.25))
    if kind < 0.6:  # syllables on a steady beat, some of them silent
        length = int(rng.uniform(0.1, 0.35) * RATE_HZ)
        spoken = rng.random(SAMPLES // length + 1) < rng.uniform(0.4, 0.9)
        shape = np.hanning(length) ** rng.choice([0, 0, 0.5, 1])
        return carrier * np.outer(spoken, shape).ravel()[:SAMPLES]
    if kind < 0.8:
        return carrier * _swell(rng, 2, 7)
    slow = waves.noise(rng, rng.uniform(0.5, 3), rng.uniform(4, 8))
    return carrier * (np.abs(slow) if rng.random() < 0.5 else np.maximum(slow, 0))


def _syllables(rng: Generator) -> Floats:
    """One speaker close by, aloud or in a whisper: bursts as long as a murmur, in no rhythm."""
    carrier = (
        _voice(rng)
        if rng.random() < 0.4
        else waves.noise(rng, log_uniform(rng, 25, 250), rng.uniform(300, 950))
    )
    loudness, at = np.zeros(2 * SAMPLES), 0
    length_s, pause_s = rng.uniform(0.1, 0.3), log_uniform(rng, 0.07, 0.7)
    length_spread, pause_spread = rng.uniform(0.1, 0.5), rng.uniform(0.35, 0.8)
    sharpness = rng.uniform(0.3, 1.3)
    while at < SAMPLES:
        length = int(length_s * rng.lognormal(0, length_spread) * RATE_HZ)
        loudness[at : at + length] = np.hanning(length) ** sharpness * rng.lognormal(0, 0.3)
        at += length + int(pause_s * rng.lognormal(0, pause_spread) * RATE_HZ)
    return carrier * loudness[:SAMPLES]


def _pulse(rng: Generator, period_s: float, jitter: float = 0.0) -> Floats:
    count = int(TIMES_S[-1] / period_s) + 4
    return np.asarray(period_s * (np.cumsum(rng.lognormal(0, jitter, count)) - 1 - rng.random()))


def _hits(rng: Generator, burst: Floats, starts_s: Floats, unevenness: float = 0.0) -> Floats:
    return waves.struck(burst, starts_s, rng.lognormal(0, unevenness, len(starts_s)))


def _puffs(rng: Generator, starts_s: Floats, length_s: float) -> Floats:
    """Noise that is struck and dies away, or that swells and fades."""
    at = np.linspace(0, 1, max(int(length_s * RATE_HZ), 4))
    shape = np.exp(-5 * at) if rng.random() < 0.5 else np.hanning(len(at)) ** rng.uniform(0, 1.5)
    return _hits(rng, shape, starts_s, rng.uniform(0, 0.2)) * coloured(rng)


def _clicks(rng: Generator) -> Floats:
    per_sample = log_uniform(rng, 0.4, 12) / RATE_HZ
    (starts,) = np.nonzero(rng.random(SAMPLES) < per_sample)
    burst = waves.knock(rng, log_uniform(rng, 25, 700), log_uniform(rng, 0.003, 0.15))
    return _hits(rng, burst, starts / RATE_HZ, rng.random())


def _metronome(rng: Generator) -> Floats:
    """One tick, beep or thump at a time, perhaps with an accent."""
    starts_s = _pulse(rng, log_uniform(rng, 0.2, 2), rng.choice([0, 0, 0.01]))
    pitch_hz = log_uniform(rng, 35, 900)
    burst = waves.knock(rng, pitch_hz, log_uniform(rng, 0.003, 0.2))
    if rng.random() < 0.3:
        burst = sine(pitch_hz * TIMES_S[: int(log_uniform(rng, 0.01, 0.3) * RATE_HZ)])
    accents = np.arange(len(starts_s)) % rng.choice([1, 1, 2, 3, 4]) == 0
    return waves.struck(burst, starts_s, 1 + rng.uniform(0, 1.5) * accents)


def _machine(rng: Generator) -> Floats:
    """Clanks and hisses at fixed places in a turn, over a hum."""
    period_s = log_uniform(rng, 0.15, 2.5)
    starts_s = _pulse(rng, period_s, rng.choice([0, 0, 0.003, 0.01]))
    parts = int(rng.choice([1, 2, 2, 3, 4, 6]))
    samples = log_uniform(rng, 0.003, 0.5) * waves.harmonics(
        rng, np.full(SAMPLES, log_uniform(rng, 15, 150))
    )
    for _ in range(parts):
        own_s, size = starts_s + period_s * rng.random(), rng.lognormal(0, 0.5)
        if rng.random() < 0.3:
            samples += 0.4 * size * _puffs(rng, own_s, period_s * log_uniform(rng, 0.03, 0.8))
        else:  # two dull thumps would be a heart
            pitch_hz = log_uniform(rng, 220 if parts == 2 else 30, 900)
            samples += size * _hits(rng, waves.knock(rng, pitch_hz, rng.uniform(0.005, 0.2)), own_s)
    return samples


def _notes(rng: Generator, starts_s: Floats, length_s: float, root_hz: float) -> Floats:
    length = int(length_s * RATE_HZ)
    at = np.linspace(0, 1, length)
    shape = np.minimum(at * rng.uniform(8, 200), 1) * np.exp(-rng.uniform(0, 5) * at) * (1 - at**8)
    choice, samples = rng.integers(4, size=len(starts_s)), np.zeros(SAMPLES)
    for number, semitones in enumerate(rng.integers(13, size=4)):
        note = waves.harmonics(rng, np.full(length, root_hz * 2 ** (semitones / 12)))
        samples += _hits(rng, shape * note, starts_s[choice == number], 0.2)
    return samples


def _music(rng: Generator) -> Floats:
    """A bass, chords and drums, each with its own pattern on a grid of sixteenths."""
    step_s = 15 / rng.uniform(60, 170)
    grid_s, steps = _pulse(rng, step_s, rng.choice([0, 0, 0.02])), np.arange(16)
    grid_s[1::2] += rng.choice([0, 0.3]) * rng.random() * step_s

    def pattern(*everies: int) -> Floats:
        is_hit = (steps % rng.choice(everies) == 0) & (rng.random(16) < rng.uniform(0.7, 1.3))
        is_hit |= rng.random(16) < rng.choice([0, 0.1, 0.25])
        return grid_s[np.resize(is_hit, len(grid_s))]

    samples, has_drums = np.zeros(SAMPLES), rng.random() < 0.8
    for low_hz, high_hz, chance in ((35, 90, 0.8), (90, 250, 0.6), (150, 400, 0.5)):
        if rng.random() < chance or not has_drums:
            length_s, root_hz = step_s * log_uniform(rng, 0.8, 6), log_uniform(rng, low_hz, high_hz)
            samples += rng.lognormal(-1.3, 0.7) * _notes(
                rng, pattern(2, 2, 4, 8), length_s, root_hz
            )
    if has_drums:
        kick = waves.knock(rng, rng.uniform(40, 110), log_uniform(rng, 0.06, 0.35))
        samples += _hits(rng, kick, pattern(2, 2, 4, 4, 8), rng.uniform(0, 0.25))
        samples += rng.lognormal(-1.4, 0.6) * _puffs(rng, grid_s[4::8], rng.uniform(0.08, 0.3))
        samples += rng.lognormal(-2.7, 1) * _puffs(rng, pattern(1, 2), rng.uniform(0.02, 0.15))
    return samples


def _loop(rng: Generator) -> Floats:
    """Work or a gadget that repeats: sweeps, long rings and strokes, at a nearly steady pace."""
    period_s = log_uniform(rng, 0.35, 1.6)
    starts_s, samples = _pulse(rng, period_s, rng.uniform(0, 0.05)), np.zeros(SAMPLES)
    if rng.random() < 0.35:  # to and fro, with hardly a pause
        air, share = coloured(rng), rng.uniform(0.4, 0.6)
        for start, length, size in ((0, share, 1), (share, 1 - share, log_uniform(rng, 0.15, 1))):
            arch = np.hanning(int(length * period_s * rng.uniform(0.8, 1.1) * RATE_HZ))
            arch **= rng.uniform(0.3, 1)
            samples += size * air * _hits(rng, arch, starts_s + start * period_s, 0.1)
        return samples
    for _ in range(rng.integers(1, 4)):
        at = np.linspace(0, 1, int(period_s * rng.uniform(0.15, 0.95) * RATE_HZ))
        pitch_hz = log_uniform(rng, 40, 600) * np.exp(rng.choice([0, 1]) * rng.normal() * at)
        carrier = waves.harmonics(rng, pitch_hz) if rng.random() < 0.7 else coloured(rng, len(at))
        burst = carrier * (1 - at) ** rng.uniform(0.3, 3) * rng.lognormal(0, 0.5)
        samples += _hits(rng, burst, starts_s + period_s * rng.random(), rng.uniform(0, 0.15))
    return samples


def _breathing(rng: Generator) -> Floats:
    """In and out, from sleep to panting, with a wheeze, a snore or crackles."""
    turns = np.cumsum(1 + rng.uniform(0, 0.15) * waves.wander(rng, 2)) / RATE_HZ
    phase = (turns / log_uniform(rng, 0.5, 6) + rng.random()) % 1
    turn, rest = rng.uniform(0.3, 0.5), rng.uniform(0.7, 1)
    inward = np.maximum(sine(np.minimum(phase / turn, 1) / 2), 0) ** rng.uniform(0.5, 2)
    outward = np.maximum(sine(np.clip((phase - turn) / (rest - turn), 0, 1) / 2), 0)
    air = coloured(rng)
    samples = inward * air + rng.uniform(0, 1.2) * outward * (air, coloured(rng))[rng.integers(2)]
    if rng.random() < 0.4:
        added = (_voice, _clicks, _tone)[rng.integers(3)](rng)
        samples += rng.uniform(1, 4) * (inward, outward)[rng.integers(2)] * added
    return np.asarray(samples)


def _footfalls(rng: Generator, shortest_s: float, low_hz: float, high_hz: float) -> Floats:
    """A heel, and soon after it perhaps the toe or a scuff; left and right differ."""
    starts_s = _pulse(rng, rng.uniform(shortest_s, 0.95), rng.uniform(0.005, 0.05))
    samples, toe_s, toe = np.zeros(SAMPLES), rng.uniform(0.04, 0.15), rng.uniform(-0.4, 0.8)
    pitch_hz, length_s = log_uniform(rng, low_hz, high_hz), log_uniform(rng, 0.04, 0.35)
    heel, ball = (waves.knock(rng, pitch_hz * k, length_s / k) for k in (1, rng.uniform(1, 2)))
    for own_s in (starts_s[::2], starts_s[1::2] + rng.normal(0, 0.01)):
        foot = _hits(rng, heel, own_s, 0.15) + max(toe, 0) * _hits(rng, ball, own_s + toe_s, 0.25)
        samples += rng.lognormal(0, 0.2) * foot
    if rng.random() < 0.5:
        samples = rng.choice([0, 1, 1]) * samples
        scuff = _puffs(rng, starts_s, length_s) + max(toe, 0) * _puffs(rng, starts_s + toe_s, 0.1)
        samples += log_uniform(rng, 0.03, 1) * scuff
    return samples


def _shaking(rng: Generator) -> Floats:
    """A tremor that waxes and wanes, or a swing that knocks at its ends."""
    pace_hz = log_uniform(rng, 1, 12) * np.exp(rng.uniform(0, 0.08) * waves.wander(rng, 0.7))
    swing = sine(np.cumsum(pace_hz) / RATE_HZ)
    swing *= np.exp(rng.uniform(0, 0.5) * waves.wander(rng, rng.uniform(0.2, 2)))
    stop = rng.uniform(0.3, 2)
    return np.clip(swing, -stop * rng.uniform(0.7, 2), stop) * (
        1 + 0.1 * rng.random() * coloured(rng)
    )


def _any_noise(rng: Generator) -> Floats:
    match rng.integers(13):
        case 0 | 1:
            return coloured(rng)
        case 2:
            return _tone(rng) + rng.integers(2) * rng.random() * _tone(rng)
        case 3 | 4:  # a throbbing hiss, or a wavering tone
            return (coloured if rng.random() < 0.7 else _tone)(rng) * _swell(rng, 0.15, 2.5)
        case 5 | 6:  # knocks and rubbing
            lengths_s = (0.005, rng.uniform(0.02, 0.5))
            return coloured(rng) * _bursts(rng, lengths_s, rng.uniform(0.2, 2))
        case 7:
            return _clicks(rng)
        case _:
            kind = rng.random()
            return np.asarray(sum(_talker(rng, kind) for _ in range(rng.choice([1, 1, 2, 3, 5]))))


def _over_a_floor(samples: Floats, rng: Generator) -> Floats:
    floor = log_uniform(rng, 1e-5, 0.2) if rng.random() < 0.4 else log_uniform(rng, 0.003, 0.2)
    return samples / waves.peak_of(samples) + floor * coloured(rng)


def other_sound(rng: Generator) -> Floats:
    """The kinds that come nearest to a heart are drawn most often."""
    shares: dict[Callable[[Generator], Floats], float] = {
        _any_noise: 0.22,
        _syllables: 0.14,
        _machine: 0.14,
        _breathing: 0.05,
        _music: 0.2,
        _loop: 0.13,
        _metronome: 0.04,
        lambda rng: _footfalls(rng, 0.44, 35, 300): 0.08,
    }
    make = list(shares)[rng.choice(len(shares), p=list(shares.values()))]
    return _over_a_floor(make(rng), rng)


def other_motion(rng: Generator) -> Floats:
    """Few footfalls, since at 50 Hz a fast heart differs from them only by the body's swing."""
    match rng.integers(12):
        case 0:
            return _over_a_floor(_footfalls(rng, 0.3, 7, 45), rng)
        case 1 | 2:
            return _over_a_floor(_shaking(rng), rng)
        case _:
            return _over_a_floor(_any_noise(rng), rng)


def _tone_bursts(longest_s: float, pitch: float, rng: Generator) -> list[Floats]:
    """An S1 and an S2 of the same make: damped, or swelling like a bell curve or a cosine."""
    lengths = RATE_HZ * rng.uniform(0.04, longest_s) * np.array([1, rng.uniform(0.6, 1)])
    pitches_hz = pitch * log_uniform(rng, 25, 160) * np.array([1, rng.uniform(1, 1.8)])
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
        bursts.append(size * shapes[make] * np.sin(2 * np.pi * pitch_hz * at * length / RATE_HZ))
    return bursts


def plain_heartbeat(pitch: float, rng: Generator) -> Take:
    """Two tone bursts a beat, as a manikin or a test signal gives; `pitch` is 1 for sound."""
    cycle_s = 60 / log_uniform(rng, 30, 200)
    systole_s = min(rng.uniform(0.27, 0.39) * cycle_s ** rng.uniform(0.1, 0.6), 0.48 * cycle_s, 0.5)
    bursts, systole = (
        _tone_bursts(min(0.16, 0.65 * systole_s), pitch, rng),
        int(systole_s * RATE_HZ),
    )
    samples, states = np.zeros(2 * SAMPLES), np.full(2 * SAMPLES, DIASTOLE, np.int8)
    at, wander = 200 + int(rng.uniform(0, cycle_s) * RATE_HZ), rng.choice([0, 0.02, 0.05])
    while at < SAMPLES:
        states[at : at + systole] = SYSTOLE
        for start, state, burst in zip((at, at + systole), (S1, S2), bursts, strict=True):
            samples[start - len(burst) // 4 :][: len(burst)] += burst
            states[start - 40 : start + max(len(burst) // 2, 140)] = state
        at += int(cycle_s * RATE_HZ * rng.lognormal(0, wander))
    samples = samples[:SAMPLES]
    floor = 10 ** (rng.uniform(-2.4, 0.25) if rng.random() < 0.5 else rng.uniform(-9, -2.4))
    return Take(samples + floor * samples.std() * waves.white(rng), states[:SAMPLES])
