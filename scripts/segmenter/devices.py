"""What a stethoscope, its amplifier and its software do to any sound."""

import io
from collections.abc import Callable

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.fft import dct, idct
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import lfilter, oaconvolve

from segmenter import waves
from segmenter.waves import RATE_HZ, filtered, log_uniform
from systolia._kernels import signal as kernels
from systolia.values.arrays import Floats

_BLOCK = 8  # a gain changes every 4 ms


def _high_passed(x: Floats, rng: Generator) -> Floats:
    return filtered(x, log_uniform(rng, 20, 300), None, int(rng.integers(1, 5)))


def _coloured(x: Floats, rng: Generator) -> Floats:
    """A bell, a diaphragm or a resonant tube."""
    low_hz = log_uniform(rng, 15, 150)
    match rng.integers(3):
        case 0:
            return filtered(x, None, log_uniform(rng, 70, 600), int(rng.integers(1, 7)))
        case 1:
            return filtered(x, low_hz, low_hz * rng.uniform(2.5, 12), int(rng.integers(1, 5)))
        case _:
            return x + rng.uniform(2, 12) * filtered(x, 2 * low_hz, rng.uniform(2.2, 3) * low_hz, 1)


def _distorted(x: Floats, rng: Generator) -> Floats:
    driven = log_uniform(rng, 1.5, 70) * x + rng.choice([0, 0, 1]) * rng.uniform(-0.7, 0.7)
    match rng.integers(8):
        case 0 | 1:
            return np.asarray(np.clip(driven, -rng.uniform(0.5, 1), 1))
        case 2 | 3:
            knee = rng.choice([1, 2, 4])
            return np.asarray(driven / (1 + np.abs(driven) ** knee) ** (1 / knee))
        case 4:  # companded, and never expanded again
            return np.asarray(np.sign(driven) * np.log1p(np.abs(driven)))
        case 5:
            return np.asarray(np.sign(x) * np.abs(x) ** rng.uniform(0.3, 1.8))
        case 6:  # an integer overflows
            return np.asarray((rng.uniform(1, 3) * x + 1) % 2 - 1)
        case _:  # a dead zone, and a lopsided response
            return np.asarray(x - np.clip(x, -0.1 * rng.random(), 0.1 * rng.random()) + 0.3 * x**2)


def _overdriven(x: Floats, rng: Generator) -> Floats:
    """Distortion between two filters, as in any real amplifier."""
    x = _unit(filtered(x, log_uniform(rng, 4, 60), log_uniform(rng, 150, 900)))
    x = _distorted(x, rng)
    return _high_passed(x, rng) if rng.random() < 0.7 else x


def _block_levels(x: Floats) -> Floats:
    return np.asarray(np.sqrt((x.reshape(-1, _BLOCK) ** 2) @ np.full(_BLOCK, 1 / _BLOCK)))


def _blocks(rng: Generator, low_s: float, high_s: float) -> int:
    return max(round(log_uniform(rng, low_s, high_s) * RATE_HZ / _BLOCK), 1)


def _levelled(x: Floats, rng: Generator) -> Floats:
    """Gain control, which lifts the pauses: with a look ahead, or with an attack and a release."""
    x = _unit(filtered(x, log_uniform(rng, 10, 50), None))
    level, span = _block_levels(x), _blocks(rng, 0.06, 0.8)
    if rng.random() < 0.5:
        power = uniform_filter1d(uniform_filter1d(level**2, span), span // 2 + 1)
        level = np.sqrt(np.maximum(power, 0))
    else:
        fall = np.arange(len(level)) / span
        level = np.exp(np.maximum.accumulate(np.log(level + 1e-9) + fall) - fall)
        attack = 1 / _blocks(rng, 0.004, 0.06)
        level = np.asarray(lfilter([attack], [1, attack - 1], level - level[0]) + level[0])
    gain = (level + log_uniform(rng, 0.003, 0.15)) ** -rng.uniform(0.4, 1.15)
    if rng.random() < 0.5:  # a loop that hunts overshoots in some of the pauses
        hunting = waves.wander(rng, rng.uniform(0.06, 0.25), len(x))[::_BLOCK]
        is_pause = uniform_filter1d(1.0 * (level < np.quantile(level, 0.55)), 15)
        gain *= np.exp(rng.uniform(0.5, 1.4) * is_pause * np.clip(hunting, 0, 2))
    return np.asarray(x * gain.repeat(_BLOCK))


def _handled(x: Floats, rng: Generator) -> Floats:
    """Rubs, knocks and gurgles, as loud as the sound itself and in the same band."""
    starts_s = rng.uniform(0, len(x) / RATE_HZ, rng.integers(3, 25))
    shape = np.hanning(int(log_uniform(rng, 0.03, 0.3) * RATE_HZ))
    loudness = waves.struck(shape, starts_s, rng.lognormal(0, 0.5, len(starts_s)), len(x))
    x, low_hz = _unit(filtered(x, 20, None)), log_uniform(rng, 20, 120)
    rubs = waves.noise(rng, low_hz, low_hz * rng.uniform(2, 10), len(x))
    return x + log_uniform(rng, 0.1, 0.7) * loudness * rubs


def _gated(x: Floats, rng: Generator) -> Floats:
    x = _unit(filtered(x, log_uniform(rng, 10, 50), None))
    level = uniform_filter1d(_block_levels(x), _blocks(rng, 0.004, 0.05))
    is_open = level > np.quantile(level, rng.uniform(0.35, 0.9))
    held = maximum_filter1d(is_open.astype(np.float64), _blocks(rng, 0.004, 0.08))
    gain = uniform_filter1d(held, _blocks(rng, 0.002, 0.03)).round(6)
    return np.asarray(x * (gain + rng.choice([0, 0, 0.01, 0.1])).repeat(_BLOCK))


def _transformed(x: Floats, rng: Generator) -> Floats:
    """A denoiser or a starved transform codec: weak coefficients vanish, and edges smear."""
    size = int(rng.choice([32, 64, 128]))
    window, out = np.sin(np.pi * (np.arange(size) + 0.5) / size), np.zeros(len(x) + 2 * size)
    strength, is_codec = rng.uniform(0.5, 3), rng.random() < 0.5
    for shift in (0, size // 2):
        padded = np.pad(x, (shift, -(len(x) + shift) % size))
        parts = dct(padded.reshape(-1, size) * window, norm="ortho")
        if is_codec:
            step = 0.2 * strength * np.abs(parts).max(axis=1, keepdims=True) + 1e-9
            parts = np.round(parts / step) * step
        else:
            floor = strength * np.median(np.abs(parts), axis=0)
            parts -= 0.97 * np.clip(parts, -floor, floor)
        out[: len(padded) - shift] += (idct(parts, norm="ortho") * window).ravel()[shift:]
    return out[: len(x)]


def _encoded(x: Floats, rng: Generator) -> Floats:
    """A few bits, or a telephone's codec."""
    if rng.random() < 0.5:
        return np.round(x * log_uniform(rng, 1.5, 40))
    file, codec = io.BytesIO(), rng.choice(["GSM610", "IMA_ADPCM", "NMS_ADPCM_16", "ULAW"])
    quiet = np.clip(x * log_uniform(rng, 0.003, 1), -1, 1)
    soundfile.write(file, quiet, 8000, str(codec), format="WAV")
    file.seek(0)
    return np.asarray(soundfile.read(file)[0][: len(x)])


def _reverberant(x: Floats, rng: Generator) -> Floats:
    decay = log_uniform(rng, 0.005, 0.05) * RATE_HZ
    response = waves.white(rng, 400) * np.exp(-np.arange(400) / decay) / np.sqrt(decay)
    return np.asarray(x + rng.uniform(0.3, 2) * oaconvolve(x, response)[: len(x)])


def _unsteady(x: Floats, rng: Generator) -> Floats:
    """The pressure of the hand changes, or a radio link loses packets."""
    if rng.random() < 0.5:
        return x * np.exp(rng.uniform(0.2, 0.8) * waves.wander(rng, rng.uniform(0.5, 3), len(x)))
    packet = int(rng.integers(20, 120))
    return x * (rng.random(len(x) // packet + 1) > rng.uniform(0, 0.06)).repeat(packet)[: len(x)]


def undersampled(x: Floats, rate_hz: float) -> Floats:
    slow = kernels.resample(x, RATE_HZ, rate_hz)
    return np.resize(kernels.resample(slow, rate_hz, RATE_HZ), len(x))


def _slow(x: Floats, rng: Generator) -> Floats:
    return undersampled(x, float(rng.choice([100, 125, 200, 250, 500])))


def _unit(x: Floats) -> Floats:
    return x / waves.peak_of(x)


# In the order of a signal's path, each with its chance.
_STAGES: tuple[tuple[Callable[[Floats, Generator], Floats], float], ...] = (
    (_handled, 0.15),
    (_reverberant, 0.07),
    (_coloured, 0.25),
    (_overdriven, 0.35),
    (_levelled, 0.25),
    (_transformed, 0.1),
    (_gated, 0.17),
    (_high_passed, 0.15),
    (_encoded, 0.1),
    (_unsteady, 0.1),
    (_slow, 0.08),
)


def through_a_device(x: Floats, rng: Generator) -> Floats:
    count = len(x)
    x = np.pad(x, (0, -count % _BLOCK), "edge")
    for stage, chance in _STAGES:
        if rng.random() < chance:
            x = stage(_unit(x), rng)
    if rng.random() < 0.4:  # the converter's own hiss
        x = _unit(x) + log_uniform(rng, 1e-4, 0.05) * waves.white(rng, len(x))
    return x[:count]


def through_a_motion_sensor(x: Floats, rng: Generator) -> Floats:
    """A phone or a cheap chip: a high-pass, a noise floor, coarse steps and a low rate."""
    if rng.random() < 0.2:
        x = filtered(x, log_uniform(rng, 2, 15), None)
    if rng.random() < 0.15:
        x = (
            _distorted(_unit(filtered(x, 2, None)), rng)
            if rng.random() < 0.5
            else _unsteady(x, rng)
        )
    if rng.random() < 0.3:
        x = x / waves.peak_of(filtered(x, 6, None))
        x = x + log_uniform(rng, 0.02, 0.5) * waves.white(rng, len(x))
    if rng.random() < 0.55:
        x = undersampled(x, float(rng.choice([50, 50, 62.5, 100, 100, 125, 200])))
    return x
