"""The motion's timing beside the sound's, where a recording has both."""

import attrs
import numpy as np

from systolia.methods import fiducial, following
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem

_FEWEST_BEATS = 6
_FURTHEST_APART_MS = 30.0  # nearly three times a fiducial point's scatter against echo


def with_second_opinion(by_sound: Intervals) -> Intervals:
    """Warn when the motion puts aortic opening or closure far from where the sound does."""
    scores = by_sound.channel_scores
    envelopes = scores.envelopes
    axes = [column for column, channel in enumerate(envelopes.channels) if channel.kind != "pcg"]
    if not axes:
        return by_sound
    best = fiducial.best_axis(envelopes, scores.quality, axes)
    by_motion = fiducial.time_points(
        following.scores_among(envelopes, scores.contrast, scores.quality, best)
    )
    later_s = np.stack([by_motion.ao_s - by_sound.ao_s, by_motion.ac_s - by_sound.ac_s])
    later_s = later_s[:, np.isfinite(later_s).all(axis=0)]
    if later_s.shape[1] < _FEWEST_BEATS:
        return by_sound
    opening_ms, closure_ms = 1000 * np.median(later_s, axis=1)
    if max(abs(opening_ms), abs(closure_ms)) <= _FURTHEST_APART_MS:
        return by_sound
    warning = Problem(
        "sensors_disagree",
        f"The motion puts aortic opening {opening_ms:+.0f} ms and closure {closure_ms:+.0f} ms "
        "from where the sound does. The sound was used; look at the averaged beat in the report.",
    )
    return attrs.evolve(by_sound, warnings=(*by_sound.warnings, warning))
