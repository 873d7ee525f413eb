"""Sounds and motions that must give no heart rate. They share no code with the fitting."""

import numpy as np
from numpy.random import Generator

import systolia as sy
from systolia import dsp
from systolia.values.arrays import Floats

RATE_HZ = 2000
KINDS = (
    *("silence", "white noise", "steady tone", "one voice", "babble", "whispered babble"),
    *("breathing", "a metronome", "footsteps", "a machine", "music"),
    *("a clock", "a dripping tap", "typing", "an alarm", "a barking dog", "sawing"),
)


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


def _hiss(count: int, low_hz: float, high_hz: float, rng: Generator) -> Floats:
    samples = dsp.band_passed(sy.Signal(rng.normal(size=count), RATE_HZ), low_hz, high_hz).samples
    return np.asarray(samples / samples.std())


def _since_s(times_s: Floats, period_s: float, jitter: float, rng: Generator) -> Floats:
    """The time since the latest of a train of events."""
    gaps_s = period_s * rng.lognormal(0, jitter, int(3 * times_s[-1] / period_s) + 9)
    events_s = np.cumsum(gaps_s) - gaps_s[0] * rng.uniform(1, 2)
    return np.asarray(times_s - events_s[events_s.searchsorted(times_s) - 1])


def _ring(since_s: Floats, pitch_hz: float, decay_s: float) -> Floats:
    since_s = np.maximum(since_s, 0)
    return np.asarray(np.exp(-since_s / decay_s) * np.sin(2 * np.pi * pitch_hz * since_s))


def _arch(since_s: Floats, length_s: float) -> Floats:
    return np.asarray(np.sin(np.pi * np.clip(since_s / length_s, 0, 1)))


def _rhythmic(kind: str, times_s: Floats, rng: Generator) -> Floats:
    """Sounds that keep a pace, mostly one that a heart could have."""
    draw, count = rng.uniform, len(times_s)
    period_s = 60 / draw(50, 150)
    exact_s = _since_s(times_s, period_s, 0, rng)
    match kind:
        case "breathing":
            breath_s = 60 / draw(10, 50)
            since_s = _since_s(times_s, breath_s, 0.06, rng)
            flow = _arch(since_s, 0.4 * breath_s)
            flow += draw(0.2, 0.9) * _arch(since_s - 0.42 * breath_s, 0.45 * breath_s)
            return flow * _hiss(count, draw(60, 200), draw(400, 850), rng)
        case "a metronome":
            return _ring(exact_s, 50 * 18 ** draw(), draw(0.003, 0.03))
        case "footsteps":
            since_s = _since_s(times_s, 60 / draw(80, 130), 0.025, rng)
            thud = _ring(since_s, draw(40, 140), draw(0.015, 0.05))
            thud += draw(0, 0.6) * _ring(since_s - draw(0.06, 0.13), draw(80, 250), 0.02)
            return thud + draw(0, 0.3) * np.exp(-since_s / 0.04) * _hiss(count, 100, 800, rng)
        case "a machine":
            places_s = period_s * draw(0, 0.85, rng.integers(1, 5))
            clanks = sum(draw(0.4, 1) * _ring(exact_s - at, draw(60, 700), 0.02) for at in places_s)
            motor = np.sign(np.sin(2 * np.pi * draw(20, 60) * times_s))
            return np.asarray(clanks + draw(0.02, 0.2) * (motor + _hiss(count, 30, 500, rng)))
        case "music":
            beat = np.cumsum(np.diff(exact_s, prepend=0) < 0)
            pitch_hz = draw(55, 220) * 2 ** (rng.choice([0, 3, 5, 7, 10], beat[-1] + 1)[beat] / 12)
            tune = sum(np.sin(2 * np.pi * k * pitch_hz * exact_s) / k for k in (1, 2))
            snare = beat % 2 * np.exp(-exact_s / 0.05) * _hiss(count, 150, 850, rng)
            drums = _ring(exact_s, draw(50, 80), draw(0.04, 0.1)) + 0.3 * snare
            return np.asarray(
                draw(0.1, 0.6) * tune * np.exp(-draw(1, 6) * exact_s) + draw() * drums
            )
        case "a clock":
            tock = _ring(exact_s - draw(0.42, 0.5) * period_s, draw(200, 700), 0.008)
            return _ring(exact_s, draw(300, 900), 0.006) + draw(0.5, 1) * tock
        case "a dripping tap":
            since_s = _since_s(times_s, period_s, 0.04, rng)
            return _ring(since_s * (1 + 8 * since_s), draw(150, 500), 0.02)
        case "typing":
            since_s = _since_s(times_s, draw(0.15, 0.4), 0.5, rng)
            return _ring(since_s, draw(100, 500), 0.008) + 0.5 * _ring(since_s - 0.09, 600, 0.005)
        case "an alarm":
            beeps = (exact_s % 0.2 < 0.1) & (exact_s < 0.2 * rng.integers(1, 4))
            return np.asarray(beeps * np.sin(2 * np.pi * draw(250, 900) * times_s))
        case "a barking dog":
            since_s = _since_s(times_s, period_s, 0.2, rng)
            bark = np.sin(2 * np.pi * draw(150, 400) * since_s * (1 - np.minimum(since_s, 0.3)))
            return np.asarray(
                _arch(since_s, draw(0.1, 0.2)) * (bark**3 + 0.3 * _hiss(count, 200, 850, rng))
            )
        case "sawing":
            since_s = _since_s(times_s, period_s, 0.04, rng)
            strokes = _arch(since_s, 0.45 * period_s)
            strokes += draw(0.2, 0.8) * _arch(since_s - 0.5 * period_s, 0.4 * period_s)
            return strokes * _hiss(count, draw(80, 300), 850, rng)
        case _:
            raise ValueError(f"kind must be one of {KINDS}")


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
            samples = _rhythmic(kind, times_s, rng) + 10 ** rng.uniform(-3.5, -1.3) * white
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
