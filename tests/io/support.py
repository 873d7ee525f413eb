import numpy as np

import systolia as sy
from tests.io.writers import lines, saved

UNIX_S = 1_709_634_030  # 2024-03-05 10:20:30


def noise(count, channels=2, seed=0):
    return np.random.default_rng(seed).normal(size=(channels, count)).round(4)


def wave(times_s, frequency_hz=20):
    return np.sin(2 * np.pi * frequency_hz * times_s)


def table(path, stamps, values, title="t", name="ecg"):
    return saved(path, f"{title}\t{name}\n" + lines(stamps, values))


def columns(path, above="", **named):
    return saved(path, above + "\t".join(named) + "\n" + lines(*named.values()))


def clocks(recording):
    """Each signal's rate, start and number of samples."""
    return [(s.rate_hz, round(s.start_s, 5), s.sample_count) for s in recording.signals]


def refusal(*paths, **options):
    problem = sy.read(*paths, **options).failure()
    assert problem.message.isprintable()
    return problem


def codes(recording):
    return [warning.code for warning in recording.warnings]


def names(signals):
    return [signal.name for signal in signals]
