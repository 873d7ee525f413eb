"""Beats from chest motion alone."""

from returns.result import Failure, Result, Success

from systolia.sensors.segmenter import tracking, vetting
from systolia.settings.config import Config
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import Recording


def beats_from_motion(
    recording: Recording, config: Config, weights: tracking.Weights | None = None
) -> Result[Beats, Problem]:
    """Find the start of each systole, on all the accelerometer and gyroscope axes together.

    The chest shakes twice a beat, as it sounds twice, so the heart sound's segmenter serves,
    with lower bands and its own weights. The source is "scg" if there is an accelerometer.
    """
    axes = recording.scg + recording.gcg
    if not axes:
        return Failure(_NO_MOTION)
    cycles = vetting.heard(tracking.track(axes, tracking.MOTION, weights))
    if cycles is None:
        return Failure(_NO_HEARTBEAT_FELT)
    return Success(vetting.as_beats(cycles, recording, config, "scg" if recording.scg else "gcg"))


_NO_MOTION = Problem(
    "no_chest_motion", "The recording has no chest motion; give it an scg or gcg channel."
)
_NO_HEARTBEAT_FELT = Problem(
    "no_heartbeat_in_motion",
    "No heartbeat shows in the chest motion; lie still with the sensor flat on the breastbone, "
    "and check the channels and their rate.",
)
