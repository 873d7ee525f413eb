"""The default method: whatever the recording's sensors can give."""

import numpy as np
from returns.result import Result, Success

from systolia.methods import fiducial
from systolia.sensors import choosing
from systolia.sensors.ensemble import Scored
from systolia.sensors.kinds import CHEST, MOTION
from systolia.sensors.motion.fiducial import best_axis
from systolia.sensors.sampling import by_channel
from systolia.sensors.slow_channels import fast_enough, slow_channel_warnings
from systolia.sensors.sound.swapped import beats_if_swapped
from systolia.sensors.sources import beats_from_best_source
from systolia.settings.config import Config
from systolia.settings.ensemble import Ensemble
from systolia.settings.fiducial import Fiducial
from systolia.values.beats import Beats
from systolia.values.channel_scores import NO_CHANNEL, ChannelScores
from systolia.values.envelopes import Envelopes
from systolia.values.estimate import ValveEstimate
from systolia.values.problem import Problem
from systolia.values.recording import KINDS, Recording

_LEAST_SOUND_QUALITY = 0.15  # the mean of a channel with no heart in it stays well under this


def find_beats(recording: Recording, config: Config, method: Ensemble) -> Result[Beats, Problem]:
    found = beats_from_best_source(recording, config, KINDS)
    if found.map(lambda beats: beats.source).value_or(None) == "ecg":
        return found
    swapped = beats_if_swapped(recording, config)
    return found if swapped is None else Success(swapped)


def trace_envelopes(beats: Beats, method: Ensemble) -> Envelopes:
    channels = tuple(
        sensor.condition(kind, signal, beats.config)
        for kind, sensor in CHEST.items()
        for signal in fast_enough(beats.recording, kind)
    )
    return Envelopes(beats=beats, channels=channels, warnings=slow_channel_warnings(beats, CHEST))


def score_channels(envelopes: Envelopes, method: Ensemble) -> ChannelScores:
    """Choose among the sound channels, or the best motion axis when no sound is usable."""
    beats, channels = envelopes.beats, envelopes.channels
    each = [CHEST[channel.kind].score(channel, beats) for channel in channels]
    contrast_db = by_channel([scores.contrast_db for scores in each], beats)
    quality = by_channel([scores.quality for scores in each], beats)
    is_axis = np.array([channel.kind in MOTION for channel in channels], bool)
    candidates = ~is_axis
    if is_axis.any():
        heard, felt = (quality[:, own].max(axis=1, initial=0).sum() for own in (~is_axis, is_axis))
        if is_axis.all() or heard < min(_LEAST_SOUND_QUALITY * beats.count, felt):
            axes = np.flatnonzero(is_axis)
            best = best_axis([Scored(channels[at], quality[:, at]) for at in axes], beats)
            candidates = np.arange(len(channels)) == axes[best]
    chosen = choosing.best_of_each_beat(
        np.where(candidates & ~np.isnan(contrast_db), quality, np.nan)
    )
    return ChannelScores(envelopes=envelopes, contrast=contrast_db, quality=quality, chosen=chosen)


def estimate_valves(scores: ChannelScores, method: Ensemble) -> list[ValveEstimate]:
    """The estimate of the chosen sensor, and then a second opinion from the motion."""
    beats, channels = scores.beats, scores.envelopes.channels
    if any(channels[column].kind in MOTION for column in set(scores.chosen) - {NO_CHANNEL}):
        return fiducial.estimate_valves(scores, Fiducial())
    is_axis = np.array([channel.kind in MOTION for channel in channels], bool)
    quality = np.where(np.isnan(scores.contrast), np.nan, scores.quality)
    own = choosing.best_of_each_beat(np.where(is_axis, np.nan, quality))
    taking_part = choosing.taking_part(scores, own)
    scored = list(map(Scored, channels, np.where(taking_part, quality, np.nan).T))
    groups = (
        [s for s in scored if (s.envelope.kind in MOTION) == moves] for moves in (False, True)
    )
    return [CHEST[g[0].envelope.kind].estimate(g, beats, method) for g in groups if g]
