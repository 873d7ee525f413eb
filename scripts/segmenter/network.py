"""The network of `rust/kernels/src/sensors/segmenter/network.rs` in NumPy, with its gradient."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from systolia.values.arrays import Integers

Array: TypeAlias = NDArray[np.float32]
Backward: TypeAlias = Callable[[Array], Array]

BANDS, STATES, WIDTH, LEVELS, SCORES = 8, 5, 32, 5, 16
# The rows and columns of each layer, in the order of use. The last row holds the biases.
SHAPES = (
    [(6 * BANDS + 1, WIDTH)]
    + [(4 * WIDTH + 1, WIDTH), (3 * WIDTH + 1, WIDTH)] * (LEVELS - 1)
    + [(3 * WIDTH + 1, WIDTH)] * (LEVELS - 1)
    + [(WIDTH + 1, SCORES)]
)
_STARTS = [0, *accumulate(rows * columns for rows, columns in SHAPES)]


def layers_of(weights: Array) -> list[Array]:
    spans = zip(pairwise(_STARTS), SHAPES, strict=True)
    return [weights[start:end].reshape(shape) for (start, end), shape in spans]


def initial_weights(rng: np.random.Generator) -> Array:
    layers = [rng.normal(0, 0.8 / np.sqrt(rows), (rows, columns)) for rows, columns in SHAPES]
    for layer in layers:
        layer[-1] = 0
    return np.concatenate([layer.ravel() for layer in layers]).astype(np.float32)


def _convolve(
    x: Array, layer: Array, slope: Array, stride: int, rectify: bool = True
) -> tuple[Array, Backward]:
    """One layer. Going backwards writes the layer's own gradient into `slope`."""
    clips, frames, inputs = x.shape
    taps = (len(layer) - 1) // inputs
    margin = (taps - stride) // 2
    padded = np.zeros((clips, frames + 2 * margin, inputs), np.float32)
    padded[:, margin : margin + frames] = x
    steps = (padded.strides[0], stride * padded.strides[1], padded.itemsize)
    windows = np.ndarray((clips, frames // stride, taps * inputs), np.float32, padded, 0, steps)
    rows = windows.reshape(-1, taps * inputs)
    out = rows @ layer[:-1]
    out += layer[-1]
    if rectify:
        np.maximum(out, 0, out=out)

    def backward(change: Array) -> Array:
        change = change.reshape(out.shape) * (out > 0) if rectify else change.reshape(out.shape)
        slope[:-1], slope[-1] = rows.T @ change, np.ones(len(change), np.float32) @ change
        if inputs == BANDS:  # nothing lies before the first layer
            return x
        padded[:] = 0
        for tap, weights in enumerate(layer[:-1].reshape(taps, inputs, -1)):
            padded[:, tap : tap + frames : stride] += (change @ weights.T).reshape(
                clips, -1, inputs
            )
        return padded[:, margin : margin + frames]

    return out.reshape(clips, frames // stride, -1), backward


def scores(levels: Array, weights: Array) -> tuple[Array, Backward]:
    """Each state's score by clip and frame, and the map from their gradient to the weights'."""
    gradient = np.zeros_like(weights)
    layers = zip(layers_of(weights), layers_of(gradient), strict=True)

    def refined(x: Array) -> tuple[Array, Backward]:
        change, back = _convolve(x, *next(layers), stride=1)
        return x + change, lambda slope: slope + back(slope)

    def with_context(fine: Array, depth: int) -> tuple[Array, Backward]:
        if depth == LEVELS:
            return fine, lambda slope: slope
        coarse, back_halving = _convolve(fine, *next(layers), stride=2)
        coarse, back_down = refined(coarse)
        coarse, back_deeper = with_context(coarse, depth + 1)
        out, back_up = refined(fine + coarse.repeat(2, axis=1))

        def backward(slope: Array) -> Array:
            slope = back_up(slope)
            return slope + back_halving(back_down(back_deeper(slope[:, ::2] + slope[:, 1::2])))

        return out, backward

    hidden, back_first = _convolve(levels, *next(layers), stride=2)
    hidden, back_middle = with_context(hidden, 1)
    out, back_last = _convolve(hidden, *next(layers), stride=1, rectify=False)

    def backward(slope: Array) -> Array:
        back_first(
            back_middle(back_last(np.pad(slope, [(0, 0), (0, 0), (0, SCORES // 2 - STATES)])))
        )
        return gradient

    return out.reshape(*levels.shape[:2], -1)[..., :STATES], backward


def loss_and_gradient(levels: Array, states: Integers, weights: Array) -> tuple[float, Array]:
    """The mean cross-entropy. A state past the last marks a frame without a label."""
    by_frame, backward = scores(levels, weights)
    by_state = np.ascontiguousarray(by_frame.transpose(2, 0, 1))
    odds = np.exp(np.maximum(by_state - by_state.max(axis=0), -30))
    probabilities = odds / odds.sum(axis=0)
    wanted = states == np.arange(STATES)[:, None, None]
    slope = (probabilities - wanted) * (states < STATES) / np.float32(wanted.sum())
    return float(-np.log(probabilities[wanted]).mean()), backward(slope.transpose(1, 2, 0))
