"""Valve events from the heart sound, on beats that the ECG gave."""

from collections.abc import Sequence

import numpy as np

from systolia._kernels import sound as kernels
from systolia.sensors import ensemble
from systolia.sensors.ensemble import Anchors, Scored
from systolia.values.estimate import EventEstimate, ValveEstimate
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording
from systolia.values.signal import Signal

_QUALITY_POWER = 2.0  # as a weight goes with the inverse of the variance
_STRIKE_LAG_S = 0.002  # a strike is found at its middle, and the valve moves at its start

# Errors that all beats share. Each site on the chest hears its own mix of S1's parts, and
# microphones on the same beats give openings that differ by this much.
_OPENING_SD_MS = 6.0
_CLOSURE_SD_MS = 3.0

_MOST_CLIPPED = 0.02  # of the samples
_CLIPPING_PROBES = 5000


def estimate(sounds: Sequence[Scored], anchors: Anchors) -> ValveEstimate:
    """Time S1 and S2 in all the sound channels together."""
    beats = anchors.beats
    channels = [ensemble.trace(sound, _QUALITY_POWER, beats) for sound in sounds]
    found = kernels.time_sounds(channels, anchors.onsets_s, anchors.t_ends_ms)
    first, second = (ensemble.event(timing, beats) for timing in (found.opening, found.s2))
    return ValveEstimate(
        kind="pcg",
        opening=EventEstimate(
            time_s=first.time_s - _STRIKE_LAG_S,
            scatter_ms=found.opening.lag_sd_ms,
            # The opening's posterior spreads over a strike's width, which its mean does not err by.
            shared_ms=np.hypot(0.5 * found.opening.mark_sd_ms, _OPENING_SD_MS),
        ),
        closure=EventEstimate(
            time_s=second.time_s,
            scatter_ms=found.s2.lag_sd_ms,
            shared_ms=np.hypot(found.s2.mark_sd_ms, _CLOSURE_SD_MS),
        ),
        mc_s=first.beside(found.mitral_closure_ms),
        s1_s=first.beside(found.s1_ms),
        s2_s=second.time_s,
        reason=ensemble.reasons(sounds, first, second, Reason.NO_S1, Reason.NO_S2),
        warnings=_clipping(beats.recording, {sound.envelope.name for sound in sounds}),
    )


def _clipping(recording: Recording, used: set[str]) -> tuple[Problem, ...]:
    """Clipping evens out the loudness of S1's parts, which the opening is weighed by."""
    shares = {sound.name: _clipped_share(sound) for sound in recording.pcg if sound.name in used}
    return tuple(
        Problem(
            "clipped_sound",
            f"{share:.0%} of the samples of {name!r} are at a limit, which can move PEP by 20 ms; "
            "record with less gain.",
        )
        for name, share in shares.items()
        if share > _MOST_CLIPPED
    )


def _clipped_share(sound: Signal) -> float:
    probes = sound.samples[:: sound.sample_count // _CLIPPING_PROBES + 1]
    return kernels.clipped_share(probes.astype(np.float64))
