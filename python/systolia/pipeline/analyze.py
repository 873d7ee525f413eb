"""The whole pipeline in one call."""

from returns.result import Result

from systolia.settings.config import Config
from systolia.stages.measure import find_beats, score_channels, time_valves, trace_envelopes
from systolia.stages.verdict import reach_verdict
from systolia.values.analysis import Analysis
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.recording import Recording


def analyze(recording: Recording, config: Config | None = None) -> Result[Analysis, Problem]:
    """Time every beat of a recording and summarise it."""
    return (
        find_beats(recording, config)
        .bind(trace_envelopes)
        .bind(score_channels)
        .bind(time_valves)
        .bind(_conclude)
    )


def _conclude(intervals: Intervals) -> Result[Analysis, Problem]:
    return reach_verdict(intervals).map(lambda verdict: Analysis(intervals, verdict))
