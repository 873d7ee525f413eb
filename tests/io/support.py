import numpy as np

import systolia as sy


def noise(count, channels=2, seed=0):
    return np.random.default_rng(seed).normal(size=(channels, count)).round(4)


def refusal(*paths, **options):
    problem = sy.read(*paths, **options).failure()
    assert problem.message.isprintable()
    return problem


def codes(recording):
    return [warning.code for warning in recording.warnings]


def names(signals):
    return [signal.name for signal in signals]
