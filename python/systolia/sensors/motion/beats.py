"""Beats from chest motion alone."""

import attrs
import numpy as np
from returns.result import Failure, Result, Success

from systolia.sensors.motion import sway
from systolia.sensors.segmenter import tracking, vetting
from systolia.settings.config import Config
from systolia.values.arrays import Floats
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
    swaying = np.concatenate(
        [sway.swaying_spans(axis, sway.ACCELEROMETER_LIMIT) for axis in recording.scg]
        + [sway.swaying_spans(axis, sway.GYROSCOPE_LIMIT) for axis in recording.gcg]
    )
    # One swinging axis is enough: the jolts reach the others too.
    still = sway.without(axes, swaying) if len(swaying) else axes
    cycles = vetting.heard(tracking.track(tracking.listen(still, tracking.MOTION, weights)))
    if cycles is None:
        return Failure(_in_motion(swaying, recording) if len(swaying) else _NO_HEARTBEAT_FELT)
    beats = vetting.as_beats(cycles, recording, config, "scg" if recording.scg else "gcg")
    if len(swaying):
        beats = attrs.evolve(beats, warnings=(*beats.warnings, _in_motion(swaying, recording)))
    return Success(beats)


def _in_motion(swaying: Floats, recording: Recording) -> Problem:
    seconds = np.arange(recording.start_s + 0.5, recording.end_s)
    moving = seconds[sway.within(seconds, swaying)]
    return Problem(
        "sensor_in_motion",
        f"The sensor swings steadily for {len(moving)} s, first at {moving[0] - 0.5:.0f} s, as in "
        "walking, running or shaking. Steps would pass for beats, so no heartbeat is taken from "
        "that time; keep still with the sensor flat on the breastbone, or add an ECG.",
    )


_NO_MOTION = Problem(
    "no_chest_motion", "The recording has no chest motion; give it an scg or gcg channel."
)
_NO_HEARTBEAT_FELT = Problem(
    "no_heartbeat_in_motion",
    "No heartbeat shows in the chest motion; lie still with the sensor flat on the breastbone, "
    "and check the channels and their rate.",
)
