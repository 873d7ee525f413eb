"""The four stages of the Dehkordi method."""

import numpy as np
from returns.result import Failure, Result

from systolia import dsp
from systolia.methods.dehkordi import features as motion
from systolia.methods.dehkordi.applicability import (
    outside_domain,
    predicts_the_mean,
    standardised,
    weakness,
)
from systolia.sensors.ecg import beats_from_ecg
from systolia.sensors.kinds import MOTION
from systolia.settings.config import Config
from systolia.settings.dehkordi import Dehkordi
from systolia.settings.lasso import AxisModel, LassoModel
from systolia.values.arrays import Codes, Floats
from systolia.values.beats import Beats
from systolia.values.channel_scores import NO_CHANNEL, ChannelScores
from systolia.values.envelopes import Envelope, Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording
from systolia.values.signal import Signal

NO_MODEL = Problem(
    "no_model",
    "The dehkordi method needs a model fitted to your own reference: run `systolia fit "
    "RECORDINGS REFERENCE --out model.json` and pass --model model.json, or give "
    "Dehkordi(model) one from systolia.evaluation.fit_lasso.",
)


def find_beats(recording: Recording, config: Config, method: Dehkordi) -> Result[Beats, Problem]:
    if method.model is None:
        return Failure(NO_MODEL)
    if absent := [axis for axis in method.model.axes if _signal(recording, axis) is None]:
        wanted = ", ".join(f"{axis.name!r} ({axis.kind})" for axis in absent)
        held = [f"{s.name!r} ({kind})" for kind in MOTION for s in recording.of_kind(kind)]
        return Failure(
            Problem(
                "missing_axes",
                f"The model needs {wanted}, and the recording has "
                f"{', '.join(held) or 'no motion axis'}; name the axes as they were named in "
                "fitting, or fit a model on these.",
            )
        )
    return beats_from_q(recording, config)


def beats_from_q(recording: Recording, config: Config) -> Result[Beats, Problem]:
    if not recording.ecg:
        return Failure(
            Problem(
                "needs_ecg",
                "The dehkordi method counts its windows from the ECG's Q, and the recording has "
                "no ECG; add one, or use the default method.",
            )
        )
    return beats_from_ecg(recording, config)


def trace_envelopes(beats: Beats, method: Dehkordi) -> Envelopes:
    channels = []
    for axis in _model(method).axes:
        if signal := _signal(beats.recording, axis):
            waveform = motion.conditioned(signal)
            curves = (dsp.instantaneous_amplitude(waveform),)
            channels.append(Envelope(kind=axis.kind, waveform=waveform, curves=curves))
    return Envelopes(beats=beats, channels=tuple(channels))


def score_channels(envelopes: Envelopes, method: Dehkordi) -> ChannelScores:
    """Contrast is a beat's correlation with its neighbours. The model needs every axis."""
    beats = envelopes.beats
    correlation = np.empty((beats.count, len(envelopes.channels)))
    for column, channel in enumerate(envelopes.channels):
        correlation[:, column] = motion.correlations(channel.waveform, beats)
    quality = np.fmax(correlation, 0.0)
    chosen = np.c_[np.zeros(beats.count), quality].argmax(axis=1) + NO_CHANNEL
    return ChannelScores(envelopes=envelopes, contrast=correlation, quality=quality, chosen=chosen)


def time_valves(scores: ChannelScores, method: Dehkordi) -> Intervals:
    model, beats = _model(method), scores.beats
    pep_ms, qs2_ms = (np.full(beats.count, ms) for ms in (model.pep_mean_ms, model.qs2_mean_ms))
    reason = np.zeros(beats.count, np.uint8)
    warnings = weakness(model)
    if predicts_the_mean(model):
        reason[:] = Reason.UNCERTAIN
    with np.errstate(all="ignore"):
        for axis in model.axes:
            rows, own_reason, causes = _read_axis(axis, scores)
            pep_ms += rows @ np.array(axis.pep_weights_ms)
            qs2_ms += rows @ np.array(axis.qs2_weights_ms)
            reason = np.where(reason == 0, own_reason, reason)
            warnings += causes
    reason[(reason == 0) & (scores.chosen == NO_CHANNEL)] = Reason.SIGNAL_GAP
    q_s = np.where(reason == 0, beats.q_s, np.nan)
    return Intervals(
        channel_scores=scores,
        ao_s=q_s + pep_ms / 1000.0,
        ac_s=q_s + qs2_ms / 1000.0,
        pep_sd_ms=np.full(beats.count, model.pep_rmse_ms),
        lvet_sd_ms=np.full(beats.count, model.lvet_rmse_ms),
        quality=np.where(reason == 0, scores.quality.min(axis=1, initial=1.0), 0.0),
        reason=reason,
        warnings=warnings,
    )


def _read_axis(axis: AxisModel, scores: ChannelScores) -> tuple[Floats, Codes, tuple[Problem, ...]]:
    """The standardised features, the reason why a beat's cannot be used, and any warning."""
    beats = scores.beats
    if axis.name not in scores.names:
        absent = np.full(beats.count, Reason.SIGNAL_GAP, np.uint8)
        return np.full((beats.count, len(axis.mean)), np.nan), absent, ()
    column = scores.names.index(axis.name)
    waveform = scores.envelopes.channels[column].waveform
    rows = motion.features(waveform, beats)
    correlations = np.minimum(scores.contrast, scores.quality)
    reason = motion.unusable(rows, correlations[:, column])
    unclear = ~motion.shows_heart(np.fmax.reduce(correlations, axis=1))
    reason[unclear & (reason != Reason.SIGNAL_GAP)] = Reason.NO_MOTION_PATTERN
    rows[reason != 0] = np.nan
    if axis.relative:
        rows = motion.relative(rows)
    refused, causes = outside_domain(axis, rows, motion.onsets(waveform, beats))
    reason[refused] = Reason.UNCERTAIN
    if np.count_nonzero(reason == Reason.NO_MOTION_PATTERN) > beats.count / 2:
        causes += (
            Problem(
                "no_heart_on_axis",
                f"Axis {axis.name!r} does not repeat from beat to beat, so most beats are not "
                "timed; check that the sensor was on the chest and the subject still.",
            ),
        )
    return standardised(axis, rows), reason, causes


def _signal(recording: Recording, axis: AxisModel) -> Signal | None:
    return next((s for s in recording.of_kind(axis.kind) if s.name == axis.name), None)


def _model(method: Dehkordi) -> LassoModel:
    if method.model is None:
        raise ValueError("these beats carry Dehkordi() without a model; start from find_beats")
    return method.model
