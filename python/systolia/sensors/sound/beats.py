"""Beats from the heart sound alone."""

import attrs
import numpy as np
from returns.result import Failure, Result, Success

from systolia.sensors.segmenter import tracking, vetting
from systolia.sensors.segmenter.deciding import decide
from systolia.sensors.segmenter.pulse import Pulse
from systolia.settings.config import Config
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import Recording
from systolia.values.signal import Signal

SLOWEST_HZ = 99.0  # a nominal 100 Hz, less a clock's error
PULSE_QUALITY = 0.3  # under a half, so that no later check takes such a beat for an S1


def beats_from_sound(
    recording: Recording, config: Config, weights: tracking.Weights | None = None
) -> Result[Beats, Problem]:
    """Find S1 and S2 of every beat that can be heard, on all the sound channels together.

    `weights` replaces the shipped ones, so that a fit can be scored on subjects it has not met.
    """
    return sound_channels(recording).bind(
        lambda channels: _beats(recording, config, channels, weights)
    )


def sound_channels(recording: Recording) -> Result[list[Signal], Problem]:
    """The sound channels that are sampled fast enough to hold heart sounds."""
    if not recording.pcg:
        return Failure(
            Problem("no_heart_sound", "The recording has no heart sound; give it a pcg channel.")
        )
    if channels := [signal for signal in recording.pcg if signal.rate_hz >= SLOWEST_HZ]:
        return Success(channels)
    fastest = max(recording.pcg, key=lambda signal: signal.rate_hz)
    return Failure(
        Problem(
            "sound_rate_too_low",
            f"Sound channel {fastest.name!r} is sampled at {fastest.rate_hz:g} Hz, too slowly to "
            "hold heart sounds; record at 100 Hz or more, and at 1 kHz if you can.",
        )
    )


def clarity(channel: Signal) -> float:
    """The summed quality of the beats that one channel gives on its own; 0 without S1."""
    if channel.rate_hz < SLOWEST_HZ:
        return 0.0
    found = decide(tracking.listen([channel], tracking.SOUND))
    return float(vetting.quality(found).sum()) if isinstance(found, tracking.Cycles) else 0.0


def _beats(
    recording: Recording, config: Config, channels: list[Signal], weights: tracking.Weights | None
) -> Result[Beats, Problem]:
    found = decide(tracking.listen(channels, tracking.SOUND, weights))
    if found is None:
        return Failure(NO_HEARTBEAT_HEARD)
    if isinstance(found, Pulse):
        return Success(_pulse_only(found, recording, config))
    beats = vetting.as_beats(found, recording, config, "pcg")
    return Success(attrs.evolve(beats, s1_s=found.first_s, s2_s=found.second_s))


def _pulse_only(pulse: Pulse, recording: Recording, config: Config) -> Beats:
    return Beats(
        recording=recording,
        config=config,
        source="pcg",
        time_s=pulse.time_s,
        rr_ms=vetting.rr_ms(pulse.time_s, pulse.follows),
        quality=np.full(len(pulse.time_s), PULSE_QUALITY),
        warnings=(_RATE_ONLY,),
    )


_RATE_ONLY = Problem(
    "rate_only",
    "The rhythm is plain but S1 and S2 are not, as under a loud murmur or through a distorting "
    "stethoscope. The heart rate is given; S1 and S2 are null, and each beat's time is rough. "
    "Try another place on the chest or a lower gain, or add an ECG.",
)
NO_HEARTBEAT_HEARD = Problem(
    "no_heartbeat_heard",
    "No heartbeat can be heard in the sound; hold the sensor still on bare skin in a quiet "
    "room, and check the channel and its rate.",
)
