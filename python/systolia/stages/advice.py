"""Warnings about the settings of an analysis, which change none of its numbers."""

import attrs
import numpy as np

from systolia.settings.config import Config
from systolia.values.intervals import Intervals
from systolia.values.plausibility import lacks_only_closure
from systolia.values.problem import Problem

_WORTH_MENTIONING = 0.5  # of all the beats, that would gain a PEP


def with_advice(intervals: Intervals) -> Intervals:
    """To be asked before vetting, which takes the opening from a beat that has no closure."""
    advice = (*_stale_calibration(intervals.beats.config), *_pep_alone_would_help(intervals))
    return attrs.evolve(intervals, warnings=intervals.warnings + advice) if advice else intervals


def _stale_calibration(config: Config) -> tuple[Problem, ...]:
    if config.calibration is None or config.calibration.revision in (None, config.method.revision):
        return ()
    message = (
        f"The calibration was fitted to another revision of the {config.method.name} method, whose "
        "marks lay elsewhere. It was applied, but its offsets no longer hold; fit it again."
    )
    return (Problem("stale_calibration", message),)


def _pep_alone_would_help(intervals: Intervals) -> tuple[Problem, ...]:
    beats, config = intervals.beats, intervals.beats.config
    enough = max(config.min_beats, _WORTH_MENTIONING * beats.count)
    if config.pep_alone or np.count_nonzero(intervals.reason) < enough:
        return ()
    if (count := np.count_nonzero(lacks_only_closure(intervals.reason, intervals))) < enough:
        return ()
    message = (
        f"{count} of {beats.count} beats show aortic opening but not closure; "
        "Config(pep_alone=True), or --pep-alone, gives their PEP."
    )
    return (Problem("closure_not_found", message),)
