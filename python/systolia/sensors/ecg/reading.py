"""Which leads hold an ECG, and the beats that they show together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from returns.result import Failure, Result, Success

from systolia._kernels import ecg as kernels
from systolia._kernels.ecg import Detections, MeanBeat
from systolia.sensors.ecg import problems
from systolia.sensors.ecg.band import Band, band_of
from systolia.sensors.ecg.leads import Grid, Lead, grid_for, lead_on, mains_choices
from systolia.settings.config import Config
from systolia.values.arrays import Floats
from systolia.values.problem import Problem
from systolia.values.recording import Recording

FEWEST_BEATS = 4
_LEAST_CORRELATION = 0.9  # the peaks of noise are nearly this alike
_CHANCE_BEATS = 12  # fewer peaks of noise than this may be alike by chance
_CHANCE_CONTRAST = 4.0
_MOSTLY_HUM = 0.3  # of the lead's size
_SLOW_PER_MISFIT = 0.7  # the less alike the beats, the more slow waves an ECG must show
_SLOW_SHARES = (0.002, 0.03)
_MOST_FLANKING_MISFIT = 3e-4  # as high as an ECG with heart sounds leaking into it
_SAME_BEAT_S = 0.1
_LEAST_AGREEMENT = 0.7
_LONGEST_IDLE_S = 600.0


class Reading(NamedTuple):
    """Usable leads, the clearest first, with their beats and each one's mean beat and band."""

    grid: Grid
    leads: Sequence[Lead]
    found: Detections
    conducted: Sequence[MeanBeat]
    bands: Sequence[Band]
    warnings: tuple[Problem, ...] = ()

    @property
    def high_passed(self) -> list[int]:
        """The leads that lost their slow waves. One among many just lies across the T wave."""
        cut = [index for index, band in enumerate(self.bands) if band.is_high_passed]
        return cut if 2 * len(cut) >= len(self.bands) else []


def read_leads(recording: Recording, config: Config) -> Result[Reading, Problem]:
    """Judge each lead alone, then find the beats in those that agree."""
    signals = recording.ecg
    if not signals:
        return Failure(problems.NO_ECG)
    grid = grid_for(signals)
    if grid.size / grid.rate_hz > sum(signal.duration_s for signal in signals) + _LONGEST_IDLE_S:
        return Failure(problems.LEADS_APART)
    choices_hz = mains_choices(config.mains_hz)
    alone = [_read(grid, [lead_on(grid, signal, choices_hz)]) for signal in signals]
    faults = [_fault(reading) for reading in alone]
    usable = [reading for reading, fault in zip(alone, faults, strict=True) if fault is None]
    warnings = tuple(fault for fault in faults if fault)
    if not usable:
        return Failure(next((w for w in warnings if w.code != "ecg_flat"), warnings[0]))
    slow = [reading.leads[0].signal for reading in usable if not reading.leads[0].shows_onset]
    warnings += tuple(problems.too_slow(signal.name, signal.rate_hz) for signal in slow)
    usable = [reading for reading in usable if reading.leads[0].shows_onset] or usable
    joined = usable[0] if len(usable) == 1 else _together(usable)
    warnings += joined.warnings
    warnings += tuple(
        problems.narrow_band(joined.leads[n].signal.name) for n in joined.high_passed[:1]
    )
    return Success(joined._replace(warnings=warnings) if warnings else joined)


def mean_beats(grid: Grid, leads: Sequence[Lead], time_s: Floats) -> list[MeanBeat]:
    positions = time_s * grid.rate_hz
    return [kernels.mean_beat(lead.samples, positions, grid.beat_reach) for lead in leads]


def _read(grid: Grid, leads: Sequence[Lead], bands: Sequence[Band] = ()) -> Reading:
    found = kernels.find_beats([lead.qrs_band for lead in leads], grid.rate_hz / grid.step)
    conducted = mean_beats(grid, leads, found.time_s[found.is_conducted])
    bands = bands or [band_of(lead.samples, grid.rate_hz, found.time_s) for lead in leads]
    return Reading(grid, leads, found, conducted, bands)


def _fault(reading: Reading) -> Problem | None:
    """Why a single lead cannot be used."""
    lead, found = reading.leads[0], reading.found
    name = lead.signal.name
    if math.isnan(lead.peak_to_peak):
        return problems.flat(name)
    count = len(found.time_s)
    correlation = _upper_middle(found.correlation) if count else 0.0
    is_chance = 0 < count < _CHANCE_BEATS and _upper_middle(found.contrast) < _CHANCE_CONTRAST
    if correlation < _LEAST_CORRELATION or is_chance:
        return problems.only_hum(name) if lead.hum > _MOSTLY_HUM else problems.only_noise(name)
    if count < FEWEST_BEATS:
        return problems.too_few_beats(name, count, FEWEST_BEATS)
    return problems.not_an_ecg(name) if _is_vibration(reading, 1 - correlation) else None


def _is_vibration(reading: Reading, misfit: float) -> bool:
    """An ECG has slow waves. If a monitor took them, its complex still repeats and stands alone."""
    wave, rate_hz = reading.conducted[0].wave, reading.grid.rate_hz
    slow_share = kernels.slow_share(wave, rate_hz)
    least, enough = _SLOW_SHARES
    if reading.bands[0].is_a_monitors:
        return (
            slow_share < least or misfit * kernels.flanking(wave, rate_hz) > _MOST_FLANKING_MISFIT
        )
    return slow_share < min(max(_SLOW_PER_MISFIT * misfit, least), enough)


def _upper_middle(values: Floats) -> float:
    """A little above the median, so that a noisy half does not condemn the other."""
    return float(np.sort(values)[len(values) * 3 // 5])


def _together(usable: Sequence[Reading]) -> Reading:
    """The beats of all the leads that agree with the clearest."""
    best, *others = sorted(usable, key=_clarity, reverse=True)
    leads, bands, warnings = [best.leads[0]], [best.bands[0]], []
    for other in others:
        if _agrees(other.found, best.found):
            leads.append(other.leads[0])
            bands.append(other.bands[0])
        else:
            warnings.append(problems.disagrees(other.leads[0].signal.name, leads[0].signal.name))
    joined = _read(best.grid, leads, bands) if len(leads) > 1 else best
    is_sound = len(joined.found.time_s) >= FEWEST_BEATS
    return (joined if is_sound else best)._replace(warnings=tuple(warnings))


def _clarity(reading: Reading) -> float:
    """Grows with the number of conducted beats, and with how far they stand above the noise."""
    found = reading.found
    return float(np.log(found.contrast[found.is_conducted]).sum())


def _agrees(other: Detections, best: Detections) -> bool:
    """Whether `other` shows the beats of `best`, wherever `best` is readable."""
    after = np.searchsorted(best.time_s, other.time_s).clip(1, len(best.time_s) - 1)
    since_s, until_s = other.time_s - best.time_s[after - 1], best.time_s[after] - other.time_s
    is_covered = (since_s >= 0) & (until_s >= 0) & ~best.follows_break[after]
    is_shared = np.minimum(since_s, until_s)[is_covered] < _SAME_BEAT_S
    return bool(np.count_nonzero(is_shared) >= _LEAST_AGREEMENT * len(is_shared))
