"""The rhythm finding."""

import numpy as np

from systolia.values.intervals import Intervals
from systolia.values.rhythm import Rhythm


def judge_rhythm(intervals: Intervals) -> Rhythm:
    rr_ms = intervals.beats.rr_ms[np.isfinite(intervals.beats.rr_ms)]
    rate_bpm = float(60_000 / rr_ms.mean()) if len(rr_ms) else None
    return Rhythm(finding="indeterminate", heart_rate_bpm=rate_bpm)
