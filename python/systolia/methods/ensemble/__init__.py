"""The default method: whatever the recording's sensors can give."""

from returns.result import Result, Success

from systolia.detection.sources import beats_from_best_source
from systolia.methods import fiducial, following
from systolia.methods.agreement import if_in_step
from systolia.methods.ensemble.second_opinion import with_second_opinion
from systolia.methods.ensemble.sound import sound_envelope, time_sounds
from systolia.methods.ensemble.swapped import beats_if_swapped, withheld_if_swapped
from systolia.methods.slow_channels import fast_enough, warned_of_slow_channels
from systolia.settings.config import Config
from systolia.settings.ensemble import Ensemble
from systolia.settings.fiducial import Fiducial
from systolia.values.beats import Beats
from systolia.values.channel_scores import NO_CHANNEL, ChannelScores
from systolia.values.envelopes import Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.recording import KINDS, Recording

_LEAST_SOUND_QUALITY = 0.15  # the mean of a channel with no heart in it stays well under this


def find_beats(recording: Recording, config: Config, method: Ensemble) -> Result[Beats, Problem]:
    found = beats_from_best_source(recording, config, KINDS)
    if found.map(lambda beats: beats.source).value_or(None) == "ecg":
        return found.map(lambda beats: warned_of_slow_channels(beats, KINDS[1:]))
    swapped = beats_if_swapped(recording, config)
    return found if swapped is None else Success(swapped)


def trace_envelopes(beats: Beats, method: Ensemble) -> Envelopes:
    sounds = tuple(
        sound_envelope(sound, beats.config.mains_hz)
        for sound in fast_enough(beats.recording, "pcg")
    )
    return Envelopes(beats=beats, channels=sounds + fiducial.axis_envelopes(beats.recording))


def score_channels(envelopes: Envelopes, method: Ensemble) -> ChannelScores:
    """Choose among the sound channels, or the best motion axis when no sound is usable."""
    contrast_db, quality = following.contrast_and_quality(envelopes)
    kinds = [channel.kind for channel in envelopes.channels]
    columns = [column for column, kind in enumerate(kinds) if kind == "pcg"]
    axes = [column for column, kind in enumerate(kinds) if kind != "pcg"]
    if axes:
        heard, felt = (quality[:, own].max(axis=1, initial=0).sum() for own in (columns, axes))
        if not columns or heard < min(_LEAST_SOUND_QUALITY * len(quality), felt):
            columns = fiducial.best_axis(envelopes, quality, axes)
    return following.scores_among(envelopes, contrast_db, quality, columns)


def time_valves(scores: ChannelScores, method: Ensemble) -> Intervals:
    beats, channels = scores.beats, scores.envelopes.channels
    if beats.source != "ecg":
        return Intervals(
            channel_scores=scores,
            s1_s=beats.s1_s,
            s2_s=beats.s2_s,
            quality=beats.quality,
            reason=beats.reason,
        )
    if any(channels[column].kind != "pcg" for column in set(scores.chosen.tolist()) - {NO_CHANNEL}):
        return fiducial.time_valves(scores, Fiducial())
    intervals = time_sounds(scores, method)
    if not scores.names:
        return intervals
    return withheld_if_swapped(intervals) or with_second_opinion(if_in_step(intervals, "pcg"))
