"""From the sensors' estimates to one timing for each beat."""

from collections.abc import Sequence

import numpy as np

from systolia.sensors import choosing
from systolia.values.arrays import Floats
from systolia.values.channel_scores import ChannelScores
from systolia.values.estimate import ValveEstimate
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason

_QRS_ONSET_SD_MS = 5.5  # shared by all the beats of a recording
_FEWEST_BEATS = 6
_FURTHEST_APART_MS = 30.0  # nearly three times a fiducial point's scatter against echo


def fuse(scores: ChannelScores, estimates: Sequence[ValveEstimate]) -> Intervals:
    """Each beat takes the timing of its chosen sensor. The others give a second opinion."""
    beats = scores.beats
    kinds = np.array([*(channel.kind for channel in scores.envelopes.channels), ""])[scores.chosen]
    reason = np.full(beats.count, Reason.SIGNAL_GAP, np.uint8)
    rows = np.full((7, beats.count), np.nan)
    used = [e for e in estimates if (kinds == e.kind).any()] or list(estimates[:1])
    for e in used:
        own = (reason == Reason.SIGNAL_GAP) & ((kinds == e.kind) | (len(used) == 1))
        opening_ms = np.hypot(e.opening.scatter_ms, e.opening.shared_ms)
        lvet_sd_ms = np.hypot(opening_ms, np.hypot(e.closure.scatter_ms, e.closure.shared_ms))
        pep_sd_ms = np.hypot(opening_ms, _QRS_ONSET_SD_MS)
        marks = (e.s1_s, e.s2_s, e.mc_s, e.opening.time_s, e.closure.time_s, pep_sd_ms, lvet_sd_ms)
        np.copyto(rows, marks, where=own)
        np.copyto(reason, e.reason, where=own)
    s1_s, s2_s, mc_s, ao_s, ac_s, pep_sd_ms, lvet_sd_ms = rows
    others = (e for e in estimates if not any(e is one for one in used))
    return Intervals(
        channel_scores=scores,
        s1_s=s1_s,
        s2_s=s2_s,
        mc_s=mc_s,
        ao_s=ao_s,
        ac_s=ac_s,
        pep_sd_ms=pep_sd_ms,
        lvet_sd_ms=lvet_sd_ms,
        quality=choosing.of_chosen(scores.quality, scores.chosen),
        reason=reason,
        warnings=(
            *(warning for estimate in used for warning in estimate.warnings),
            *(warning for other in others for warning in _disagreement(other, ao_s, ac_s)),
        ),
        estimates=tuple(estimates),
    )


def _disagreement(other: ValveEstimate, ao_s: Floats, ac_s: Floats) -> tuple[Problem, ...]:
    later_s = np.stack([other.opening.time_s - ao_s, other.closure.time_s - ac_s])
    later_s = later_s[:, np.isfinite(later_s).all(axis=0)]
    if later_s.shape[1] < _FEWEST_BEATS:
        return ()
    opening_ms, closure_ms = 1000 * np.median(later_s, axis=1)
    if max(abs(opening_ms), abs(closure_ms)) <= _FURTHEST_APART_MS:
        return ()
    warning = Problem(
        "sensors_disagree",
        f"The motion puts aortic opening {opening_ms:+.0f} ms and closure {closure_ms:+.0f} ms "
        "from where the sound does. The sound was used; look at the averaged beat in the report.",
    )
    return (warning,)
