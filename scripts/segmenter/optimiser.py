"""Muon: each layer steps along its momentum with every singular value set to one.

On this network it needs far fewer steps than Adam, which serves for the biases and the last layer.
"""

import numpy as np

from segmenter.network import Array, layers_of

MOMENTUM = 0.93
WEIGHT_DECAY = 0.05
_ADAM_SIZE = 0.25  # the usual size of Adam's step in one weight, to which Muon's is matched


class Optimiser:
    def __init__(self, weights: Array) -> None:
        self.weights = weights
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, gradient: Array, size: float) -> None:
        gradient = gradient / np.float32(max(float(np.linalg.norm(gradient)), 1.0))
        # The small terms keep a dead unit out of subnormal numbers.
        self._mean += (1 - MOMENTUM) * (gradient + 1e-12 - self._mean)
        self._square += 0.01 * (gradient**2 + 1e-20 - self._square)
        ahead = MOMENTUM * self._mean + (1 - MOMENTUM) * gradient
        change = np.asarray(ahead / (np.sqrt(self._square) + 1e-8), np.float32)
        directions = [layer[:-1] for layer in layers_of(ahead)[:-1]]
        for own, direction in zip(layers_of(change), _orthogonal(directions), strict=False):
            own[:-1] = _ADAM_SIZE * len(own) ** 0.5 * direction
        self.weights -= size * (change + WEIGHT_DECAY * self.weights)


def _orthogonal(matrices: list[Array]) -> list[Array]:
    """Newton-Schulz steps on the Gram matrices, which all have the network's width."""
    grams = np.stack([matrix.T @ matrix for matrix in matrices])
    sizes = np.linalg.norm(grams, axis=(1, 2), keepdims=True) + 1e-30
    identity = np.eye(grams.shape[1], dtype=np.float32)
    grams, inverse_roots = grams / sizes, identity / np.sqrt(sizes)
    for _ in range(4):
        factor = 3.4445 * identity - 4.775 * grams + 2.0315 * (grams @ grams)
        grams, inverse_roots = factor @ grams @ factor, inverse_roots @ factor
    return [matrix @ root for matrix, root in zip(matrices, inverse_roots, strict=True)]
