"""The default detector: each beat takes its marks from the mean beat of its shape."""

from typing import NamedTuple

import numpy as np
from returns.result import Result

from systolia._kernels import ecg as kernels
from systolia._kernels.ecg import Detections
from systolia.sensors.ecg.reading import Reading, mean_beats, read_leads
from systolia.settings.config import Config
from systolia.values.arrays import Codes, Flags, Floats, sealed
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording

_CLEAR_CONTRAST = 8.0  # above this, noise does not explain an odd shape
_NOISE_CORRELATION = 0.6


class Marks(NamedTuple):
    """For each beat, seconds from the point at which it was aligned."""

    onset_s: Floats
    q_peak_s: Floats
    r_peak_s: Floats
    end_s: Floats
    is_paced: Flags


def beats_from_ecg(recording: Recording, config: Config) -> Result[Beats, Problem]:
    """Find the beats in any number of ECG leads. `q_s` is the onset of the QRS complex.

    Beats are sorted by shape and aligned between samples, and every mark is found once, on the
    mean beat of each shape. `time_s` is the first tall peak of the complex, of either sign. Leads
    that were left out are named in `warnings`.
    """
    return read_leads(recording, config).map(lambda read: _beats(recording, config, read))


def q_peak_beats_from_ecg(recording: Recording, config: Config) -> Result[Beats, Problem]:
    """The beats of `beats_from_ecg`, with the Q peak as `q_s`.

    The Q peak is the farthest point on the side opposite to R, between the onset and R. With no
    Q wave there is no such point, and `q_s` is the onset.
    """
    return read_leads(recording, config).map(
        lambda read: _beats(recording, config, read, from_q_peak=True)
    )


def marks_of(reading: Reading) -> Marks:
    """Measure the mean beat of each shape, and hand its marks to the beats of that shape.

    A beat whose shape does not recur is measured alone, or taken as conducted if it is noisy.
    """
    grid, leads, found, conducted, *_ = reading
    others = (found.time_s[found.template == n] for n in range(1, found.template.max() + 1))
    means = [conducted, *(mean_beats(grid, leads, time_s) for time_s in others)]
    of_shapes = kernels.delineate(means, grid.rate_hz, bool(reading.high_passed))
    marks = Marks(*(getattr(of_shapes, name)[found.template] for name in Marks._fields))
    strays = (~found.recurs & ~_is_noisy(found)).nonzero()[0]
    if len(strays):
        samples, positions = [lead.samples for lead in leads], found.time_s[strays] * grid.rate_hz
        alone = kernels.delineate_each(samples, positions, grid.beat_reach, grid.rate_hz)
        for name, column in marks._asdict().items():
            column[strays] = getattr(alone, name)
    if not leads[0].shows_onset:
        marks.onset_s[:] = marks.q_peak_s[:] = np.nan
    return marks


def _is_noisy(found: Detections) -> Flags:
    return ~found.recurs & (found.contrast < _CLEAR_CONTRAST)


def _beats(
    recording: Recording, config: Config, reading: Reading, *, from_q_peak: bool = False
) -> Beats:
    found, marks = reading.found, marks_of(reading)
    aligned_s = found.time_s + reading.grid.start_s
    time_s = _peak_times(aligned_s, marks.r_peak_s)
    rr_ms = np.empty(len(time_s))
    rr_ms[1:] = (time_s[1:] - time_s[:-1]) * 1000.0
    rr_ms[found.follows_break] = np.nan
    return Beats(
        recording=recording,
        config=config,
        source="ecg",
        time_s=sealed(time_s),
        rr_ms=sealed(rr_ms),
        q_s=sealed(aligned_s + (marks.q_peak_s if from_q_peak else marks.onset_s)),
        qrs_ms=sealed((marks.end_s - marks.onset_s) * 1000.0),
        quality=sealed(
            np.maximum(found.correlation - _NOISE_CORRELATION, 0) / (1 - _NOISE_CORRELATION)
        ),
        reason=sealed(_reasons(found, marks, rr_ms)),
        warnings=reading.warnings,
    )


def _peak_times(aligned_s: Floats, r_peak_s: Floats) -> Floats:
    """Each beat's R peak, short of halfway to its neighbours so that the order holds."""
    time_s = np.where(np.isnan(r_peak_s), aligned_s, aligned_s + r_peak_s)
    halfway_s = (aligned_s[1:] + aligned_s[:-1]) / 2
    np.maximum(time_s[1:], halfway_s + 1e-3, out=time_s[1:])
    np.minimum(time_s[:-1], halfway_s, out=time_s[:-1])
    return time_s


def _reasons(found: Detections, marks: Marks, rr_ms: Floats) -> Codes:
    """Later lines take precedence."""
    is_noisy = _is_noisy(found)
    is_ectopic = (~found.is_conducted & ~is_noisy) | kernels.premature(rr_ms)
    is_paced = marks.is_paced
    reason = np.zeros(len(rr_ms), np.uint8)
    reason[np.isnan(marks.onset_s)] = Reason.NO_QRS_ONSET.value
    reason[is_noisy] = Reason.NOISY_ECG.value
    reason[1:][(is_ectopic | is_paced)[:-1] & ~found.follows_break[1:]] = Reason.AFTER_ECTOPIC.value
    reason[is_ectopic] = Reason.ECTOPIC.value
    reason[is_paced] = Reason.PACED.value
    return reason
