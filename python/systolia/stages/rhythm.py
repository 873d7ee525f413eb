"""The rhythm finding."""

import math

import numpy as np

from systolia._kernels import rhythm as kernels
from systolia.sensors.segmenter.vetting import CLEAR_QUALITY
from systolia.values.arrays import Flags, Floats
from systolia.values.beats import Beats
from systolia.values.intervals import Intervals
from systolia.values.reason import Reason
from systolia.values.rhythm import Arrhythmia, CyclePhases, Rhythm, RhythmFinding

SLOW_BPM = 60.0
FAST_BPM = 100.0
FEWEST_STEPS = 7
FEWEST_CYCLES = 3

# A stretch is irregular when it passes both, as shares of its median interval. Deep breathing
# passes the first alone.
IRREGULAR_STEP = 0.075
IRREGULAR_SURPRISE = 0.04
# Very deep breaths make a sawtooth and pass both, but keep their direction for several beats.
FEWEST_TURNS = -2.0  # standard errors from a random series
IRREGULAR_SHARE = 0.2  # of the stretches
EPISODE_STRETCHES = 4  # so many in a row count, however long the recording

FREQUENT_ECTOPY = 0.1  # of the intervals
FEWEST_ECTOPICS = 3
PREMATURE = 0.85  # of the interval before
MAIN_PHASE_SHARE = 2 / 3  # of the variance of the cycle: twice that of the other phase


def judge_rhythm(intervals: Intervals) -> Rhythm:
    """Rate, variability and regularity, with missed and extra beats set aside."""
    beats = intervals.beats
    rr_ms = kernels.without_miscounts(beats.rr_ms)
    clear_ms = normal_ms = rr_ms
    if np.count_nonzero(beats.reason):
        clear_ms = _apart_from(beats.reason == Reason.NOISY_ECG.value, rr_ms)
        normal_ms = _apart_from(beats.reason == Reason.ECTOPIC.value, clear_ms)
    every = kernels.interval_statistics(rr_ms)
    normal = every if normal_ms is rr_ms else kernels.interval_statistics(normal_ms)

    stretches = kernels.unevenness(clear_ms, FEWEST_STEPS)
    varies = stretches.step > IRREGULAR_STEP
    uneven = varies & (stretches.surprise > IRREGULAR_SURPRISE) & (stretches.turns > FEWEST_TURNS)
    finding, reason = _finding(beats, clear_ms, uneven)
    even = finding == "regular" and not np.count_nonzero(varies)
    rate_bpm = 60_000 / (every.median_ms if even else every.mean_ms) if every.count else None
    phases = _phases(intervals, rr_ms)
    return Rhythm(
        finding=finding,
        reason=reason,
        heart_rate_bpm=rate_bpm,
        slow=rate_bpm is not None and round(rate_bpm, 1) < SLOW_BPM,
        fast=rate_bpm is not None and round(rate_bpm, 1) > FAST_BPM,
        sdnn_ms=_measured(normal.sdnn_ms),
        rmssd_ms=_measured(normal.rmssd_ms),
        irregular_share=None if finding == "indeterminate" else _share(uneven),
        phases=phases,
        arrhythmia=_arrhythmia(phases) if phases and finding == "irregular" else None,
    )


def _arrhythmia(phases: CyclePhases) -> Arrhythmia | None:
    """Each phase's share of the cycle's variance is its own variance plus their covariance.

    An error in the time of S2 raises both variances and lowers the covariance alike, so it cancels.
    """
    if not phases.cycle_variance_ms2:
        return None
    excess_ms2 = phases.systole_variance_ms2 - phases.diastole_variance_ms2
    systolic_share = (1 + excess_ms2 / phases.cycle_variance_ms2) / 2
    if systolic_share > MAIN_PHASE_SHARE:
        return "systolic"
    return "diastolic" if 1 - systolic_share > MAIN_PHASE_SHARE else "overall"


def _apart_from(marked: Flags, rr_ms: Floats) -> Floats:
    """Without the intervals that start or end at a marked beat."""
    kept_ms = np.where(marked, np.nan, rr_ms)
    kept_ms[1:][marked[:-1]] = np.nan
    return kept_ms


def _finding(beats: Beats, rr_ms: Floats, uneven: Flags) -> tuple[RhythmFinding, str | None]:
    if not len(uneven):
        return (
            "indeterminate",
            "too_few_beats" if beats.count < 2 * FEWEST_STEPS else "unclear_beats",
        )
    if _has_frequent_ectopy(beats, rr_ms):
        return "irregular", "ectopic_beats"
    share = _share(uneven)
    if share < IRREGULAR_SHARE and not (share and _has_episode(uneven)):
        return "regular", None
    if beats.source != "ecg" and beats.quality.mean() < CLEAR_QUALITY:
        return "indeterminate", "unclear_beats"  # the unevenness may be the detector's own
    return "irregular", "uneven_intervals" if share >= 0.5 else "uneven_episodes"


def _has_frequent_ectopy(beats: Beats, rr_ms: Floats) -> bool:
    ectopic = beats.reason == Reason.ECTOPIC.value
    enough = max(FEWEST_ECTOPICS, FREQUENT_ECTOPY * beats.count)
    if np.count_nonzero(ectopic) < enough:
        return False
    return bool(np.count_nonzero(ectopic[1:] & (rr_ms[1:] < PREMATURE * rr_ms[:-1])) >= enough)


def _has_episode(uneven: Flags) -> bool:
    return bool(np.convolve(uneven, np.ones(EPISODE_STRETCHES)).max() >= EPISODE_STRETCHES)


def _share(flags: Flags) -> float:
    return int(np.count_nonzero(flags)) / len(flags)


def _measured(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _phases(intervals: Intervals, rr_ms: Floats) -> CyclePhases | None:
    found = kernels.phase_statistics(intervals.s1_s, intervals.s2_s, rr_ms)
    if found.cycles < FEWEST_CYCLES:
        return None
    return CyclePhases(
        cycles=found.cycles,
        systole_ms=found.systole_ms,
        systole_variance_ms2=found.systole_variance_ms2,
        diastole_ms=found.diastole_ms,
        diastole_variance_ms2=found.diastole_variance_ms2,
        cycle_ms=found.cycle_ms,
        cycle_variance_ms2=found.cycle_variance_ms2,
        correlation=_measured(found.correlation),
        cycle_rate_bpm=60_000 / found.cycle_ms,
        window_rate_bpm=_measured(found.window_rate_bpm),
        window_rate_variance_bpm2=_measured(found.window_rate_variance_bpm2),
    )
