"""Which of the tracked cycles count as beats, and which intervals between them can be trusted."""

import numpy as np

from systolia._kernels import sound as kernels
from systolia.detection.sound.tracking import Cycles
from systolia.values.arrays import Flags, Floats, sealed

FEWEST_BEATS = 3
LEAST_BELIEF = 0.15  # below this a sound was placed by the rhythm, and not heard
LEAST_MEAN_QUALITY = 0.45


def quality(cycles: Cycles) -> Floats:
    second = np.where(np.isnan(cycles.second_belief), cycles.first_belief, cycles.second_belief)
    return (cycles.first_belief + second) / 2


def heard(cycles: Cycles) -> Cycles | None:
    """The cycles whose first burst was heard; None if they do not make a heartbeat."""
    first_s, second_s = cycles.first_s, cycles.second_s
    latest_s = np.fmax.accumulate(np.concatenate([[-np.inf], first_s]))[:-1]
    kept = (first_s > latest_s) & (cycles.first_belief >= LEAST_BELIEF)
    follows = cycles.follows & np.concatenate([[False], kept])[:-1]
    has_second = (cycles.second_belief >= LEAST_BELIEF) & (second_s > first_s)
    second_s = np.where(has_second, second_s, np.nan)
    beats = Cycles(
        first_s[kept],
        second_s[kept],
        cycles.first_belief[kept],
        cycles.second_belief[kept],
        follows[kept],
    )
    if np.count_nonzero(beats.follows) < FEWEST_BEATS - 1:
        return None
    return beats if quality(beats).mean() >= LEAST_MEAN_QUALITY else None


def rr_ms(times_s: Floats, follows: Flags) -> Floats:
    """NaN where the track was lost, and where a beat seems to have been missed or made up."""
    since_ms = np.diff(times_s, prepend=np.nan) * 1000.0
    return sealed(kernels.without_miscounts(np.where(follows, since_ms, np.nan)))
