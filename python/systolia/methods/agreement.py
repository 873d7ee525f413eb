"""Whether the ECG and the chest sensor tell of the same beats."""

import attrs
import numpy as np

from systolia._kernels.signal import median
from systolia.detection.motion import beats_from_motion
from systolia.detection.sound import beats_from_sound
from systolia.values.arrays import Floats
from systolia.values.beats import Beats
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import SENSOR_NAMES, Kind, Recording

EXCERPT_S = 30.0
_GLANCE_S = 6.0
_SYSTOLE_AFTER_R_S = (-0.07, 0.16)
_FEWEST_BEATS = 5
_SHIFTS = np.array(sorted(range(-6, 7), key=abs))  # in beats, none first
_STEADY_S = 0.004
_CLEAR_BEAT = 0.5  # quality


def if_in_step(intervals: Intervals, kind: Kind) -> Intervals:
    """The same intervals if the sensor keeps time with the ECG; otherwise none, and a warning."""
    if np.count_nonzero(intervals.beats.reason) == intervals.beats.count:
        return intervals
    timed = timed_share(intervals)
    how = _whole_beats_apart(intervals)
    if how is None and not (timed >= 0.8 and _is_plainly_systole(intervals)):
        how = _out_of_step(intervals.beats, kind, timed)
    if how is None:
        return _without_late_beats(intervals)
    cause = f"The {SENSOR_NAMES[kind]} and the ECG are not in step: {how}"
    warning = Problem("unsynchronised", f"{cause}. Check each start_s, rate and latency.")
    return withheld(intervals, Reason.UNSYNCHRONISED, warning)


def timed_share(intervals: Intervals) -> float:
    """The share of the beats that could be timed, of those that the ECG does not bar."""
    barred, count = intervals.beats.reason, len(intervals.reason)
    timed = count - int(np.count_nonzero(barred | intervals.reason))
    return timed / max(count - int(np.count_nonzero(barred)), 1)


def _without_late_beats(intervals: Intervals) -> Intervals:
    """A sensor that slips partway leaves beats whose systole starts later than any heart's."""
    late = intervals.mc_s - intervals.beats.time_s > _SYSTOLE_AFTER_R_S[1]
    if not np.count_nonzero(late):
        return intervals
    reason = np.where(late, Reason.UNSYNCHRONISED.value, intervals.reason)
    return attrs.evolve(intervals, reason=reason)


def _is_plainly_systole(intervals: Intervals) -> bool:
    """Whether S1 comes soon after R and S2 well before mid-cycle, which diastole cannot mimic."""
    beats = intervals.beats
    delay_s = median(intervals.s1_s - beats.time_s)
    systole_s = median(intervals.s2_s - intervals.s1_s)
    return -0.03 < delay_s < 0.09 and systole_s < 0.45e-3 * median(beats.rr_ms)


def _whole_beats_apart(intervals: Intervals) -> str | None:
    """A sensor that is a whole beat late lines up on average, but keeps another beat's rhythm."""
    times_s, mc_s = intervals.beats.time_s, intervals.mc_s
    rr_s, heard_s = times_s[1:] - times_s[:-1], mc_s[1:] - mc_s[:-1]
    if not median(np.abs(heard_s - rr_s)) > _STEADY_S:
        return None
    (known,) = np.isfinite(heard_s).nonzero()
    if len(known) < 2 * _FEWEST_BEATS:
        return None
    others_s = rr_s.take(known - _SHIFTS[:, None], mode="wrap")
    misfits_s = np.sort(np.abs(heard_s[known] - others_s))[:, len(known) // 2]
    best = int(misfits_s.argmin())
    if misfits_s[best] >= 0.4 * misfits_s[0]:
        return None
    shift = int(_SHIFTS[best])
    return f"it runs {'late' if shift > 0 else 'early'} by about {abs(shift)} of its beats"


def _out_of_step(beats: Beats, kind: Kind, timed: float) -> str | None:
    """Ask the sensor alone where systole starts: at a glance, and at length if in doubt.

    The fewer beats could be timed from the ECG, the less benefit of the doubt they get.
    """
    start_s = float(beats.time_s[beats.reason.argmin()]) - 0.3
    mostly_timed = timed >= 0.7
    for length_s in (_GLANCE_S, EXCERPT_S) if mostly_timed else (EXCERPT_S,):
        delays_s = _delays_s(beats, kind, start_s, start_s + length_s)
        in_step = (delays_s > _SYSTOLE_AFTER_R_S[0]) & (delays_s < _SYSTOLE_AFTER_R_S[1])
        share = np.count_nonzero(in_step) / max(len(in_step), 1)
        if share >= (0.6 if mostly_timed else 0.85):
            return None
    if len(delays_s) < _FEWEST_BEATS or (share > 0.2 and timed >= 0.4):
        return None
    low_s, middle_s, high_s = np.quantile(delays_s, (0.25, 0.5, 0.75))
    if high_s - low_s > 0.08:
        return "systole keeps no steady place after the QRS"
    return f"systole starts {abs(middle_s) * 1000:.0f} ms {'after' if middle_s > 0 else 'before'} R"


def _delays_s(beats: Beats, kind: Kind, start_s: float, end_s: float) -> Floats:
    """From the nearest R peak to each clear start of systole, where the ECG is readable."""
    signals = [signal.between(start_s, end_s) for signal in beats.recording.of_kind(kind)]
    if kind == "pcg":
        found = beats_from_sound(Recording(pcg=signals), beats.config)
    else:
        found = beats_from_motion(Recording(scg=signals), beats.config)
    heard = found.value_or(None)
    if heard is None or beats.count < 2:
        return np.empty(0)
    heard_s = heard.time_s[heard.quality >= _CLEAR_BEAT]
    after = beats.time_s[1:-1].searchsorted(heard_s) + 1
    since_s, until_s = heard_s - beats.time_s[after - 1], heard_s - beats.time_s[after]
    readable = np.isfinite(beats.rr_ms[after]) & (since_s >= 0) & (until_s <= 0)
    delays_s: Floats = np.where(since_s - 0.1 < -until_s, since_s, until_s)[readable]
    return delays_s


def withheld(intervals: Intervals, reason: Reason, warning: Problem) -> Intervals:
    return Intervals(
        channel_scores=intervals.channel_scores,
        quality=np.zeros(intervals.beats.count),
        reason=np.full(intervals.beats.count, reason),
        warnings=(*intervals.warnings, warning),
    )
