"""Shokouhmand et al.'s own call of a subject, by the band alone."""

import numpy as np

from systolia.settings.config import Config
from systolia.settings.shokouhmand import Shokouhmand
from systolia.values.arrays import Flags
from systolia.values.problem import Problem
from systolia.values.verdict import Classification


def classify(in_band: Flags, config: Config, doubt: Problem | None) -> Classification | None:
    """None under another method, with too few measured beats, or on clocks too loosely aligned."""
    if doubt and doubt.code == "uncertain_alignment":
        return None
    if not isinstance(config.method, Shokouhmand) or len(in_band) < config.min_beats:
        return None
    normal = int(np.count_nonzero(in_band))
    abnormal = len(in_band) - normal
    return Classification(
        label="abnormal" if abnormal > normal else "normal",
        normal_beats=normal,
        abnormal_beats=abnormal,
    )


def postures_outside_band(config: Config) -> tuple[str, ...]:
    """The paper applied the band to seated subjects, and so does its method."""
    return ("standing",) if isinstance(config.method, Shokouhmand) else ("seated", "standing")
