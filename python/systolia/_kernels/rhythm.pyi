"""The rhythm of any beats."""

from typing import final

from systolia.values.arrays import Floats

__all__ = [
    "IntervalStatistics",
    "PhaseStatistics",
    "Unevenness",
    "interval_statistics",
    "phase_statistics",
    "unevenness",
    "usual_lvet_ms",
    "without_miscounts",
]

def without_miscounts(rr_ms: Floats) -> Floats:
    """The intervals, with NaN for those that a missed or extra beat explains."""

def usual_lvet_ms(cycle_ms: Floats) -> Floats:
    """Weissler's line, held between 140 and 340 ms; NaN for NaN."""

@final
class IntervalStatistics:
    """The standard deviation is `sdnn_ms`, and the root mean square step `rmssd_ms`."""

    count: int
    mean_ms: float
    median_ms: float
    sdnn_ms: float
    rmssd_ms: float

def interval_statistics(rr_ms: Floats) -> IntervalStatistics:
    """The statistics of the finite intervals."""

@final
class Unevenness:
    """One entry a stretch.

    Attributes:
        step: The median step, as a share of the median interval.
        surprise: Likewise, the median part of an interval that drift and breathing do not explain.
        turns: How often the interval changes direction, in standard errors from a random series.
    """

    step: Floats
    surprise: Floats
    turns: Floats

def unevenness(rr_ms: Floats, fewest: int) -> Unevenness:
    """Of each stretch of 32 to 63 intervals that has at least `fewest` steps."""

@final
class PhaseStatistics:
    """The fields of `CyclePhases`, with NaN for what was not measured, and each window."""

    cycles: int
    systole_ms: float
    systole_variance_ms2: float
    diastole_ms: float
    diastole_variance_ms2: float
    cycle_ms: float
    cycle_variance_ms2: float
    window_rate_bpm: float
    window_rate_variance_bpm2: float
    correlation: float
    window_starts_s: Floats
    window_rates_bpm: Floats

def phase_statistics(s1_s: Floats, s2_s: Floats, rr_ms: Floats) -> PhaseStatistics:
    """Over the cycles that have S1, S2 and the next S1."""
