"""An ECG given as the heart sound, and the heart sound as the ECG."""

import attrs
import numpy as np

from systolia.detection.ecg import beats_from_ecg
from systolia.methods import following
from systolia.methods.agreement import EXCERPT_S, timed_share, withheld
from systolia.methods.ensemble.sound import sound_envelope, time_sounds
from systolia.settings.config import Config
from systolia.settings.ensemble import Ensemble
from systolia.values.beats import Beats
from systolia.values.envelopes import Envelopes
from systolia.values.intervals import Intervals
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording

_SWAPPED = Problem(
    "swapped_channels",
    "The channel given as heart sound is an ECG, and the one given as ECG is a heart sound; "
    "exchange them.",
)


def withheld_if_swapped(intervals: Intervals) -> Intervals | None:
    """No intervals, and a warning, if few beats were timed and the sensors work exchanged."""
    beats = intervals.beats
    if timed_share(intervals) < 0.5 and _work_exchanged(beats.recording, beats.config):
        return withheld(intervals, Reason.SWAPPED_CHANNELS, _SWAPPED)
    return None


def beats_if_swapped(recording: Recording, config: Config) -> Beats | None:
    """The true ECG's beats, none of them to be timed, if ECG and sound have changed places."""
    if not (recording.ecg and recording.pcg and _work_exchanged(recording, config)):
        return None
    beats = beats_from_ecg(_exchanged(recording), config).value_or(None)
    if beats is None:
        return None
    barred = np.full(beats.count, Reason.SWAPPED_CHANNELS)
    return attrs.evolve(beats, reason=barred, warnings=(*beats.warnings, _SWAPPED))


def _exchanged(recording: Recording) -> Recording:
    return attrs.evolve(recording, ecg=recording.pcg, pcg=recording.ecg, scg=(), gcg=())


def _work_exchanged(recording: Recording, config: Config) -> bool:
    excerpt = _exchanged(recording).between(recording.start_s, recording.start_s + EXCERPT_S)
    beats = beats_from_ecg(excerpt, config).value_or(None)
    if beats is None:
        return False
    sounds = tuple(sound_envelope(sound, config.mains_hz) for sound in excerpt.pcg)
    envelopes = Envelopes(beats=beats, channels=sounds)
    contrast_db, quality = following.contrast_and_quality(envelopes)
    scores = following.scores_among(envelopes, contrast_db, quality, range(len(excerpt.pcg)))
    return timed_share(time_sounds(scores, Ensemble())) >= 0.5
