"""Which of the tracked cycles count as beats, and which intervals between them can be trusted."""

import numpy as np

from systolia._kernels import rhythm as kernels
from systolia._kernels.signal import median
from systolia.sensors.segmenter.tracking import Cycles
from systolia.settings.config import Config
from systolia.values.arrays import Flags, Floats, sealed
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import Kind, Recording

FEWEST_INTERVALS = 2
LEAST_POSTERIOR = 0.15  # below this a sound was placed by the rhythm, and not heard
LEAST_QUALITY = 0.48
CLEAR_QUALITY = 0.65

# Noise passes for a few cycles now and then. So the shorter a run of beats, the clearer it must
# be; and a heartbeat must fill much of the signal, or give one long, clear run.
_SHORT_RUN_HANDICAP = 0.7
_RUN_BREAK = 2.3  # usual intervals; more than one missed beat, so what lies beyond must stand alone
_LEAST_COVER = 0.33
_LEAST_COVER_IF_UNCLEAR = 0.6
_CONVINCING_RUN = 2.5  # summed quality above CLEAR_QUALITY: about ten good beats

# At either end of a run the pace alone would carry on into noise, so a beat needs one of these.
_LEAST_POSTERIOR_AT_END = 0.5
_LEAST_CORRELATION_AT_END = 0.85

_UNCLEAR = Problem(
    "unclear_heartbeat",
    "The heartbeat is hard to make out, so beats and heart rate may be wrong; record again with "
    "the sensor still and firmly on the chest, or add an ECG.",
)


def quality(cycles: Cycles) -> Floats:
    second = np.where(
        np.isnan(cycles.second_posterior), cycles.first_posterior, cycles.second_posterior
    )
    return (cycles.first_posterior + second) / 2


def heard(cycles: Cycles) -> Cycles | None:
    """The cycles that count as beats; None if they do not make a heartbeat."""
    first_s, second_s, qualities = cycles.first_s, cycles.second_s, quality(cycles)
    since_s = np.diff(first_s, prepend=np.nan)
    run = np.cumsum(~cycles.follows | (since_s > _RUN_BREAK * median(since_s)))
    run_margin = np.bincount(run, qualities - LEAST_QUALITY) - _SHORT_RUN_HANDICAP
    latest_s = np.fmax.accumulate(np.concatenate([[-np.inf], first_s]))[:-1]
    is_inner = cycles.follows & np.concatenate([cycles.follows, [False]])[1:]
    least_posterior = np.where(
        is_inner | (cycles.correlation >= _LEAST_CORRELATION_AT_END),
        LEAST_POSTERIOR,
        _LEAST_POSTERIOR_AT_END,
    )
    kept = (
        (first_s > latest_s) & (cycles.first_posterior >= least_posterior) & (run_margin[run] > 0)
    )
    follows = cycles.follows & kept & np.concatenate([[False], kept])[:-1]
    if np.count_nonzero(follows) < FEWEST_INTERVALS:
        return None

    cover = (first_s - latest_s)[follows].sum() / cycles.signal_s
    is_clear = qualities[kept].mean() >= CLEAR_QUALITY
    is_convincing = np.bincount(run, qualities - CLEAR_QUALITY).max() >= _CONVINCING_RUN
    if not is_convincing and cover < (_LEAST_COVER if is_clear else _LEAST_COVER_IF_UNCLEAR):
        return None
    has_second = (cycles.second_posterior >= LEAST_POSTERIOR) & (second_s > first_s)
    second_s = np.where(has_second, second_s, np.nan)
    return taken(cycles._replace(second_s=second_s, follows=follows), kept)


def taken(cycles: Cycles, kept: Flags) -> Cycles:
    return cycles._replace(
        first_s=cycles.first_s[kept],
        second_s=cycles.second_s[kept],
        first_posterior=cycles.first_posterior[kept],
        second_posterior=cycles.second_posterior[kept],
        correlation=cycles.correlation[kept],
        follows=cycles.follows[kept],
    )


def as_beats(cycles: Cycles, recording: Recording, config: Config, source: Kind) -> Beats:
    qualities = quality(cycles)
    return Beats(
        recording=recording,
        config=config,
        source=source,
        time_s=cycles.first_s,
        rr_ms=rr_ms(cycles.first_s, cycles.follows),
        quality=qualities,
        warnings=() if qualities.mean() >= CLEAR_QUALITY else (_UNCLEAR,),
    )


def rr_ms(times_s: Floats, follows: Flags) -> Floats:
    """NaN where the track was lost, and where a beat seems to have been missed or made up."""
    since_ms = np.diff(times_s, prepend=np.nan) * 1000.0
    return sealed(kernels.without_miscounts(np.where(follows, since_ms, np.nan)))
