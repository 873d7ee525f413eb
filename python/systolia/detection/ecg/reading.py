"""Which leads hold an ECG, and the beats that they show together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from returns.result import Failure, Result, Success

from systolia._kernels import ecg as kernels
from systolia.detection.ecg.leads import Grid, Lead, grid_for, lead_on, mains_choices
from systolia.settings.config import Config
from systolia.values.arrays import Flags, Floats, Integers
from systolia.values.problem import Problem
from systolia.values.recording import Recording

FEWEST_BEATS = 4


class Found(NamedTuple):
    """What `kernels.find_beats` says of each beat."""

    time_s: Floats
    shape: Integers
    likeness: Floats
    contrast: Floats
    follows_break: Flags
    debug: Floats


class Reading(NamedTuple):
    """The usable leads, clearest first, and their beats in seconds from the grid's start."""

    grid: Grid
    leads: Sequence[Lead]
    found: Found


def read_leads(recording: Recording, config: Config) -> Result[Reading, Problem]:
    if not recording.ecg:
        return Failure(Problem("no_ecg", "The recording has no ECG; give it one as ecg=[...]."))
    grid = grid_for(recording.ecg)
    leads = [lead_on(grid, signal, mains_choices(config.mains_hz)) for signal in recording.ecg]
    alone = [Reading(grid, [lead], _find(grid, [lead])) for lead in leads]
    usable = [reading for reading in alone if len(reading.found.time_s) >= FEWEST_BEATS]
    if not usable:
        return Failure(Problem("ecg_unreadable", "The ECG shows no beats; check the electrodes."))
    if len(usable) == 1:
        return Success(usable[0])
    usable.sort(key=lambda reading: -np.median(reading.found.contrast))
    leads = [reading.leads[0] for reading in usable]
    return Success(Reading(grid, leads, _find(grid, leads)))


def _find(grid: Grid, leads: Sequence[Lead]) -> Found:
    return Found(*kernels.find_beats([lead.outline for lead in leads], grid.rate_hz / grid.step))
