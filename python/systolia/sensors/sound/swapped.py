"""An ECG given as the heart sound, and the heart sound as the ECG."""

import attrs
import numpy as np

from systolia.sensors import ensemble
from systolia.sensors.ecg import beats_from_ecg
from systolia.sensors.ensemble import Scored
from systolia.sensors.sound import conditioning, timing
from systolia.settings.config import Config
from systolia.values.beats import Beats
from systolia.values.estimate import ValveEstimate, timed_share, untimed
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording, with_signals

_EXCERPT_S = 30.0
_WORKS = 0.5  # the share of the beats that are timed when the sensors are the right way round

_SWAPPED = Problem(
    "swapped_channels",
    "The channel given as heart sound is an ECG, and the one given as ECG is a heart sound; "
    "exchange them.",
)


def withheld_if_swapped(estimate: ValveEstimate, beats: Beats) -> ValveEstimate | None:
    """No timing, and a warning, if the sound timed few beats and the sensors work exchanged."""
    is_poor = estimate.kind == "pcg" and timed_share(estimate, beats) < _WORKS
    if is_poor and _work_exchanged(beats.recording, beats.config):
        return untimed("pcg", beats.count, Reason.SWAPPED_CHANNELS, *estimate.warnings, _SWAPPED)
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
    return with_signals(recording, {"ecg": recording.pcg, "pcg": recording.ecg})


def _work_exchanged(recording: Recording, config: Config) -> bool:
    excerpt = _exchanged(recording).between(recording.start_s, recording.start_s + _EXCERPT_S)
    beats = beats_from_ecg(excerpt, config).value_or(None)
    if beats is None or not excerpt.pcg:
        return False
    envelopes = (conditioning.condition("pcg", sound, beats) for sound in excerpt.pcg)
    sounds = [Scored(envelope, ensemble.score(envelope, beats).quality) for envelope in envelopes]
    return timed_share(timing.estimate(sounds, ensemble.anchors_of(beats)), beats) >= _WORKS
