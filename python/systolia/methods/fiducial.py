"""Valve events from the fiducial points of chest motion.

On the averaged beat of the best axis, mitral closure and aortic opening are the crests on each
side of the trough of isovolumic movement, and aortic closure is where the wave that ends systole
sets off. The axis's sign is found from its shape, so a flipped sensor gives the same times.
"""

from collections.abc import Sequence

import numpy as np
from returns.result import Result

from systolia import dsp
from systolia._kernels import valves as kernels
from systolia.detection.sources import beats_from_best_source
from systolia.methods import choosing, following
from systolia.methods.agreement import if_in_step
from systolia.methods.following import CURVE_RATE_HZ
from systolia.methods.slow_channels import fast_enough, warned_of_slow_channels
from systolia.settings.config import Config
from systolia.settings.fiducial import Fiducial
from systolia.values.arrays import Floats
from systolia.values.beats import Beats
from systolia.values.channel_scores import ChannelScores
from systolia.values.envelopes import Envelope, Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Kind, Recording
from systolia.values.signal import Signal

_BAND_HZ = (9.0, 45.0)
_LEAST_MARGIN = 0.25  # of one way up over the other, in log score
_AGREEING_MS = 15.0
_MOTION: tuple[Kind, ...] = ("scg", "gcg")

# Against echo, the fiducial points lag their valve events, and scatter (Sørensen 2018).
_OPENING_LAG_S = 0.003
_CLOSURE_LAG_S = 0.005
_POINT_SD_MS = 11.0


def find_beats(recording: Recording, config: Config, method: Fiducial) -> Result[Beats, Problem]:
    found = beats_from_best_source(recording, config, ("ecg", *_MOTION))
    return found.map(lambda beats: warned_of_slow_channels(beats, _MOTION))


def trace_envelopes(beats: Beats, method: Fiducial) -> Envelopes:
    return Envelopes(beats=beats, channels=axis_envelopes(beats.recording))


def axis_envelopes(recording: Recording) -> tuple[Envelope, ...]:
    return tuple(_envelope(kind, axis) for kind in _MOTION for axis in fast_enough(recording, kind))


def _envelope(kind: Kind, axis: Signal) -> Envelope:
    waveform = dsp.band_passed(dsp.resampled(dsp.bridged(axis), CURVE_RATE_HZ), *_BAND_HZ)
    amplitude = dsp.instantaneous_amplitude(waveform)
    return Envelope(kind=kind, waveform=waveform, curves=(amplitude,))


def score_channels(envelopes: Envelopes, method: Fiducial) -> ChannelScores:
    contrast_db, quality = following.contrast_and_quality(envelopes)
    best = best_axis(envelopes, quality, range(len(envelopes.channels)))
    return following.scores_among(envelopes, contrast_db, quality, best)


def best_axis(envelopes: Envelopes, quality: Floats, columns: Sequence[int]) -> list[int]:
    """One axis for all beats, as axes differ in timing.

    Axes vote for the time of aortic opening, each by its clarity and its pattern's fit. Of those
    that name the winning time, the best is taken.
    """
    if len(columns) < 2:
        return list(columns)
    _, fit, margin, opening_ms = np.array([_orientation(envelopes, quality, c) for c in columns]).T
    clarity, fits = quality[:, columns].sum(axis=0), margin >= _LEAST_MARGIN
    if not fits.any():
        return [columns[clarity.argmax()]]
    merit = np.where(fits, clarity * np.exp(fit) * np.minimum(margin, 1.0), 0.0)
    agree = np.abs(opening_ms[:, None] - opening_ms) <= _AGREEING_MS
    return [columns[(merit * agree[(agree @ merit).argmax()]).argmax()]]


def _axis(envelopes: Envelopes, quality: Floats, column: int) -> tuple[Floats, float, Floats]:
    waveform = envelopes.channels[column].waveform
    weights = following.weights(envelopes.beats, np.sqrt(quality[:, column]))
    return dsp.as_floats(waveform), waveform.start_s, weights


def _orientation(envelopes: Envelopes, quality: Floats, column: int) -> tuple[float, ...]:
    return kernels.orient(_axis(envelopes, quality, column), following.onsets_s(envelopes.beats))


def time_valves(scores: ChannelScores, method: Fiducial) -> Intervals:
    intervals, column = time_points(scores), int(scores.chosen.max(initial=-1))
    if column < 0 or scores.beats.source != "ecg":
        return intervals
    return if_in_step(intervals, scores.envelopes.channels[column].kind)


def time_points(scores: ChannelScores) -> Intervals:
    """The fiducial points of every beat on the chosen axis."""
    beats, column = scores.beats, int(scores.chosen.max(initial=-1))
    quality = choosing.of_chosen(scores.quality, scores.chosen)
    if column < 0 or beats.source != "ecg":
        gap = np.full(beats.count, Reason.SIGNAL_GAP)
        return Intervals(channel_scores=scores, quality=quality, reason=gap)
    sign, _, margin, _ = _orientation(scores.envelopes, scores.quality, column)
    if not margin >= _LEAST_MARGIN:
        no_fit = np.full(beats.count, Reason.NO_MOTION_PATTERN)
        return Intervals(channel_scores=scores, quality=quality, reason=no_fit)
    axis = _axis(scores.envelopes, scores.quality, column)
    timings = kernels.time_motion(axis, sign, following.onsets_s(beats))
    opening, closing = following.events(timings, beats)
    pep_sd_ms = np.hypot(_POINT_SD_MS, opening.lag_sd_ms)
    no_pattern = Reason.NO_MOTION_PATTERN
    return Intervals(
        channel_scores=scores,
        mc_s=opening.marks_s[0],
        ao_s=opening.marks_s[1] - _OPENING_LAG_S,
        ac_s=closing.marks_s[0] - _CLOSURE_LAG_S,
        pep_sd_ms=pep_sd_ms,
        lvet_sd_ms=np.hypot(pep_sd_ms, np.hypot(_POINT_SD_MS, closing.lag_sd_ms)),
        quality=quality,
        reason=following.reasons(scores, opening, closing, no_pattern, no_pattern),
    )
