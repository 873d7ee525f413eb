"""What to report of a sound: its cycles, its pulse alone, or nothing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from systolia.sensors.segmenter import vetting
from systolia.sensors.segmenter.pulse import Pulse, find_pulse
from systolia.sensors.segmenter.tracking import FRAME_S, Cycles, Frames, track
from systolia.values.arrays import Flags, Floats

_SURE_BEAT = 0.75  # a beat of this quality stands, whatever the pulse says
_UNEVEN = 0.2  # the change from one interval to the next that breathing rarely makes
_FEW = 0.05  # of the beats; so few doubtful, uneven ones hardly move the rate
_ON_PULSE_S = 0.12
# Cycles on and off the pulse, as shares of its beats. With many off it, S2 was taken for S1.
_LEAST_ON, _MOST_OFF, _MOST_SURE_OFF = 0.5, 0.45, 0.15

_SOME_DOUBT = 0.05  # the probability of no heartbeat; on a clear heart it is about 0.01
_CLOCKWORK_S = 0.005  # from an even grid, which most hearts leave within a few beats
_FEWEST_TICKS = 5

_REACH = 4  # frames, in which a burst comes to its peak, and in which it falls again
_AROUND_S1 = np.arange(-_REACH, 2 * _REACH + 1)
_LEAST_FALL = 0.15  # in log amplitude, on each side of a burst


def decide(frames: Frames) -> Cycles | Pulse | None:
    found = _heard(frames)
    if found is None or (isinstance(found, Cycles) and _are_clear(found)):
        return found
    times_s = found.time_s if isinstance(found, Pulse) else found.first_s
    return None if _is_a_machine(times_s, found.follows, frames) else found


def _heard(frames: Frames) -> Cycles | Pulse | None:
    """The pulse is sought only where the cycles are missing or in doubt."""
    cycles = vetting.heard(track(frames))
    if cycles is None or _are_buried(cycles, frames):
        return find_pulse(frames)
    is_clear = _are_clear(cycles)
    pulse = None if is_clear and not _has_suspects(cycles) else find_pulse(frames)
    if pulse is None:
        # Unevenness alone may be fibrillation; with doubt of a heart too, it is rather a drum.
        return (
            None
            if _doubt(cycles.first_s, frames) > _SOME_DOUBT and _has_suspects(cycles)
            else cycles
        )
    return _on_the_pulse(cycles, pulse) or (cycles if is_clear else pulse)


def _are_clear(cycles: Cycles) -> bool:
    return bool(vetting.quality(cycles).mean() >= vetting.CLEAR_QUALITY)


def _doubt(times_s: Floats, frames: Frames) -> float:
    places = ((times_s - frames.start_s) / FRAME_S).astype(np.intp)
    return float(np.nan_to_num(frames.probabilities[:, -1].take(places, mode="clip")).mean())


def _is_a_machine(times_s: Floats, follows: Flags, frames: Frames) -> bool:
    """Whether the beats keep time like clockwork. A paced heart does too, but is not in doubt."""
    if _doubt(times_s, frames) < _SOME_DOUBT:
        return False
    runs = np.cumsum(~follows)
    run_s = times_s[runs == np.bincount(runs).argmax()]
    if len(run_s) < _FEWEST_TICKS:
        return False
    numbers = np.arange(len(run_s))
    strays_s = run_s - np.polyval(np.polyfit(numbers, run_s, 1), numbers)
    return bool(np.median(np.abs(strays_s)) < _CLOCKWORK_S)


def _are_buried(cycles: Cycles, frames: Frames) -> bool:
    """Whether S2 is unheard and S1 a burst in no band: then they are only a murmur's two ends."""
    if 2 * np.count_nonzero(np.isfinite(cycles.second_s)) > len(cycles.second_s):
        return False
    firsts = np.rint((cycles.first_s - frames.start_s) / FRAME_S).astype(np.intp)
    around = frames.levels.take(firsts[:, None] + _AROUND_S1, axis=0, mode="clip")
    mean = np.nan_to_num(around).mean(axis=0)
    near = sliding_window_view(mean, 2 * _REACH + 1, axis=0)
    top, before, after = near[..., _REACH], near[..., :_REACH], near[..., _REACH + 1 :]
    fall = top - np.maximum(before.min(axis=2), after.min(axis=2))
    return not ((top >= after[..., 0]) & (fall > _LEAST_FALL)).any()


def _has_suspects(cycles: Cycles) -> bool:
    is_uneven = np.abs(np.diff(np.log(np.diff(cycles.first_s)))) > _UNEVEN
    is_suspect = is_uneven & (vetting.quality(cycles)[1:-1] < _SURE_BEAT)
    return bool(np.count_nonzero(is_suspect) > _FEW * len(cycles.first_s))


def _on_the_pulse(cycles: Cycles, pulse: Pulse) -> Cycles | None:
    """Without the cycles that noise put between the beats; None if the two disagree."""
    nearest = np.searchsorted((pulse.time_s[1:] + pulse.time_s[:-1]) / 2, cycles.first_s)
    is_on = np.abs(pulse.time_s[nearest] - cycles.first_s) < _ON_PULSE_S
    is_off = ~is_on & np.append(pulse.follows, False)[pulse.time_s.searchsorted(cycles.first_s)]
    is_sure, count = vetting.quality(cycles) >= _SURE_BEAT, len(pulse.time_s)
    if np.count_nonzero(is_off & is_sure) > _MOST_SURE_OFF * count:
        return None  # premature beats or fibrillation, which the pulse cannot follow
    if np.count_nonzero(is_on) < _LEAST_ON * count or np.count_nonzero(is_off) > _MOST_OFF * count:
        return None
    kept = ~is_off
    is_next = (np.diff(nearest[kept], prepend=-2) == 1) & pulse.follows[nearest[kept]]
    both_on = is_on[kept] & np.roll(is_on[kept], 1)
    follows = np.where(both_on, is_next, (cycles.follows & np.roll(kept, 1))[kept])
    follows[0] = False
    return vetting.taken(cycles, kept)._replace(follows=follows)
