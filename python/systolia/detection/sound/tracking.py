"""Following the cycle of two bursts, in sound or in motion, over any number of channels."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from systolia import dsp
from systolia._kernels import sound as kernels
from systolia.values.arrays import Flags, Floats, sealed
from systolia.values.signal import Signal

Weights: TypeAlias = NDArray[np.float32]
_Frames: TypeAlias = NDArray[np.float32]

FRAME_S = 0.02

_LONG_FRAMES, _STRETCH_FRAMES, _EDGE_FRAMES = 3000, 250, 10
_NOISE_SWELL = 0.2  # white noise has 0.16, and the faintest heart that the network hears 0.22
_NO_HEARTBEAT = sealed(np.array([0, 0, 0, 0, 1], np.float32))

_SAY_FRAMES = 101  # a channel's say is judged over two seconds
_KEPT_SAY = 0.2  # onsets stay on the best channel while it has this share of the largest say


class Sensor(NamedTuple):
    """The rate to work at, which places the bands, and the weights that were fitted for it."""

    rate_hz: float
    weights_file: str  # its number changes with the features or the network's shape

    @property
    def hop(self) -> int:
        return round(self.rate_hz * FRAME_S)


SOUND = Sensor(1000.0, "pcg-1.npy")  # bands from 14 to 410 Hz
MOTION = Sensor(400.0, "motion-1.npy")  # from 6 to 164 Hz


class Cycles(NamedTuple):
    """One entry a beat.

    Attributes:
        likeness: The correlation of the first burst with those of the other beats.
        follows: Whether the beat before was tracked all the way to this one.
        signal_s: For how long any channel had samples.
    """

    first_s: Floats
    second_s: Floats
    first_belief: Floats
    second_belief: Floats
    likeness: Floats
    follows: Flags
    signal_s: float


@cache
def shipped_weights(sensor: Sensor) -> Weights:
    return sealed(np.load(Path(__file__).with_name(sensor.weights_file)).astype(np.float32))


def _state_probabilities(signal: Signal, hop: int, weights: Weights) -> _Frames:
    levels = kernels.relative_levels(kernels.band_energies(dsp.as_floats(signal), hop))
    if len(levels) >= _LONG_FRAMES and _is_featureless(levels):
        return np.tile(_NO_HEARTBEAT, (len(levels), 1))
    return kernels.state_probabilities(levels, weights)


def _is_featureless(levels: _Frames) -> bool:
    """Whether no stretch swells more than steady noise does, which spares the network hours."""
    loudness = levels[_EDGE_FRAMES:-_EDGE_FRAMES] @ np.full(
        levels.shape[1], 1 / levels.shape[1], np.float32
    )
    stretches = loudness[: len(loudness) // _STRETCH_FRAMES * _STRETCH_FRAMES]
    return bool(stretches.reshape(-1, _STRETCH_FRAMES).std(axis=1).max() < _NOISE_SWELL)


def track(channels: Sequence[Signal], sensor: Sensor, weights: Weights | None = None) -> Cycles:
    """The onsets of both bursts of each beat, from the channels that show them best."""
    weights = shipped_weights(sensor) if weights is None else weights
    signals = [dsp.resampled(dsp.bridged(channel), sensor.rate_hz) for channel in channels]
    start_s = min(signal.start_s for signal in signals)
    each = [_state_probabilities(signal, sensor.hop, weights) for signal in signals]
    if len(signals) == 1:
        probabilities, says = each[0], None
    else:
        probabilities, says = _pooled(
            each, [round((s.start_s - start_s) / FRAME_S) for s in signals]
        )
    first, second, first_belief, second_belief, follows = kernels.decode_cycles(probabilities)
    chosen = None if says is None else _chosen(says, first)
    (first_s, likeness), (second_s, _) = (
        _bursts(signals, start_s + frames * FRAME_S, chosen) for frames in (first, second)
    )
    signal_s = FRAME_S * int(np.count_nonzero(np.isfinite(probabilities[:, 0])))
    return Cycles(first_s, second_s, first_belief, second_belief, likeness, follows, signal_s)


def _pooled(each: Sequence[_Frames], offsets: Sequence[int]) -> tuple[_Frames, Floats]:
    """The channels' mean opinion, and the say of each: how surely it hears a heart just then."""
    frames = max(offset + len(own) for own, offset in zip(each, offsets, strict=True))
    total, says = np.zeros((frames, each[0].shape[1])), np.zeros((len(each), frames))
    for own, offset, say in zip(each, offsets, says, strict=True):
        heard, span = np.nan_to_num(own), slice(offset, offset + len(own))
        present = np.isfinite(own[:, 0])
        sureness = _moving_sum(heard[:, :-1] ** 2 @ np.ones(4)) / np.maximum(
            _moving_sum(present), 1
        )
        say[span] = (sureness**8 + 1e-12) * present
        total[span] += heard * say[span, None]
    all_say = says.sum(axis=0)
    return (total / np.where(all_say > 0, all_say, np.nan)[:, None]).astype(np.float32), says


def _moving_sum(values: Floats | Flags) -> Floats:
    sums = np.cumsum(np.pad(values, (_SAY_FRAMES // 2 + 1, _SAY_FRAMES // 2)), dtype=np.float64)
    return sums[_SAY_FRAMES:] - sums[:-_SAY_FRAMES]


def _chosen(says: Floats, frames: Floats) -> NDArray[np.intp]:
    """A channel for each beat. Sounds reach each site at its own time, so changes are few."""
    at_beats = says[:, frames.astype(np.intp)]
    ranking = np.argsort(-at_beats.sum(axis=1), kind="stable")
    good_enough = at_beats[ranking] >= _KEPT_SAY * at_beats.max(axis=0)
    return np.asarray(ranking[good_enough.argmax(axis=0)])


def _bursts(
    signals: Sequence[Signal], middles_s: Floats, chosen: NDArray[np.intp] | None
) -> tuple[Floats, Floats]:
    """The onset and likeness of each burst, on its beat's channel."""

    def on(signal: Signal) -> tuple[Floats, Floats]:
        middles = (middles_s - signal.start_s) * signal.rate_hz
        onsets, likeness = kernels.burst_onsets(dsp.as_floats(signal), middles)
        return signal.start_s + np.where(onsets >= 0, onsets, np.nan) / signal.rate_hz, likeness

    if chosen is None:
        return on(signals[0])
    bursts = np.full((2, len(middles_s)), np.nan)
    for index in np.unique(chosen):
        np.copyto(bursts, on(signals[index]), where=chosen == index)
    return bursts[0], bursts[1]
