"""Tracking the cycle of two bursts, in sound or in motion, over any number of channels."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from systolia import dsp
from systolia._kernels import segmenter as kernels
from systolia.values.arrays import Flags, Floats, sealed
from systolia.values.signal import Signal

Weights: TypeAlias = NDArray[np.float32]
_Table: TypeAlias = NDArray[np.float32]

FRAME_S = 0.02

_LONG_FRAMES, _STRETCH_FRAMES, _EDGE_FRAMES = 3000, 250, 10
_NOISE_SWELL = 0.2  # white noise has 0.16, and the faintest heart that the network hears 0.22
_NO_HEARTBEAT = sealed(np.array([0, 0, 0, 0, 1], np.float32))

_WEIGHT_FRAMES = 101  # a channel's weight is judged over two seconds
_KEPT_WEIGHT = 0.2  # onsets stay on the best channel while it has this share of the largest weight


class Model(NamedTuple):
    """The rate to work at, which places the bands, and the weights that were fitted for it."""

    rate_hz: float
    weights_file: str  # its number changes with the features or the network's shape

    @property
    def hop(self) -> int:
        return round(self.rate_hz * FRAME_S)


SOUND = Model(1000.0, "pcg-1.npy")  # bands from 14 to 410 Hz
MOTION = Model(400.0, "motion-1.npy")  # from 6 to 164 Hz


class Frames(NamedTuple):
    """What the network made of the channels, every `FRAME_S` from `start_s`; NaN in gaps.

    Attributes:
        levels: The band levels of the channel that shows a heart best.
        probabilities: Of S1, systole, S2, diastole and no heartbeat, pooled over the channels.
        channel_weights: Each channel's share in the pool; None for a single channel.
    """

    signals: Sequence[Signal]
    start_s: float
    levels: _Table
    probabilities: _Table
    channel_weights: Floats | None


class Cycles(NamedTuple):
    """One entry a beat.

    Attributes:
        correlation: The correlation of the first burst with those of the other beats.
        follows: Whether the beat before was tracked all the way to this one.
        signal_s: For how long any channel had samples.
    """

    first_s: Floats
    second_s: Floats
    first_posterior: Floats
    second_posterior: Floats
    correlation: Floats
    follows: Flags
    signal_s: float


@cache
def shipped_weights(model: Model) -> Weights:
    return sealed(np.load(Path(__file__).with_name(model.weights_file)).astype(np.float32))


def _state_probabilities(levels: _Table, weights: Weights) -> _Table:
    if len(levels) >= _LONG_FRAMES and _is_featureless(levels):
        return np.tile(_NO_HEARTBEAT, (len(levels), 1))
    return kernels.state_probabilities(levels, weights)


def _is_featureless(levels: _Table) -> bool:
    """Whether no stretch swells more than steady noise does, which spares the network hours."""
    loudness = levels[_EDGE_FRAMES:-_EDGE_FRAMES] @ np.full(
        levels.shape[1], 1 / levels.shape[1], np.float32
    )
    stretches = loudness[: len(loudness) // _STRETCH_FRAMES * _STRETCH_FRAMES]
    return bool(stretches.reshape(-1, _STRETCH_FRAMES).std(axis=1).max() < _NOISE_SWELL)


def listen(channels: Sequence[Signal], model: Model, weights: Weights | None = None) -> Frames:
    weights = shipped_weights(model) if weights is None else weights
    signals = [dsp.resampled(dsp.bridged(channel), model.rate_hz) for channel in channels]
    start_s = min(signal.start_s for signal in signals)
    energies = (kernels.band_energies(dsp.as_floats(signal), model.hop) for signal in signals)
    levels = [kernels.relative_levels(own) for own in energies]
    each = [_state_probabilities(own, weights) for own in levels]
    if len(signals) == 1:
        return Frames(signals, start_s, levels[0], each[0], None)
    offsets = [round((signal.start_s - start_s) / FRAME_S) for signal in signals]
    probabilities, channel_weights = _pooled(each, offsets)
    best = int(channel_weights.sum(axis=1).argmax())
    placed = np.full((len(probabilities), levels[best].shape[1]), np.nan, np.float32)
    placed[offsets[best] :][: len(levels[best])] = levels[best]
    return Frames(signals, start_s, placed, probabilities, channel_weights)


def track(frames: Frames) -> Cycles:
    """The onsets of both bursts of each beat, from the channels that show them best."""
    signals, start_s, _, probabilities, channel_weights = frames
    cycles = kernels.decode_cycles(probabilities)
    chosen = None if channel_weights is None else _chosen(channel_weights, cycles.s1_frame)
    (first_s, correlation), (second_s, _) = (
        _bursts(signals, start_s + middles * FRAME_S, chosen)
        for middles in (cycles.s1_frame, cycles.s2_frame)
    )
    return Cycles(
        first_s=first_s,
        second_s=second_s,
        first_posterior=cycles.s1_posterior,
        second_posterior=cycles.s2_posterior,
        correlation=correlation,
        follows=cycles.follows,
        signal_s=FRAME_S * int(np.count_nonzero(np.isfinite(probabilities[:, 0]))),
    )


def _pooled(each: Sequence[_Table], offsets: Sequence[int]) -> tuple[_Table, Floats]:
    """The channels' mean probabilities, each weighted by how surely it hears a heart just then."""
    frames = max(offset + len(own) for own, offset in zip(each, offsets, strict=True))
    total, channel_weights = np.zeros((frames, each[0].shape[1])), np.zeros((len(each), frames))
    for own, offset, weight in zip(each, offsets, channel_weights, strict=True):
        heard, span = np.nan_to_num(own), slice(offset, offset + len(own))
        present = np.isfinite(own[:, 0])
        sureness = _moving_sum(heard[:, :-1] ** 2 @ np.ones(4)) / np.maximum(
            _moving_sum(present), 1
        )
        weight[span] = (sureness**8 + 1e-12) * present
        total[span] += heard * weight[span, None]
    total_weight = channel_weights.sum(axis=0)
    return (total / np.where(total_weight > 0, total_weight, np.nan)[:, None]).astype(
        np.float32
    ), channel_weights


def _moving_sum(values: Floats | Flags) -> Floats:
    sums = np.cumsum(
        np.pad(values, (_WEIGHT_FRAMES // 2 + 1, _WEIGHT_FRAMES // 2)), dtype=np.float64
    )
    return sums[_WEIGHT_FRAMES:] - sums[:-_WEIGHT_FRAMES]


def _chosen(channel_weights: Floats, frames: Floats) -> NDArray[np.intp]:
    """A channel for each beat. Sounds reach each site at its own time, so changes are few."""
    at_beats = channel_weights[:, frames.astype(np.intp)]
    ranking = np.argsort(-at_beats.sum(axis=1), kind="stable")
    good_enough = at_beats[ranking] >= _KEPT_WEIGHT * at_beats.max(axis=0)
    return np.asarray(ranking[good_enough.argmax(axis=0)])


def _bursts(
    signals: Sequence[Signal], middles_s: Floats, chosen: NDArray[np.intp] | None
) -> tuple[Floats, Floats]:
    """The onset and correlation of each burst, on its beat's channel."""

    def on(signal: Signal) -> tuple[Floats, Floats]:
        middles = (middles_s - signal.start_s) * signal.rate_hz
        found = kernels.burst_onsets(dsp.as_floats(signal), middles)
        onsets = np.where(found.onset >= 0, found.onset, np.nan)
        return signal.start_s + onsets / signal.rate_hz, found.correlation

    if chosen is None:
        return on(signals[0])
    bursts = np.full((2, len(middles_s)), np.nan)
    for index in np.unique(chosen):
        np.copyto(bursts, on(signals[index]), where=chosen == index)
    return bursts[0], bursts[1]
