"""Whether the sounds that a method picked are there at all, and where they begin.

A peak picker cannot answer "no": it picks something from pure noise. These checks only ever
withhold a beat, and never move a mark.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from systolia.sensors.sampling import cycles_s, from_chosen
from systolia.values.arrays import Codes, Flags, Floats, Integers
from systolia.values.beats import Beats
from systolia.values.reason import Reason
from systolia.values.signal import Signal

_STEP_S = 0.01
_PHASES_S = np.arange(-6, 80) * _STEP_S
_S1_RINGS_S = 0.08
_NEIGHBOURS = 10  # on each side
_LEAST_Z = 3.5
_ENOUGH_RANK = 0.88  # a few beats cannot reach _LEAST_Z however clear they are
_FEWEST_BEATS = 3
_LEAST_RISE = 1.6
_SILENCE = 1e-4  # of the loudest sound; anything less is a filter's ringing
_BEFORE_PEAK_S = np.arange(81) / 1000.0
_ONSET_SHARE = 0.3


@frozen(eq=False)
class Cycles:
    """A smooth envelope of each beat's chosen channel, from just before Q to the next beat."""

    curves: Sequence[Signal]
    chosen: Integers
    q_s: Floats
    levels: Floats
    floor: Floats

    @property
    def quality(self) -> Floats:
        return quality_of(np.fmax.reduce(self.levels, axis=1) / self.floor)


def quality_of(rise: Floats) -> Floats:
    """0 for a sound no louder than the floor, or none; 0.9 for one ten times as loud."""
    return 1.0 - 1.0 / np.fmax(rise, 1.0)


def cycles_of(curves: Sequence[Signal], chosen: Integers, beats: Beats) -> Cycles:
    levels = from_chosen(curves, chosen, beats.q_s[:, None] + _PHASES_S)
    levels[cycles_s(beats)[:, None] - 2 * _STEP_S < _PHASES_S] = np.nan
    quarter = np.isfinite(levels).sum(axis=1) // 4
    floor = np.sort(levels, axis=1)[np.arange(len(levels)), quarter]
    silence = _SILENCE * np.fmax.reduce(levels, axis=None, initial=0.0)
    floor = np.maximum(floor, max(silence, np.finfo(np.float64).tiny))
    return Cycles(curves, chosen, beats.q_s, levels, floor)


def reasons(cycles: Cycles, s1_peak_s: Floats, s2_peak_s: Floats, cut_off: Flags) -> Codes:
    """Why each beat has no intervals. `cut_off` marks those with a gap where a sound may lie."""
    after_s1 = (s1_peak_s - cycles.q_s + _S1_RINGS_S)[:, None] < _PHASES_S
    has_s1 = _is_heard(cycles, cycles.levels, s1_peak_s)
    has_s2 = _is_heard(cycles, np.where(after_s1, cycles.levels, np.nan), s2_peak_s)
    causes = (Reason.SIGNAL_GAP, Reason.NO_S1, Reason.NO_S2)
    return np.select([cut_off, ~has_s1, ~has_s2], causes, 0).astype(np.uint8)


def _is_heard(cycles: Cycles, levels: Floats, peak_s: Floats) -> Flags:
    height = from_chosen(cycles.curves, cycles.chosen, peak_s)
    return (height > _LEAST_RISE * cycles.floor) & _recurs(levels, peak_s - cycles.q_s)


def _recurs(levels: Floats, delay_s: Floats) -> Flags:
    """Whether the beats around are loud at the same delay from Q, by a test on ranks.

    In noise of any colour or level, the rank of one moment within its beat is uniform.
    """
    known = np.isfinite(levels)
    order = np.argsort(np.argsort(levels, axis=1), axis=1)
    ranks = known * (order + 0.5) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    phase = np.rint((np.nan_to_num(delay_s) - _PHASES_S[0]) / _STEP_S).astype(np.int64)
    phase = phase.clip(0, len(_PHASES_S) - 1)
    count = np.maximum(_sum_around(known.astype(np.float64), phase), 1)
    needed = np.minimum(0.5 + _LEAST_Z / np.sqrt(12.0 * count), _ENOUGH_RANK)
    return (count >= _FEWEST_BEATS) & (_sum_around(ranks, phase) / count > needed)


def _sum_around(values: Floats, phase: Integers) -> Floats:
    running = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    width = min(2 * _NEIGHBOURS + 1, len(values))
    first = (np.arange(len(values)) - _NEIGHBOURS).clip(0, len(values) - width)
    total: Floats = running[first + width, phase] - running[first, phase]
    return total


def onsets_s(cycles: Cycles, peak_s: Floats) -> Floats:
    """Where the envelope last rose through 30% of its way up to each peak."""
    before = from_chosen(cycles.curves, cycles.chosen, peak_s[:, None] - _BEFORE_PEAK_S)
    # A murmur or another sound may keep the envelope off the floor: then start from the dip.
    base = np.fmax(np.fmin.reduce(before, axis=1), cycles.floor)
    level = base + _ONSET_SHARE * (before[:, 0] - base)
    onset_s: Floats = peak_s - _BEFORE_PEAK_S[(before <= level[:, None]).argmax(axis=1)]
    return onset_s


def channel_cycles(curve: Signal, beats: Beats) -> Cycles:
    """The cycles of one channel, for scoring it."""
    return cycles_of([curve], np.zeros(beats.count, dtype=np.int64), beats)
